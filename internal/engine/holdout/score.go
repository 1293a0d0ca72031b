package holdout

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/predict"
)

// A Prediction sets one predictive distribution beside the value that was observed, in the data's units.
type Prediction struct {
	Observed float64 `json:"observed"`
	Mean     float64 `json:"mean"`
	Median   float64 `json:"median"`
	Lower    float64 `json:"lower"`
	Upper    float64 `json:"upper"`
	CRPS     float64 `json:"crps"`
}

// Of summarises d against the observed value.
func Of(d predict.Distribution, observed float64) Prediction {
	p := Prediction{Observed: observed, CRPS: d.CRPS(observed)}
	p.Lower, p.Median, p.Upper = predict.Interval(d)
	p.Mean, _ = d.Moments()
	return p
}

// OfNormal is Of for N(mean, sd²), whose CRPS is sd (z (2Φ(z) − 1) + 2φ(z) − 1/√π).
func OfNormal(mean, sd, observed float64) Prediction {
	unit := distuv.UnitNormal
	z, half := (observed-mean)/sd, sd*unit.Quantile(0.975)
	return Prediction{
		Observed: observed, Mean: mean, Median: mean, Lower: mean - half, Upper: mean + half,
		CRPS: sd * (z*(2*unit.CDF(z)-1) + 2*unit.Prob(z) - 1/math.SqrtPi),
	}
}

// Scores are averages over predictions.
type Scores struct {
	N        int     `json:"n"`
	CRPS     float64 `json:"crps"`
	RMSPE    float64 `json:"rmspe"`    // of the predictive mean
	Coverage float64 `json:"coverage"` // percent of the observations within their 95% interval
	Width    float64 `json:"width"`    // of that interval
}

// A Tally gathers predictions. Its zero value is empty.
type Tally struct {
	n, covered           int
	crps, squares, width float64
}

// Add counts one prediction.
func (t *Tally) Add(p Prediction) {
	t.n++
	t.crps += p.CRPS
	t.squares += (p.Observed - p.Mean) * (p.Observed - p.Mean)
	t.width += p.Upper - p.Lower
	if p.Lower <= p.Observed && p.Observed <= p.Upper {
		t.covered++
	}
}

// Scores returns the averages so far, all zero for an empty tally.
func (t *Tally) Scores() Scores {
	n := float64(max(t.n, 1))
	return Scores{
		N: t.n, CRPS: t.crps / n, RMSPE: math.Sqrt(t.squares / n),
		Coverage: 100 * float64(t.covered) / n, Width: t.width / n,
	}
}
