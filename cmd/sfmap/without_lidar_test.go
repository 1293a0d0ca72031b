package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestPlotsAreMappedWithoutLiDARAndNothingSpeaksOfIt(t *testing.T) {
	skipIfShort(t)
	for _, preset := range []string{"default", "linear"} {
		t.Run(preset, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t)
			rng, plots := rand.New(rand.NewPCG(3, 4)), "x,y,AGB\n"
			for range 60 {
				x, y := 2700*rng.Float64(), 1400*rng.Float64()
				plots += fmt.Sprintf("%.0f,%.0f,%.1f\n", west+x, south+y, 50+30*wetness(x, y)+5*rng.NormFloat64())
			}
			w.write("plots.csv", plots)
			w.write("points.csv", fmt.Sprintf("x,y\n%d,%d\n%d,%d\n", west+450, south+350, west+2050, south+850))
			w.write("sfmap.toml", fmt.Sprintf(`[plots]
path = "plots.csv"
crs = "EPSG:32606"
variables = ["AGB"]
[covariates]
rasters = ["wetness.asc"]
[model]
preset = %q
[map]
resolution = 100
`, preset))
			said := w.ok("init --plots plots.csv --covariates wetness.asc --crs EPSG:32606 --to drafted.toml").stderr.String()
			w.ok("check drafted.toml")
			said += w.read("drafted.toml")
			for _, line := range []string{"check", "run", "validate", "predict --at points.csv --to got.csv"} {
				p := w.ok(line + " sfmap.toml")
				said += p.stdout.String() + p.stderr.String()
			}
			said = strings.ReplaceAll(said+w.read("out/report.html"), filepath.Base(filepath.Dir(filepath.Dir(w.dir))), "")
			if mention := regexp.MustCompile(`.{0,60}LiDAR.{0,60}`).FindString(said); mention != "" {
				t.Errorf("it says %q", mention)
			}
			for i, got := range w.numbers(w.columns("got.csv")["AGB_mean"]) {
				if want := 50 + 30*[]float64{wetness(450, 350), wetness(2050, 850)}[i]; math.Abs(got-want) > 12 {
					t.Errorf("point %d has %v, and the truth is %v", i, got, want)
				}
			}
			const truth = 50 + 30*(1.3+13.0/14) // over the raster's 27 columns and 14 rows
			totals := w.columns("out/totals.csv")
			if mean := w.numbers(totals["AGB_mean"])[0]; math.Abs(mean-truth) > 3 {
				t.Errorf("the area's mean is %v, and the truth %v", mean, truth)
			}
		})
	}
}
