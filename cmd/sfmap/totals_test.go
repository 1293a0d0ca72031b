package main

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"sfmap/raster"
)

// newTreeWorkspace has a list of trees for its plots, with oaks in the east and pines in the west, and three stands.
func newTreeWorkspace(t *testing.T) *workspace {
	w := newWorkspace(t)
	plots, trees := w.columns("plots.csv"), "plot,stratum,weight,x,y,species,DBH\n"
	for i, x := range w.numbers(plots["x"]) {
		size, share := w.numbers(plots["AGB"])[i]/2, (x-west)/2700
		for species, dbh := range map[string]float64{"oak": size * share, "pine": size * (1 - share), "willow": 3} {
			trees += fmt.Sprintf("%d,%d,%d,%v,%s,%s,%.1f\n", i, i%2, 1+i%2, x, plots["y"][i], species, dbh)
		}
	}
	w.write("plots.csv", trees)
	w.edit("sfmap.toml", "variables = [\"AGB\", \"BA\"]\nunits = { AGB = \"Mg/ha\" }", `sum_by = "plot"
where = "DBH > 3"
compute = { V = "2 * DBH" }
split_by = "species"
units = { V = "ft3/acre" }
weight = "weight"
strata = "stratum"`)
	w.edit("sfmap.toml", "resolution = 10", "above = { V = [110] }\nresolution = 50\nextent = [500000, 7000000, 502600, 7001300]")
	stands := "owner,WKT\n"
	for i, owner := range []string{"=crown", "church", "church"} {
		from, to := west+100+800*i, west+900+800*i
		stands += fmt.Sprintf("%s,\"POLYGON((%d %d,%d %[3]d,%[4]d %d,%[2]d %[5]d,%[2]d %[3]d))\"\n",
			owner, from, south+100, to, south+1100)
	}
	w.write("stands.csv", stands)
	return w
}

func TestFromAListOfTreesToAStandTable(t *testing.T) {
	t.Parallel()
	w := newTreeWorkspace(t)
	if said := w.ok("run sfmap.toml" + short).stdout.String(); !strings.Contains(said, "V above 110: ") {
		t.Errorf("it said %s", said)
	}
	near := func(what string, got, want, tolerance float64) {
		t.Helper()
		if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
			t.Errorf("%s is %v, want %v", what, got, want)
		}
	}
	number := func(file, column string, row int) float64 { return w.numbers(w.columns(file)[column])[row] }

	whole, grid := w.pixels("out/maps/V_mean.tif")
	oak, _ := w.pixels("out/maps/V_oak_mean.tif")
	pine, _ := w.pixels("out/maps/V_pine_mean.tif")
	dominant, _ := w.pixels("out/maps/V_dominant.tif")
	for i := range whole {
		near("the sum of a pixel's parts", float64(oak[i]+pine[i]), float64(whole[i]), 1e-5)
		if (dominant[i] == 1) != (oak[i] >= pine[i]) || i%grid.Width == 0 && dominant[i] != 2 {
			t.Fatalf("pixel %d has %v of oak and %v of pine, and the class %v", i, oak[i], pine[i], dominant[i])
		}
	}
	classes, err := raster.Open(w.path("out/maps/V_dominant.tif"))
	check(t, err)
	if names := classes.ClassNames(0); names[1] != "V_oak" || names[2] != "V_pine" {
		t.Errorf("the classes are %v", names)
	}
	classes.Close()
	chances, _ := w.pixels("out/maps/V_above_110.tif")
	chance := 0.0
	for _, v := range chances {
		chance += float64(v) / float64(len(chances))
	}
	hectares := number("out/totals.csv", "area_ha", 0)
	near("the area above 110", number("out/totals.csv", "V_above_110_ha", 0), chance*hectares, 0.02)
	near("the total", number("out/totals.csv", "V_total", 0), number("out/totals.csv", "V_mean", 0)*hectares*2.4710538, 1e-6)

	held := w.columns("out/held_out.csv")
	var summary struct {
		Checks map[string]struct{ Mean float64 } `json:"design_based"`
	}
	check(t, json.Unmarshal([]byte(w.read("out/summary.json")), &summary))
	near("the plots' mean", summary.Checks["V"].Mean, stat.Mean(w.numbers(held["V_observed"]), w.numbers(held["weight"])), 1e-6)
	near("the held-out parts", number("out/held_out.csv", "V_oak_mean", 3)+number("out/held_out.csv", "V_pine_mean", 3),
		number("out/held_out.csv", "V_mean", 3), 1e-5)
	if held["plot"][39] != "39" || held["DBH"] != nil || !strings.Contains(w.read("out/report.html"), "Bias by class") {
		t.Errorf("held_out.csv has %v, or the report lacks the bias", held["plot"])
	}

	const zonal = "zonal sfmap.toml --zones stands.csv "
	w.ok(zonal + "--to each.csv --set map.resolution=100")
	w.ok(zonal + "--to owners.csv --by OWNER --versus church --draws draws.csv")
	w.ok(zonal + "--to shared.csv --by owner --set plots.shared_error.V=0.1")
	near("the church's total", number("owners.csv", "V_total", 1),
		number("each.csv", "V_total", 1)+number("each.csv", "V_total", 2), 1e-6)
	near("a stand's parts", number("shared.csv", "V_oak_mean", 0)+number("shared.csv", "V_pine_mean", 0),
		number("owners.csv", "V_mean", 0), 1e-6)
	near("the shared error", number("shared.csv", "V_mean_se", 0),
		math.Hypot(number("owners.csv", "V_mean_se", 0), 0.1*number("owners.csv", "V_mean", 0)), 0.03)
	draws := w.numbers(w.columns("draws.csv")["V_mean"])
	crown, church := draws[:len(draws)/2], draws[len(draws)/2:]
	near("the draws' spread", stat.StdDev(church, nil), number("owners.csv", "V_mean_se", 1), 1e-4)
	below := 0
	for d := range crown {
		if crown[d]-church[d] < number("owners.csv", "V_difference_lower", 0) {
			below++
		}
	}
	if below != len(crown)/40 || !slices.Equal(w.columns("owners.csv")["owner"], []string{"'=crown", "church"}) {
		t.Errorf("%d of %d differences lie below their interval, in %s", below, len(crown), w.read("owners.csv"))
	}
	w.write("types.asc", "ncols 2\nnrows 1\nxllcorner 500000\nyllcorner 7000000\ncellsize 1410\n20230003 20230004\n")
	w.ok("zonal sfmap.toml --zones types.asc --to types.csv --versus 20230004")
	near("the classes' area", number("types.csv", "area_ha", 0)+number("types.csv", "area_ha", 1), hectares, 1e-6)

	for flags, want := range map[string]string{
		"--to out/totals.csv":                     "the run's own results",
		"--to z.csv --draws out/held_out.csv":     "the run's own results",
		"--to z.csv --draws z.csv":                "the same file",
		"--to z.csv --draws stands.csv":           "is an input too",
		"--to z.csv --by onwer":                   "Correct --by",
		"--to z.csv --versus church":              "needs --by",
		"--to z.csv --by owner --versus state":    "one of =crown, church",
		"--to z.csv --set plots.shared_error.V=5": "0.05 for 5%",
		"--to z.gpkg|layername=(a)":               "cannot have a layer named",
	} {
		w.fails(2, zonal+flags, want)
	}
	w.ok("zonal sfmap.toml --zones types.asc --to one.csv --set map.mask=types.asc --set map.mask_values=20230004")
	near("the masked area", number("one.csv", "area_ha", 0), number("types.csv", "area_ha", 1), 1e-6)
	w.ok(zonal + "--to (2024).gpkg")
	w.ok(zonal+"--to z.csv --set map.level=0.999", "Set level under [map]")
	w.write("other.csv", w.read("sites.csv")+"500001,7000001,1,2,3,4\n")
	w.ok("map sfmap.toml --set lidar.path=other.csv", "do not show the present inputs")
}
