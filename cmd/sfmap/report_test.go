package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"sfmap/internal/host/message"
)

func TestReportFollowsTheStoredFit(t *testing.T) {
	skipIfShort(t)
	w := newWorkspace(t)
	says := func(when string, want bool, phrases ...string) {
		t.Helper()
		for _, phrase := range phrases {
			if strings.Contains(w.read("out/report.html"), phrase) != want {
				t.Errorf("%s: the report's having %q should be %v", when, phrase, want)
			}
		}
	}
	w.fails(2, "report sfmap.toml", "no finished fit")
	const short = " sfmap.toml --set mcmc.iterations=60 --set map.resolution=100"
	w.ok("run" + short)
	says("after a run", true, "did not converge", "Median (Mg/ha)", "Plot with LiDAR",
		"Factor 2", "40 plots; error", "Model-assisted", "Where not to trust", "pixels of 100 m")
	says("after a run", false, "Scores by number of factors", "are simulated", w.dir)

	ofRun := w.read("out/report.html")
	check(t, os.Remove(w.path("out/report.html")))
	w.ok("report sfmap.toml --set map.resolution=100 --set mcmc.seed=9 --set mcmc.warmup=7 --set model.factors=1 --threads 1")
	if w.read("out/report.html") != ofRun {
		t.Error("other sampler settings changed the stored fit's report")
	}

	w.ok("validate" + short + " --factors 2")
	w.ok("report sfmap.toml")
	rmspe, err := strconv.ParseFloat(w.columns("out/validation_maps.csv")["rmspe"][2], 64)
	check(t, err)
	says("after validate", true, "Scores by number of factors", fmt.Sprintf("<td>±%s</td>", message.Number(rmspe)))

	w.edit("plots.csv", "AGB,BA", "BA,AGB")
	w.ok("report sfmap.toml", "not made from the present")
	says("with other plots", true, "have since changed or gone", "Median (Mg/ha)", "Typical error")
	says("with other plots", false, "Plot by plot", "Model-assisted")
}
