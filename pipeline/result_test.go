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
