package model

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
)

// asTable returns some cells of a woodland's table, without covariates, so that the linear model bears five plots.
func asTable(t *dataset.Table, transform string) *Table {
	table := &Table{X: t.X, Y: t.Y}
	for j, name := range t.Names {
		c := Column{Name: name, Transform: transform}
		for row := range t.Rows() {
			c.Values = append(c.Values, float64(t.Row(row)[j]))
		}
		table.Outcomes = append(table.Outcomes, c)
	}
	return table
}

// Whatever the preset, the transform and the number of plots, every statistic and every draw is finite, and the mean over
// the area is of the size that the plots have.
func TestEveryPresetAndTransformGivesFiniteMapsAndTotals(t *testing.T) {
	presets := map[string]Settings{"default": {}, "linear": {Linear: true}, "paper": {Paper: true}}
	for name, settings := range presets {
		for k, transform := range []string{"", "none", "sqrt", "log"} {
			counts := []int{5, 6 + 8*k, 300 - 70*(3-k)}
			if transform == "log" {
				counts = append(counts, 7, 12, 60)
			}
			for _, count := range counts {
				t.Run(fmt.Sprint(name, "/", transform, "/", count), func(t *testing.T) {
					t.Parallel()
					settings := settings
					settings.Factors, settings.CellSize, settings.Seed = 1, woodlandCell, uint64(count+k)
					settings.Chains, settings.Warmup, settings.Iterations, settings.Keep, settings.Threads = 1, 20, 16, 16, 1
					testFinite(t, settings, transform, count)
				})
			}
		}
	}
}

func testFinite(t *testing.T, s Settings, transform string, count int) {
	w, rng := newWoodland(20, s.Seed), random.New(s.Seed)
	from := w.flown
	if count > len(from) {
		from = dataset.Rows(0, w.side*w.side)
	}
	cells := rng.Sample(from, count)
	plots := w.bands.Subset(cells)
	plots.Names, plots.Values = []string{"skewed"}, dataset.Pick(w.variables["skewed"], 1, cells)
	p, err := Fit(t.Context(), asTable(w.bands.Subset(w.flown), ""), asTable(plots, transform), s)
	check(t, err)
	places, targets := w.bands.Subset(dataset.Rows(100, 200)).Places(), []predict.Target{{Kind: predict.Variable}}
	var mapped, drawn float64
	check(t, p.predictor.Each(places, targets, predict.Options{}, func(i, _ int, d predict.Distribution) {
		lower, middle, upper := predict.Interval(d)
		mean, sd := d.Moments()
		mapped += mean / 100
		if !(lower <= middle && middle <= upper && upper-lower+sd < 1e7) || transform == "log" &&
			lower <= 0 {
			t.Fatalf("place %d has %v ± %v, and the quantiles %v, %v and %v", i, mean, sd, lower, middle, upper)
		}
	}))
	check(t, p.predictor.Joint(targets, 1).Tile(places, func(_ int, draws []float32) {
		for _, v := range draws {
			drawn += float64(v) / float64(100*len(draws))
		}
	}))
	if most := 5 * float64(slices.Max(plots.Values)); !(math.Abs(mapped) < most && math.Abs(drawn) < most) {
		t.Errorf("the mean is %v in the map and %v in the draws, and no plot has over %v", mapped, drawn, most/5)
	}
}
