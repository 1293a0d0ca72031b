package holdout

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestNormalCRPSIsItsIntegral(t *testing.T) {
	d := distuv.Normal{Mu: 3, Sigma: 2}
	for _, y := range []float64{-4, 3, 4.5} {
		below := quad.Fixed(func(x float64) float64 { return d.CDF(x) * d.CDF(x) }, -20, y, 200, nil, 0)
		above := quad.Fixed(func(x float64) float64 { return d.Survival(x) * d.Survival(x) }, y, 26, 200, nil, 0)
		if got := OfNormal(3, 2, y).CRPS; math.Abs(got-below-above) > 1e-9 {
			t.Errorf("at %v: %v, want %v", y, got, below+above)
		}
	}
}

func TestTally(t *testing.T) {
	var tally Tally
	tally.Add(Prediction{Observed: 0, Mean: 1, Lower: 0, Upper: 4, CRPS: 1})
	tally.Add(Prediction{Observed: 9, Mean: 2, Lower: 1, Upper: 3, CRPS: 6})
	if got, want := tally.Scores(), (Scores{N: 2, CRPS: 3.5, RMSPE: 5, Coverage: 50, Width: 3}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
