package main

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

// sampled reports whether a run's log shows stage 1 at work.
func sampled(p *process) bool { return strings.Contains(p.stderr.String(), "stage 1:") }

// mapped returns the values of a map's unmasked pixels.
func (w *workspace) mapped(name string) []float32 {
	w.t.Helper()
	values, _ := w.pixels(name)
	if values = slices.DeleteFunc(values, func(v float32) bool { return math.IsNaN(float64(v)) }); len(values) == 0 {
		w.t.Fatalf("%s is empty", name)
	}
	return values
}

func TestAFinishedRunIsReusedAndMissingResultsAreMadeAgain(t *testing.T) {
	t.Parallel()
	w := newSparseWorkspace(t)
	w.ok("run sfmap.toml" + short)
	want := w.results("out")
	check(t, os.Rename(w.path("sites.csv"), w.path("renamed.csv")))
	w.edit("sfmap.toml", "sites.csv", "renamed.csv")
	w.ok("run sfmap.toml"+short, "fit is up to date", "maps are up to date")

	check(t, os.Remove(w.path("out/maps/BA_upper.tif")))
	w.write("out/maps/AGB_median.tif", "not a map")
	w.write("out/maps/AGB_median.tif.aux.xml", "<PAMDataset/>")
	w.write("out/draws/chain-2.csv", "")
	if sampled(w.ok("run sfmap.toml" + short)) {
		t.Error("lost results made it sample again")
	}
	w.same("out", want)
}

func TestChangedMCMCSettingsGiveAFreshRunsResults(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	w.ok("fit sfmap.toml" + short)
	for i, c := range []struct{ settings, phrase string }{
		{"--set mcmc.iterations=150", "goes on from 480 stored iterations"},
		{"--set mcmc.iterations=90", "sampled again"},
		{"--set mcmc.iterations=100 --set mcmc.keep=30", "sampled again"},
		{"--set mcmc.iterations=100 --set mcmc.keep=2 --set mcmc.chains=2", "map: "},
		{"", "goes on from"},
	} {
		fresh := "fresh" + string(rune('a'+i))
		w.ok("run sfmap.toml --set map.resolution=50 "+c.settings, c.phrase)
		w.ok("run sfmap.toml --set map.resolution=50 --out " + fresh + " " + c.settings)
		w.same("out", w.results(fresh))
		if fields := w.glob("out/fit/*/*/field-*"); len(fields) != w.summary("out").Kept {
			t.Errorf("%s: stores %v", c.settings, fields)
		}
	}
}

func TestChangedPlotsRefitStage2Alone(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	w.ok("run sfmap.toml --set mcmc.keep=60")
	before, original := w.summary("out"), w.results("out")
	plots := w.read("plots.csv")
	w.write("plots.csv", strings.Replace(plots, "AGB,BA", "BA,AGB", 1))

	w.ok("map sfmap.toml", "not made from the present", "plots.csv")
	w.ok("run sfmap.toml --set mcmc.keep=60", "stage 1 was reused")
	after := w.summary("out")
	if !after.FromStoredFields || after.Seconds.Stage1 != before.Seconds.Stage1 || after.Draws != before.Draws {
		t.Errorf("after the change: %+v", after)
	}
	w.ok("run sfmap.toml --set mcmc.keep=60 --out new")
	cycled := w.mapped("out/maps/BA_median.tif")
	followed := w.mapped("new/maps/BA_median.tif")
	var difference float32
	for i := range cycled {
		difference += max(cycled[i]-followed[i], followed[i]-cycled[i]) / float32(len(cycled))
	}
	if difference > 1.5 { // of values near 120, whose predictive SD is 4 and more
		t.Errorf("the refitted map is off by %v on average", difference)
	}

	w.write("plots.csv", plots)
	w.ok("run sfmap.toml --set mcmc.keep=60")
	w.same("out", original)

	w.write("plots.csv", strings.Replace(plots, "AGB,BA", "BA,AGB", 1))
	w.ok("run sfmap.toml --set mcmc.keep=60 --fresh")
	w.same("out", w.results("new"))
	if w.summary("out").FromStoredFields {
		t.Error("--fresh refitted from the stored fields")
	}
}

func TestAnEditIsNoticedWhateverTheFilesSizeAndDate(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	w.ok("run sfmap.toml" + short)
	value := w.columns("sites.csv")["top"][7]
	w.edit("sites.csv", ","+value+"\n", ","+strings.Repeat("1", len(value)-4)+".000\n")
	if !sampled(w.ok("fit sfmap.toml"+short, "earlier fit")) || len(w.summary("out").Maps) > 0 {
		t.Error("changed LiDAR was not fitted, or kept its old maps")
	}
	if w.exists("out/held_out.csv") {
		t.Error("the earlier fit's held-out predictions are still there")
	}
	w.ok("map sfmap.toml")
	w.ok("report sfmap.toml")
	w.ok("run sfmap.toml --out new" + short)
	w.same("out", w.results("new"))
	if stages := w.glob("out/fit/stage1-*"); len(stages) != 1 {
		t.Errorf("the replaced fit is still there: %v", stages)
	}

	before := w.mapped("out/maps/AGB_median.tif")
	w.edit("wetness.asc", "\n1.0 1.1 ", "\n1.0 2.1 ")
	w.ok("map sfmap.toml", "wetness.asc")
	if after := w.mapped("out/maps/AGB_median.tif"); slices.Equal(before, after) {
		t.Error("a changed covariate was not mapped")
	}
}

func TestChangedMapSettingsOnlyMap(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	w.ok("run sfmap.toml --set map.bands=low" + short)
	w.write("out/maps/notes.txt", "the user's own")
	w.ok("map sfmap.toml --set map.bands=top --set mcmc.seed=9", "writing maps: 6 of 6")
	if !w.exists("out/maps/low_median.tif") || len(w.summary("out").Maps) != 4 {
		t.Errorf("maps of the same fit and area did not add up: %v", w.summary("out").Maps)
	}
	if sampled(w.ok("run sfmap.toml --set map.resolution=50" + short)) {
		t.Error("a new resolution made it sample")
	}
	_, grid := w.pixels("out/maps/AGB_upper.tif")
	if grid.Transform[1] != 50 || len(w.glob("out/maps/*.tif")) != 13 || !w.exists("out/maps/notes.txt") {
		t.Errorf("grid %v, maps %v", grid.Transform, w.glob("out/maps/*"))
	}
}
