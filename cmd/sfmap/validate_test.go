package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/host/message"
	"sfmap/internal/testkit"
)

func TestValidate(t *testing.T) {
	skipIfShort(t)
	w := newWorkspace(t)
	w.fails(2, "validate sfmap.toml --factors 5", "sites.csv", "4 LiDAR bands")
	w.fails(2, "validate sfmap.toml --group stand", "stand")
	w.fails(2, "validate sfmap.toml --block 100000", "one group")
	if w.exists("out") {
		t.Error("a refusal left an output folder")
	}
	printed := w.ok("validate sfmap.toml --factors 1,2 --folds loo --set model.preset=linear").stdout.String()
	scores := w.columns("out/validation.csv")
	rmspe := w.numbers(scores["rmspe"])
	if !slices.Equal(scores["factors"], []string{"0", "1", "2", "0", "1", "2"}) || rmspe[2] > rmspe[0]/2 ||
		!strings.Contains(printed, "40 folds") {
		t.Errorf("printed\n%s", printed)
	}
	w.ok("validate sfmap.toml --factors 2 --buffer 500 --set model.preset=linear")
	if far := w.numbers(w.columns("out/validation.csv")["rmspe"]); far[1] < 2*rmspe[2] {
		t.Errorf("the RMSPE is %v with a buffer and %v without", far[1], rmspe[2])
	}
	w.ok("validate sfmap.toml --factors 2 --set plots= --block 300")
	bands := w.columns("out/validation.csv")["variable"]
	if len(bands) != 8 || bands[0] != "low" || w.exists("out/validation_plots.csv") {
		t.Errorf("without plots it scored %v", bands)
	}
}

func TestAutoFactors(t *testing.T) {
	skipIfShort(t)
	w := newWorkspace(t)
	w.edit("sfmap.toml", "[model]\n", "[model]\npreset = \"linear\"\n")
	w.ok("fit sfmap.toml --set model.factors=auto --set mcmc.iterations=100", "within one standard error")
	q := w.summary("out").Factors
	if q > 2 || len(w.columns("out/validation.csv")["factors"]) != 2*5 {
		t.Errorf("chose %d factors for data with 2, from\n%s", q, w.read("out/validation.csv"))
	}
	w.ok(fmt.Sprintf("fit sfmap.toml --set model.factors=%d --set mcmc.iterations=100 --out fixed", q))
	if w.read("out/parameters.csv") != w.read("fixed/parameters.csv") {
		t.Error("the chosen fit differs from one with that number of factors")
	}
}

// The marks are those of forward selection among the LiDAR metrics, also left out one by one.
func TestQuatreMontagnesBeatsForwardSelection(t *testing.T) {
	if testing.Short() {
		t.Skip("fits real data to convergence")
	}
	w := newWorkspace(t)
	w.ok("validate " + testkit.SharedData(t, "quatre-montagnes", "sfmap.toml") +
		" --out out --factors 8 --folds loo --set model.preset=linear")
	scores := w.columns("out/validation.csv")
	for j, mark := range []float64{9.40, 250, 5.52} {
		rmspe, coverage := w.numbers(scores["rmspe"])[2*j+1], w.numbers(scores["coverage"])[2*j+1]
		if rmspe >= mark || coverage < 90 || coverage > 99 {
			t.Errorf("%s: RMSPE %v against %v, with %v%% coverage", scores["variable"][2*j], rmspe, mark, coverage)
		}
	}
}

func TestZonal(t *testing.T) {
	w := newWorkspace(t)
	zone := func(name string, from, to int) string {
		return fmt.Sprintf("%s,\"POLYGON((%d %d,%d %[3]d,%[4]d %d,%[2]d %[5]d,%[2]d %[3]d))\"\n",
			name, west+from, south+200, west+to, south+700)
	}
	w.write("zones.csv", "stand,WKT\n"+zone("=west", 200, 700)+zone("east", 700, 1400)+
		zone("both", 200, 1400)+zone("off", 9000, 9100))
	w.fails(2, "zonal sfmap.toml --zones zones.csv --to a.csv", "no finished fit")
	w.ok("fit sfmap.toml --set mcmc.keep=60")
	w.fails(2, "zonal sfmap.toml --zones zones.csv --to zones.csv", "input")
	w.ok("zonal sfmap.toml --zones zones.csv --to a.csv --threads 1", "no mapped pixel in 1 of 4 polygons (number 4)")
	w.ok("zonal sfmap.toml --zones zones.csv --to b.csv --threads 3")
	got := w.columns("a.csv")
	onGrid := floats.ScaleTo(make([]float64, 4), 0.9996*0.9996, w.numbers(got["area_ha"])) // UTM's scale there
	if w.read("a.csv") != w.read("b.csv") || !floats.EqualApprox(onGrid, []float64{25, 35, 60, 0}, 1e-7) ||
		got["AGB_total"][3] != "" || got["stand"][0] != "'=west" {
		t.Fatalf("got\n%s", w.read("a.csv"))
	}
	truth := 0.0
	for i := range 120 * 50 {
		truth += biomass(float64(205+i%120*10), float64(205+i/120*10)) / 100
	}
	total := w.numbers(got["AGB_total"][:3])
	lower, upper := w.numbers(got["AGB_total_lower"][:3]), w.numbers(got["AGB_total_upper"][:3])
	if math.Abs(total[0]+total[1]-total[2]) > 1e-6 || truth < lower[2] || truth > upper[2] || upper[2]-lower[2] > 0.15*truth {
		t.Errorf("the totals are %v, from %v to %v; the last is truly %v", total, lower, upper, truth)
	}
}

func TestParseFactors(t *testing.T) {
	if got, err := parseFactors("6, 0-2,2"); err != nil || !slices.Equal(got, []int{1, 2, 6}) {
		t.Errorf("got %v", got)
	}
	for _, text := range []string{"", "-1", "3-1", "1-33", "1--2", "auto"} {
		if _, err := parseFactors(text); !message.IsInput(err) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
