package observations

import (
	"fmt"
	"strings"
	"testing"
)

func TestWhichFlagsScreenShots(t *testing.T) {
	for fields, want := range map[string]string{
		"rh98,l2a_quality_flag_rel2,l2a_quality_flag_rel3": "[2] []",
		"rh98,l2a_quality_flag_rel2":                       "[1] []",
		"agbd,my_l2_quality_flag,my_l4_quality_flag":       "[1 2] []",
		"rh98,quality_flag_a1,quality_flag_a2":             "[] [quality_flag_a1 quality_flag_a2]",
		"AGBD,quality_flag":                                "[] []", // field plots, whose flag may mean anything
	} {
		shots := FindShots(strings.Split(fields, ","))
		var tested []int
		for _, test := range shots.Tests {
			tested = append(tested, test.Field)
		}
		if got := fmt.Sprint(tested, shots.rivals); got != want {
			t.Errorf("%s: got %s, want %s", fields, got, want)
		}
	}
}

// FuzzNames checks that no header makes a flag a band, and that no cell of a column of zones is a trouble.
func FuzzNames(f *testing.F) {
	f.Add("gedi_rh98,BEAM0101/quality_flag,l2b_qualit,agbd_a1,sensitivity.x,7 W")
	f.Fuzz(func(t *testing.T, header string) {
		fields := strings.Split(header, ",")
		shots := FindShots(fields)
		for _, test := range shots.Tests {
			if test.Reason != Insensitive && strings.HasSuffix(shots.names[test.Field], "_flag") &&
				!shots.IsMetadata(test.Field) {
				t.Errorf("%q is both a flag and a band", fields[test.Field])
			}
		}
		if system := systemOf(fields[len(fields)-1], "EPSG:32606"); system != "" && system.WKT() == "" {
			t.Errorf("got %q, which is no CRS", system)
		}
	})
}
