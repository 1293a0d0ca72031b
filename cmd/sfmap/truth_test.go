package main

import (
	"math"
	"testing"

	"sfmap/raster"
)

// The forest has the paper's size. A small one has too little LiDAR to hold out for its stated errors to be this near.
func TestTotalsAndStatedErrorsAgreeWithASimulatedForest(t *testing.T) {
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
