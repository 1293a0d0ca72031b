package blend

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
)

var unbounded = Support{Transform: dataset.None}

func normalCurve(mean, sd float64, s Support) (c Curve) {
	c.SetNormal(predict.Normal{Mean: mean, SD: sd}, s)
	return c
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

func TestANormalCurveHasTheNormalsScores(t *testing.T) {
	d := &Distribution{normalCurve(3, 2, unbounded), unbounded.Floor()}
	for _, observed := range []float64{-9, 0.3, 3, 6} {
		got, want := holdout.Of(d, observed), holdout.OfNormal(3, 2, observed)
		near(t, "the CRPS", got.CRPS, want.CRPS, 0.005*want.CRPS)
		near(t, "the lower bound", got.Lower, want.Lower, 1e-5)
		near(t, "the mean", got.Mean, 3, 1e-5)
	}
	_, sd := d.Moments()
	near(t, "the standard deviation", sd, 2, 0.01)
	near(t, "the slope", d.Slope(), 2, 0.01)
	near(t, "the normal score", d.Score(4.3, 0, 0), 0.65, 1e-6)
}

func TestALogNormalCurveHasTheLogNormalsMoments(t *testing.T) {
	s, want := Support{Transform: dataset.Log, NonNegative: true}, distuv.LogNormal{Mu: 1, Sigma: 0.5}
	d, q := &Distribution{normalCurve(1, 0.5, s), 0}, make([]float64, 2)
	mean, sd := d.Moments()
	near(t, "the mean", mean, want.Mean(), 0.002*want.Mean())
	near(t, "the standard deviation", sd, want.StdDev(), 0.02*want.StdDev())
	d.Quantiles(q, []float64{0.9, 1e-12})
	near(t, "a quantile", q[0], want.Quantile(0.9), 0.003*q[0])
	near(t, "a quantile far beyond the Knots", q[1], 0, 0)
}

// A squared normal that is cut off at zero has an atom there, within which the scores are drawn at random.
func TestScoresAreNormalThoughManyValuesAreZero(t *testing.T) {
	rng, c := random.New(1), normalCurve(0.25, 1, Support{Transform: dataset.Sqrt, NonNegative: true})
	scores := make([]float64, 20000)
	for i := range scores {
		scores[i] = c.Score(float32(dataset.Sqrt.Invert(0.25+rng.NormFloat64())), 0, rng.Float64())
	}
	mean, sd := stat.MeanStdDev(scores, nil)
	near(t, "their mean", mean, 0, 0.03)
	near(t, "their standard deviation", sd, 1, 0.03)
}
