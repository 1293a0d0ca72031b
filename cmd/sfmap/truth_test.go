package main

import (
	"fmt"
	"math"
	"testing"

	"sfmap/raster"
)

// The forest has the paper's size. A small one has too little LiDAR to hold out for its stated errors to be this near.
func TestStatedErrorsAgreeWithASimulatedForest(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := &workspace{t: t, dir: t.TempDir()}
	w.ok("simulate forest .")
	w.ok("run sfmap.toml --set mcmc.chains=1 --set mcmc.warmup=100 --set mcmc.keep=40" + short)
	file, err := raster.Open(w.path("truth.tif"))
	check(t, err)
	defer file.Close()
	totals := w.columns("out/totals.csv")
	for band, name := range []string{"AGB", "TD", "BA"} {
		means, grid := w.pixels("out/maps/" + name + "_mean.tif")
		x, y := grid.Centers(grid.All())
		truth, err := file.Sample(x, y, []int{band})
		check(t, err)
		var sum, squares, pixels float64
		for i, mean := range means {
			if miss := float64(mean - truth[i]); !math.IsNaN(miss) {
				sum, squares, pixels = sum+float64(mean), squares+miss*miss, pixels+1
			}
		}
		added, total := sum*grid.CellArea()/1e4, w.numbers(totals[name+"_total"])[0]
		if !(math.Abs(added/total-1) <= 0.015) {
			t.Errorf("the mean map of %s adds up to %v, and totals.csv has %v", name, added, total)
		}
		stated, actual := w.trust().Accuracy[name].Map, math.Sqrt(squares/pixels)
		if t.Logf("%s: stated %.4g, true %.4g", name, stated, actual); !(math.Abs(stated/actual-1) <= 0.15) {
			t.Errorf("the stated error of %s is more than 15%% from the true one", name)
		}
	}
}

// Each forest has other plots and another truth. Over all of them, the errors of the means should be as large as the
// standard errors say, for the whole map and for each of sixteen blocks.
func TestTotalsCoverTheTruthOfSeveralForests(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	const forests, across = 6, 4
	var whole, blocks coverage
	for seed := range forests {
		w := &workspace{t: t, dir: t.TempDir()}
		w.ok(fmt.Sprint("simulate forest . --sites 2000 --plots 100 --seed ", seed+1))
		w.ok("run sfmap.toml --set mcmc.chains=1 --set mcmc.warmup=100 --set mcmc.keep=40" + short)
		file, err := raster.Open(w.path("truth.tif"))
		check(t, err)
		mask, grid := w.pixels("forest.tif")
		x, y := grid.Centers(grid.All())
		truth, err := file.Sample(x, y, []int{0, 1, 2})
		check(t, err)
		file.Close()
		classes := make([]float32, len(mask))
		for i := range classes {
			classes[i] = float32(i/grid.Width*across/grid.Height*across + i%grid.Width*across/grid.Width)
		}
		check(t, raster.WriteGeoTIFF(w.path("blocks.tif"), raster.Spec{Grid: grid, Bands: make([]raster.Band, 1)},
			func(out *raster.Writer) error { return out.Write(grid.All(), classes) }))
		w.ok("zonal sfmap.toml --zones blocks.tif --to blocks.csv")
		for band, name := range []string{"AGB", "TD", "BA"} {
			trueMean := func(class float64) float64 { // of all classes, for a negative one
				var sum, pixels float64
				for i, inside := range mask {
					if v := float64(truth[3*i+band]); inside > 0 && !math.IsNaN(v) && (class < 0 || class == float64(classes[i])) {
						sum, pixels = sum+v, pixels+1
					}
				}
				return sum / pixels
			}
			whole.add(w, w.columns("out/totals.csv"), name, 0, trueMean(-1))
			table := w.columns("blocks.csv")
			for row, class := range w.numbers(table["class"]) {
				blocks.add(w, table, name, row, trueMean(class))
			}
		}
	}
	// The limits are wide for the whole map, since a forest's three variables err together.
	whole.check(t, "whole maps", 0.75, 0.4, 1.6)
	blocks.check(t, "blocks", 0.88, 0.7, 1.3)
}

// A coverage compares estimates of means with the truth.
type coverage struct{ n, covered, squares float64 }

func (c *coverage) add(w *workspace, table map[string][]string, name string, row int, truth float64) {
	cell := func(suffix string) float64 { return w.numbers(table[name+suffix])[row] }
	c.n, c.squares = c.n+1, c.squares+math.Pow((cell("_mean")-truth)/cell("_mean_se"), 2)
	if cell("_mean_lower") <= truth && truth <= cell("_mean_upper") {
		c.covered++
	}
}

func (c *coverage) check(t *testing.T, what string, leastCovered, leastRatio, mostRatio float64) {
	t.Helper()
	ratio := math.Sqrt(c.squares / c.n)
	t.Logf("%s: %v of %v intervals hold the truth, and the errors are %.2f standard errors", what, c.covered, c.n, ratio)
	if !(c.covered >= leastCovered*c.n && ratio >= leastRatio && ratio <= mostRatio) {
		t.Errorf("want at least %v of them, and %v to %v standard errors", leastCovered, leastRatio, mostRatio)
	}
}
