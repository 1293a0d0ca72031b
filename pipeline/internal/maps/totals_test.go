package maps

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestTheMeanMapAddsUpToTheTotal(t *testing.T) {
	m := standMapper(t, "map.resolution=20", "map.extent=[500000,7000000,500700,7000500]") // the last 100 m have no covariate
	succeed(t, m.Make(t.Context()))
	total := 0.0
	for _, v := range m.made(t, "mean") {
		if !math.IsNaN(float64(v)) {
			total += float64(v) * 0.04
		}
	}
	got := Finished(m.Folder, m.Fit.Summary.Fit).Totals
	agb := got.Quantities[0]
	if got.Hectares != 30 || got.Unmapped != 5 || math.Abs(float64(agb.Total)/total-1) > 1e-6 || agb.TotalUnits != "Mg" ||
		agb.TotalLower >= agb.Total || agb.TotalUpper <= agb.Total {
		t.Errorf("got %+v, and the map adds up to %v", got, total)
	}
}

func TestALatticeSpreadsEvenlyOverRowsColumnsAndHalves(t *testing.T) {
	for _, step := range []int{1, 2, 3, 10, 47, 64} {
		s, side := newLattice(step), 4*step
		rows, columns := make([][2]int, side), make([][2]int, side)
		for i := range side * side {
			if half, picked := s.half(i%side, i/side); picked {
				rows[i/side][half]++
				columns[i%side][half]++
			}
		}
		for i := range side {
			if rows[i] != [2]int{2, 2} || columns[i] != [2]int{2, 2} {
				t.Fatalf("step %d: row %d has %v, and column %[2]d has %v", step, i, rows[i], columns[i])
			}
		}
	}
}

// Each pixel's draw is an error that all share, plus noise of unit variance. The area's mean then has the variance
// shared² + 1/pixels, whether the noise is nearly all of that or nearly none.
func TestTheSampleGrowsUntilItAddsLittleToTheInterval(t *testing.T) {
	const pixels, draws = 4_000_000, 4000
	rng := rand.New(rand.NewPCG(1, 2))
	for shared, most := range map[float64]int{0.1: 2 * firstSample, 0.01: pixels / 10, 0.002: pixels, 0: pixels} {
		got, drawn, err := areaDraws(make([]Layer, 1), pixels, func(_ []Layer, s lattice) (h halves, _ error) {
			n := float64(pixels / s.step / 2)
			sums := [2][]float64{make([]float64, draws), make([]float64, draws)}
			for d := range draws {
				common := n * shared * rng.NormFloat64()
				sums[0][d], sums[1][d] = common+math.Sqrt(n)*rng.NormFloat64(), common+math.Sqrt(n)*rng.NormFloat64()
			}
			h.add(0, int(n), sums[0])
			h.add(1, int(n), sums[1])
			return h, nil
		})
		succeed(t, err)
		if ratio := stat.StdDev(got[0], nil) / math.Sqrt(shared*shared+1.0/pixels); ratio < 0.96 || ratio > 1.09 || drawn > most {
			t.Errorf("with a shared error of %v it drew %d pixels, and the interval is %.2f times as wide as it should be",
				shared, drawn, ratio)
		}
	}
}

func TestAnIntervalOfDrawsThatAreNeverNegativeStaysSo(t *testing.T) {
	if e := centred([]float64{0, 1, 2, 5}, 1, 0.95); e != (Estimate{1, 0, 2.5}) {
		t.Errorf("got %v", e)
	}
	if e := centred([]float64{-2, 1, 4, 5}, 1, 0.95); e != (Estimate{1, -3, 4}) {
		t.Errorf("got %v", e)
	}
}
