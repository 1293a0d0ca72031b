package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// newCoverWorkspace has plots of cover, which is often full, and of loss, which is never positive. They lie in pairs.
func newCoverWorkspace(t *testing.T) *workspace {
	w := newWorkspace(t)
	old, plots := w.columns("plots.csv"), "x,y,pair,cover,loss\n"
	for i, agb := range w.numbers(old["AGB"]) {
		plots += fmt.Sprintf("%s,%s,p%d,%.1f,%.1f\n", old["x"][i], old["y"][i], i/2, min(agb-25, 100), min(110-agb, 0))
	}
	w.write("plots.csv", plots)
	w.edit("sfmap.toml", "variables = [\"AGB\", \"BA\"]\nunits = { AGB = \"Mg/ha\" }", `variables = ["cover", "loss"]`)
	w.edit("sfmap.toml", "resolution = 10", "resolution = 100\nbands = [\"top\"]")
	return w
}

func TestBoundsHoldForEveryStatisticPresetAndTotal(t *testing.T) {
	t.Parallel()
	w := newCoverWorkspace(t)
	w.ok("check sfmap.toml", `set bounds = { "cover" = [0, 100] } under [plots]`)
	w.fails(2, "check sfmap.toml --set plots.bounds=[-1000,90]",
		"plots.csv: cover is beyond its bounds",
		"widen bounds under [plots]")
	w.fails(2, "check sfmap.toml --set plots.bounds=[9,1]", "[least, greatest]")
	w.edit("sfmap.toml", "[plots]",
		"bounds = { top = [9, inf] }\n[plots]\nbounds = { cover = [0, 100] }\nshared_error = { "+
			"cover = 0.3 }")
	for _, preset := range []string{"default", "linear", "paper"} {
		w.ok("run sfmap.toml --set model.preset="+preset+short, "some values of top are beyond the bounds under [lidar]")
		for name, bounds := range map[string][2]float32{"cover": {0, 100}, "loss": {-1e4, 0}, "top": {9, 1e4}} {
			if name == "loss" && preset == "paper" { // whose transform is not left to the values
				continue
			}
			var all []float32
			for _, statistic := range []string{"mean", "median", "lower", "upper"} {
				pixels, _ := w.pixels("out/maps/" + name + "_" + statistic + ".tif")
				all = append(all, pixels...)
			}
			for _, column := range []string{"_mean", "_mean_lower", "_mean_upper"} {
				for _, v := range w.numbers(w.columns("out/totals.csv")[name+column]) {
					all = append(all, float32(v))
				}
			}
			least, most := slices.Min(all), slices.Max(all)
			if least < bounds[0] || most > bounds[1] || least != bounds[0] && most != bounds[1] {
				t.Errorf("%s: %s runs from %v to %v, and should reach but not pass %v", preset, name, least, most, bounds)
			}
		}
	}
}

func TestClustersAreHeldOutTogether(t *testing.T) {
	t.Parallel()
	w := newCoverWorkspace(t)
	w.ok("run sfmap.toml" + short)
	w.ok("run sfmap.toml" + short) // which deals the same folds from the stored fit
	alone := w.read("out/held_out.csv")
	if w.ok("run sfmap.toml --set plots.cluster=pair" + short); w.read("out/held_out.csv") == alone {
		t.Error("plots.cluster does not reach the plot model")
	}
	said := w.ok("validate sfmap.toml --factors 0 --set plots.cluster=pair" + short).stdout.String()
	if !strings.Contains(strings.Join(strings.Fields(said), " "), "keeping together those in each of 20 clusters") {
		t.Errorf("it said %s", said)
	}
}

func TestFewPlotsThatAreUnlikeTheAreaAreRemarkedOn(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	if said := w.ok("check sfmap.toml"); strings.Contains(said.stdout.String()+said.stderr.String(), "unlike the area") {
		t.Error("evenly spread plots are taken to be unlike the area")
	}
	w.edit("sfmap.toml", "[covariates]", "where = \"AGB > 128\"\ntransform = \"log\"\n[covariates]")
	w.ok("run sfmap.toml --set map.resolution=100"+short, "the plots are unlike the area", "plots with LiDAR have AGB, BA")
}
