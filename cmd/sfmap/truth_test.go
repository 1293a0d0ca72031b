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
	// Pixels of 90 m have the centres of every ninth cell of the truth.
	w.ok("run sfmap.toml --set map.resolution=90 --set mcmc.chains=1 --set mcmc.warmup=100 --set mcmc.keep=40" + short)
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

// Each forest has other plots and another truth. Over all of them, the errors of the maps' means should be as large as
// the standard errors say. The limits are wide, since a forest's three variables err together.
func TestTotalsCoverTheTruthOfSeveralForests(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	var n, covered, squares float64
	for seed := range 6 {
		w := &workspace{t: t, dir: t.TempDir()}
		w.ok(fmt.Sprint("simulate forest . --sites 800 --plots 80 --seed ", seed+1))
		w.ok("run sfmap.toml")
		file, err := raster.Open(w.path("truth.tif"))
		check(t, err)
		mask, grid := w.pixels("forest.tif")
		x, y := grid.Centers(grid.All())
		for band, name := range []string{"AGB", "TD", "BA"} {
			truth, err := file.Sample(x, y, []int{band})
			check(t, err)
			var sum, pixels float64
			for i, inside := range mask {
				if inside > 0 {
					sum, pixels = sum+float64(truth[i]), pixels+1
				}
			}
			cell := func(suffix string) float64 { return w.numbers(w.columns("out/totals.csv")[name+suffix])[0] }
			n, squares = n+1, squares+math.Pow((cell("_mean")-sum/pixels)/cell("_mean_se"), 2)
			if total := sum * grid.CellArea() / 1e4; cell("_total_lower") <= total && total <= cell("_total_upper") {
				covered++
			}
		}
		file.Close()
	}
	ratio := math.Sqrt(squares / n)
	t.Logf("%v of %v intervals hold the truth, and the errors are %.2f standard errors", covered, n, ratio)
	if !(covered >= 0.75*n && ratio >= 0.4 && ratio <= 1.6) {
		t.Error("want at least three quarters of them, and 0.4 to 1.6 standard errors")
	}
}
