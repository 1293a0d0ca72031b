package pipeline

import (
	"encoding/json"
	"fmt"
	"html"
	"slices"
	"strings"
	"testing"

	"sfmap/pipeline/internal/store"
)

func (s stand) summary() (all store.Summary) {
	s.Helper()
	must(s.T, json.Unmarshal([]byte(s.read("out/summary.json")), &all))
	return all
}

func TestEveryWarningOfTheReportIsShownAndInTheSummary(t *testing.T) {
	s := newStand(t)
	s.run()
	s.write("plots.csv", strings.Replace(s.read("plots.csv"), ".", "1.", 1)) // the report can no longer show the plots
	for range 2 {
		var events told
		_, err := Report(t.Context(), s.config, events.options())
		must(t, err)
		warnings, page := s.summary().Warnings, html.UnescapeString(s.read("out/report.html"))
		if !strings.Contains(page, fmt.Sprintf(">%d warnings<", len(warnings))) ||
			!strings.Contains(fmt.Sprint(warnings), "changed or gone") {
			t.Errorf("the report has other warnings than %q", warnings)
		}
		for _, warning := range warnings {
			if !slices.Contains(events.warnings, warning) {
				t.Errorf("it did not show: %s", warning)
			}
		}
	}
}

func TestCheckAndRunAgreeOnThePlotsWithLiDAR(t *testing.T) {
	s := newStand(t) // a third of its 18 plots lie 9 m from a site
	for within, want := range map[string]int{"1": 12, "10": 18} {
		options := Options{Set: []string{"plots.within=" + within, "model.preset=linear"}}
		found, err := Check(t.Context(), s.config, options)
		must(t, err)
		result, err := Fit(t.Context(), s.config, options)
		must(t, err)
		if !strings.Contains(found, fmt.Sprint(want, " of the 18 plots have LiDAR")) ||
			!strings.Contains(result.String(), fmt.Sprintf("18 plots (%d with LiDAR)", want)) {
			t.Errorf("want %d in\n%s\n%s", want, found, result)
		}
	}
}

func TestTheLevelSetsEveryIntervalWithoutARefit(t *testing.T) {
	s := newStand(t)
	s.write("zones.csv", "WKT\n\"POLYGON((500000 7000000,500600 7000000,500600 7000500,500000 7000500,500000 7000000))\"\n")
	widths := func(level string) (widths []float64, events told) {
		settings := []string{"map.level=" + level, "mcmc.iterations=40", "mcmc.keep=80"}
		events = s.run(settings...)
		must(t, Predict(t.Context(), s.config, Points{At: s.path("plots.csv"), To: s.path("at.csv")}, Options{Set: settings}))
		zones := Zones{Polygons: s.path("zones.csv"), To: s.path("sums.csv")}
		must(t, Zonal(t.Context(), s.config, zones, Options{Set: settings}))
		for _, c := range [][2]string{
			{"out/imputed.csv", ""}, {"at.csv", "AGB_"}, {"sums.csv", "AGB_total_"}, {"out/totals.csv", "AGB_total_"},
		} {
			_, columns := s.table(c[0])
			widths = append(widths, s.number(columns[c[1]+"upper"][0])-s.number(columns[c[1]+"lower"][0]))
		}
		return widths, events
	}
	wide, _ := widths("0.95")
	narrow, events := widths("0.8")
	for i := range wide {
		if ratio := narrow[i] / wide[i]; ratio < 0.45 || ratio > 0.85 { // 0.65 for a normal distribution
			t.Errorf("interval %d went from %v to %v", i, wide[i], narrow[i])
		}
	}
	if events.sampled() || s.summary().Level != 0.8 || !near(narrow[3], narrow[2], 0.05) ||
		!strings.Contains(s.read("out/maps/AGB_lower.qml"), "Mg/ha (80% interval)") ||
		!strings.Contains(s.read("out/maps/AGB_lower.tif"), "10% quantile") {
		t.Errorf("its tasks were %q and its widths %v, or the level is not stated", events.tasks, narrow)
	}
}

func TestAReplacedMapLosesItsSidecars(t *testing.T) {
	s := newStand(t)
	for _, sidecar := range []string{".aux.xml", ".ovr", ".msk"} {
		s.write("out/maps/AGB_median.tif"+sidecar, "stale")
	}
	s.run("model.preset=linear", "map.bands=low")
	s.write("out/maps/low_median.tif.aux.xml", "<PAMDataset/>")
	s.run("model.preset=linear", "map.resolution=50") // which retires the band's maps
	if left := filesIn(s.path("out/maps"), "*.tif.*"); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}
