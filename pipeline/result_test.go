package pipeline

import (
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

func (s stand) lastLines(settings ...string) string {
	s.Helper()
	result, err := Run(s.Context(), s.config, Options{Set: settings})
	must(s.T, err)
	return result.String()
}

func TestOnlyAVariableMayBePerHectare(t *testing.T) {
	s := newStand(t)
	testkit.Says(t, s.lastLines("plots.units="), "if that is per hectare, total")
	if lines := s.lastLines("plots="); !strings.Contains(lines, ": mean ") || strings.Contains(lines, "hectare") {
		t.Errorf("without plots, the run ended in\n%s", lines)
	}
}

func TestTheLastLinesSayWhenPlotsAreTooFewToTestTheMaps(t *testing.T) {
	s := newStand(t)
	if lines := s.lastLines(); strings.Contains(lines, "NOT MEASURED") {
		t.Errorf("with all plots, the run ended in\n%s", lines)
	}
	s.write("plots.csv", strings.Join(strings.SplitAfter(s.read("plots.csv"), "\n")[:1+5], ""))
	testkit.Says(t, s.lastLines(), "totals:", "errors:  NOT MEASURED")
	testkit.Says(t, s.read("out/report.html"), "could not be cross-validated")
}

func TestAMapThatReachesBeyondTheTestsSaysSo(t *testing.T) {
	const caveat = "farther from the LiDAR than any test"
	s := newStand(t)
	if lines := s.lastLines("covariates="); strings.Contains(lines+s.read("out/report.html"), caveat) {
		t.Errorf("among the sites, the run ended in\n%s", lines)
	}
	// The sites lie in the first 600 m of these 20 km.
	testkit.Says(t, s.lastLines("covariates=", "map.extent=500000,7000000,520000,7000500"), caveat)
	testkit.Says(t, s.read("out/report.html"), caveat)
	testkit.Says(t, s.read("out/summary.json"), `"untested_share": 0.9`)
}
