package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
)

// Package study tests with rapid that such plots load as the same table. This follows two draws through a whole fit.
func TestPlotsInAnotherOrderOrCRSGiveTheSameFit(t *testing.T) {
	skipIfShort(t)
	w := newWorkspace(t)
	const fit = "fit sfmap.toml --set mcmc.iterations=100 "
	w.ok(fit + "--out first")
	want := w.columns("first/parameters.csv")

	lines := strings.Split(strings.TrimSpace(w.read("plots.csv")), "\n")
	rows := lines[1:]
	rand.New(rand.NewPCG(3, 4)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	w.write("shuffled.csv", strings.Join(lines, "\n"))
	w.ok(fit + "--out shuffled --set plots.path=shuffled.csv")
	w.same("shuffled", w.results("first"))

	for i, row := range rows {
		cells := strings.SplitN(row, ",", 3)
		x, y := w.numbers(cells[:1]), w.numbers(cells[1:2])
		check(t, crs.Convert("EPSG:32606", crs.LonLat, x, y))
		rows[i] = fmt.Sprintf("%.8f,%.8f,%s", x[0], y[0], cells[2])
	}
	w.write("degrees.csv", strings.Join(lines, "\n"))
	w.ok(fit + "--out degrees --set plots.path=degrees.csv --set plots.crs=EPSG:4326")
	got, sd := w.numbers(w.columns("degrees/parameters.csv")["mean"]), w.numbers(want["sd"])
	for i, mean := range w.numbers(want["mean"]) {
		// The random streams are the same, so the fits differ by far less than their Monte Carlo error.
		if math.Abs(got[i]-mean) > 0.01*sd[i] {
			t.Errorf("%s: mean %v, against %v ± %v", want["name"][i], got[i], mean, sd[i])
		}
	}
}
