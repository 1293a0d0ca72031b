package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"sfmap/raster"
)

// trustSummary is what summary.json says of how far the maps can be trusted.
type trustSummary struct {
	Accuracy map[string]struct {
		Map   float64 `json:"map_rmspe"`
		Flown float64 `json:"flown_rmspe"`
	}
	Extrapolation struct{ Share float64 }
}

func (w *workspace) trust() (s trustSummary) {
	check(w.t, json.Unmarshal([]byte(w.read("out/summary.json")), &s))
	return s
}

// eachPixel visits a map's pixels, at metres from the workspace's corner.
func (w *workspace) eachPixel(name string, visit func(x, y, value float64)) {
	f, err := raster.Open(w.path(name))
	check(w.t, err)
	defer f.Close()
	values, err := f.ReadBands(f.Grid.All(), nil, nil)
	check(w.t, err)
	x, y := f.Grid.Centers(f.Grid.All())
	for i, v := range values {
		visit(x[i]-west, y[i]-south, float64(v))
	}
}

func TestWhereNotToTrustTheMap(t *testing.T) {
	for _, preset := range []string{"default", "linear"} {
		t.Run(preset, func(t *testing.T) {
			w := newWorkspace(t)
			flags := " sfmap.toml --set mcmc.iterations=60 --set map.resolution=50 --set model.preset=" + preset
			printed := w.ok("run" + flags).stdout.String()
			before := w.trust()
			a := before.Accuracy["AGB"]
			if !(a.Map != a.Flown && min(a.Map, a.Flown) > 3 && max(a.Map, a.Flown) < 12) || before.Extrapolation.Share > 0.02 {
				t.Errorf("the summary has %+v", before)
			}
			if !strings.Contains(printed, "Mg/ha over the whole map") || strings.Contains(printed, "R-hat") {
				t.Errorf("the run ended in\n%s", printed)
			}

			// The north-west 500 m × 100 m turn wetter than any site, and the data that were fitted are gone.
			w.edit("wetness.asc", "100\n1.0 1.1 1.2 1.3 1.4 ", "100\n9.0 9.1 9.2 9.3 9.4 ")
			check(t, os.Remove(w.path("sites.csv")))
			w.ok("map" + flags)
			var pixels, outside float64
			w.eachPixel("out/maps/extrapolation.tif", func(x, y, index float64) {
				if pixels++; index > 1 {
					outside++
				}
				if changed := x < 500 && y > 1300; changed != (index > 5) {
					t.Errorf("the index at (%v, %v) is %v", x, y, index)
				}
			})
			inTotals := w.numbers(w.columns("out/totals.csv")["extrapolation_share"])[0]
			if share := outside / pixels; share == 0 || w.trust().Extrapolation.Share != share ||
				math.Abs(inTotals-share) > 1e-6 {
				t.Errorf("%v of the map is outside, but the summary has %+v and the totals %v", share, w.trust(), inTotals)
			}

			zone := func(from, to int) string {
				return fmt.Sprintf("\"POLYGON((%d %d,%d %[2]d,%[3]d %d,%[1]d %[4]d,%[1]d %[2]d))\"\n",
					west+from, south+1310, west+to, south+1370)
			}
			w.write("zones.csv", "WKT,id\n"+strings.ReplaceAll(zone(100, 400)+zone(415, 715), "\n", ",1\n"))
			w.ok("zonal" + flags + " --zones zones.csv --to zones_out.csv --set map.extent=500000,7000000,502600,7001400")
			shares := w.numbers(w.columns("zones_out.csv")["extrapolation_share"])
			if !floats.EqualApprox(shares, []float64{1, 0.25}, 1e-7) {
				t.Errorf("the polygons' shares are %v", shares)
			}
		})
	}
}

func TestValidateScoresTheMapsFirst(t *testing.T) {
	w := newWorkspace(t)
	const flags = " sfmap.toml --set mcmc.iterations=60 --set map.resolution=100 --factors 0"
	printed := w.ok("validate" + flags + " --block 900 --folds 3 --buffer 200").stdout.String()
	words := strings.Join(strings.Fields(printed), " ")
	phrases := []string{"whole map", "in 3 folds, keeping together", "not against measurements", "--buffer applies only"}
	for _, phrase := range phrases {
		if at := strings.Index(words, phrase); at < 0 || at > strings.Index(words, "NUMBERS OF FACTORS") {
			t.Errorf("the first part lacks %q:\n%s", phrase, printed)
		}
	}
	scores := w.columns("out/validation_maps.csv")
	weights, crps := w.numbers(scores["weight"]), w.numbers(scores["crps"])
	if !slices.Equal(scores["model"][:3], []string{"sf-nngp", "forest", "blend"}) || scores["where"][0] != "flown" ||
		scores["n"][0] != "40" || scores["where"][3] != "between" || math.Abs(weights[0]+weights[1]-1) > 1e-6 {
		t.Fatalf("got\n%s", w.read("out/validation_maps.csv"))
	}
	w.ok("validate" + flags + " --folds 3")
	if again := w.numbers(w.columns("out/validation_maps.csv")["crps"]); again[2] == crps[2] ||
		!slices.Equal(again[3:6], crps[3:6]) {
		t.Errorf("with other folds and no buffer the CRPS went from %v to %v", crps, again)
	}
	w.ok("validate" + flags + " --set plots= --set model.preset=linear")
	if scores := w.columns("out/validation_maps.csv"); scores["variable"][0] != "low" ||
		slices.Contains(scores["model"], "blend") {
		t.Errorf("without plots or a blend it wrote\n%s", w.read("out/validation_maps.csv"))
	}
}
