package pipeline

import (
	"encoding/csv"
	"math"
	"strconv"
	"strings"
	"testing"

	"sfmap/internal/message"
)

// table reads a CSV file as its header, and its columns by name.
func (s stand) table(name string) (header []string, columns map[string][]string) {
	s.Helper()
	rows, err := csv.NewReader(strings.NewReader(s.read(name))).ReadAll()
	must(s.T, err)
	columns = map[string][]string{}
	for _, row := range rows[1:] {
		for i, cell := range row {
			columns[rows[0][i]] = append(columns[rows[0][i]], cell)
		}
	}
	return rows[0], columns
}

func (s stand) number(cell string) float64 {
	s.Helper()
	v, err := strconv.ParseFloat(cell, 64)
	must(s.T, err)
	return v
}

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*math.Abs(b) }

func TestQuantilesAreThoseOfThePredictiveDistribution(t *testing.T) {
	s := newStand(t)
	points := Points{At: s.path("plots.csv"), To: s.path("at.csv"), Quantiles: []float64{0.5, 0.025, 0.1, 0.975, 0.1, 0.575}}
	must(t, Predict(t.Context(), s.config, points, Options{}))
	header, got := s.table("at.csv")
	if want := "AGB_sd,AGB_q2.5,AGB_q10,AGB_q50,AGB_q57.5,AGB_q97.5,low_median"; !strings.Contains(strings.Join(header, ","), want) {
		t.Fatalf("the header is %v", header)
	}
	for i := range got["x"] {
		at := func(statistic string) float64 { return s.number(got["AGB_"+statistic][i]) }
		if !near(at("q2.5"), at("lower"), 1e-3) || !near(at("q50"), at("median"), 1e-3) || !near(at("q97.5"), at("upper"), 1e-3) ||
			at("q10") <= at("lower") || at("q10") >= at("median") {
			t.Errorf("point %d has the quantiles %v, %v, %v and %v", i, at("q2.5"), at("q10"), at("q50"), at("q97.5"))
		}
	}
	for _, level := range []float64{0, 1, 2.5, -0.1, math.NaN()} {
		points.Quantiles = []float64{level}
		if err := Predict(t.Context(), s.config, points, Options{}); !message.IsInput(err) {
			t.Errorf("the level %v gave %v", level, err)
		}
	}
}
