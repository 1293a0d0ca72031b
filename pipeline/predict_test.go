package pipeline

import (
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"sfmap/internal/host/message"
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
	want := "AGB_sd,AGB_q2.5,AGB_q10,AGB_q50,AGB_q57.5,AGB_q97.5,low_median"
	if !strings.Contains(strings.Join(header, ","), want) {
		t.Fatalf("the header is %v", header)
	}
	for i := range got["x"] {
		at := func(statistic string) float64 { return s.number(got["AGB_"+statistic][i]) }
		if !near(at("q2.5"), at("lower"), 1e-3) || !near(at("q50"), at("median"), 1e-3) ||
			!near(at("q97.5"), at("upper"), 1e-3) ||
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

func TestPredictKeepsEachPointsOwnColumns(t *testing.T) {
	s := newStand(t)
	s.write("points.csv", "id,x,y,note,AGB_mean,n\n007,500100,7000100,=1+1,1.50,3\n8,500200,7000300,\"a, b\",NA,-4\n")
	predict := func(at, to string) (events told) {
		must(t, Predict(t.Context(), s.config, Points{At: s.path(at), To: s.path(to)}, events.options()))
		return events
	}
	events := predict("points.csv", "at.csv")
	header, got := s.table("at.csv")
	if !strings.HasSuffix(strings.Join(header, ","), ",high_sd,id,note,AGB_mean_2,n") ||
		fmt.Sprint(got["id"], got["note"], got["AGB_mean_2"], got["n"]) != "[007 8] ['=1+1 a, b] [1.50 NA] [3 -4]" ||
		!strings.Contains(fmt.Sprint(events.notices), "AGB_mean as AGB_mean_2") {
		t.Errorf("it wrote %s and said %q", s.read("at.csv"), events.notices)
	}

	// A layer keeps the kinds of the columns, and a second result replaces the first.
	predict("points.csv", "at.gpkg")
	predict("points.csv", "at.gpkg")
	predict("at.gpkg", "again.csv")
	_, got = s.table("again.csv")
	if fmt.Sprint(got["fid"], got["id"], got["AGB_mean_2"], got["n"]) != "[1 2] [007 8] [1.5 ] [3 -4]" {
		t.Errorf("from the layer it wrote %s", s.read("again.csv"))
	}
}
