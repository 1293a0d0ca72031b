package table

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"sfmap/internal/testkit"
)

func TestFileNames(t *testing.T) {
	got := FileNames([]string{"AGB Mg/ha", "AGB_Mg_ha", "../../etc/x", "h05.0", "agb", "AGB", "-rf", "..", "Höhe"})
	want := []string{"AGB_Mg_ha_2", "AGB_Mg_ha", "etc_x", "h05.0", "agb", "AGB_2", "rf", "unnamed", "Höhe"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	testkit.Seed(t)
	rapid.Check(t, func(t *rapid.T) {
		seen := map[string]bool{}
		name := rapid.StringOf(rapid.SampledFrom([]rune("aA./\\_2-\x00é ")))
		for _, stem := range FileNames(rapid.SliceOf(name).Draw(t, "names")) {
			if !filepath.IsLocal(stem) || filepath.Base(stem) != stem || stem[0] == '.' || seen[strings.ToLower(stem)] {
				t.Fatalf("%q is unsafe or taken", stem)
			}
			seen[strings.ToLower(stem)] = true
		}
	})
}
