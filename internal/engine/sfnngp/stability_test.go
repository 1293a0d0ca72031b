package sfnngp

import (
	"math"
	"slices"
	"testing"

	"sfmap/internal/engine/random"
)

func TestMapErrorIsTheMonteCarloErrorOverThePredictiveSD(t *testing.T) {
	const bands, chains, length = 200, 4, 50
	l := &Layout{Stage: 1, Modelled: bands}
	for j := range bands {
		l.Outcomes = append(l.Outcomes, Outcome{Column: j})
	}
	// With no factors and ψ = 4, the predictive standard deviation is 2 at every distance.
	errorOf := func(mean func(chain, row int) float64) float64 {
		rows := make([][][]float32, chains)
		for i := range chains * length {
			row := slices.Repeat([]float32{4}, l.Width())
			for j := range bands {
				row[l.Intercept(j)] = float32(mean(i/length, i%length))
			}
			rows[i/length] = append(rows[i/length], row)
		}
		return MapError(l, rows, 10)
	}
	rng, independent := random.New(1), 1/math.Sqrt(chains*length)/2
	// Taking the greater of two estimates of the error overstates it by about a quarter.
	if got := errorOf(func(_, _ int) float64 { return rng.NormFloat64() }); got < independent || got > 1.4*independent {
		t.Errorf("independent draws give %v, and their standard error is %v", got, independent)
	}
	if got := errorOf(func(_, row int) float64 { return float64(row) / length }); math.Abs(got-0.5/2/2) > 1e-6 {
		t.Errorf("chains that drift together by 0.5 from half to half give %v", got)
	}
	got, want := errorOf(func(chain, _ int) float64 { return float64(chain % 2) }), math.Sqrt(2.0/7/8)/2
	if math.Abs(got-want) > 1e-6 {
		t.Errorf("chains that stay apart give %v, want %v", got, want)
	}
}
