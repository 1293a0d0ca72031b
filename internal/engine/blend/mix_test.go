package blend

import (
	"math"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
)

// madeUpTrials have a truth of weight·a + (1 − weight)·b and noise of one, where a and b are the two parts' means.
// Both parts state the given standard deviation.
func madeUpTrials(n int, sd float64, weight func(distance float64) float64) (held []*HeldOut) {
	rng := random.New(uint64(n))
	for i := range n {
		a, b, distance := rng.NormFloat64(), rng.NormFloat64(), 10*math.Pow(100, rng.Float64())
		w := weight(distance)
		t := &HeldOut{
			Pair: Pair{Process: normalCurve(a, sd, unbounded), Forest: normalCurve(b, sd, unbounded)}, Distance: distance,
			Observed: float32(w*a + (1-w)*b + rng.NormFloat64()), Block: i, Fold: i % 5,
		}
		t.weigh()
		held = append(held, t)
	}
	return held
}

func TestTheMixFindsAKnownWeightAndScale(t *testing.T) {
	m := learnMix(madeUpTrials(8000, 1.3, func(float64) float64 { return 0.8 }))
	for _, distance := range []float64{1, 100, 1e4} {
		r := m.At(distance)
		near(t, "the weight", r.Weight, 0.8, 0.06)
		near(t, "the stretch at the quartiles", r.Centre, 1/1.3, 0.06)
		near(t, "the stretch in the tails", r.Tail, 1/1.3, 0.06)
	}
}

func TestTheWeightFollowsTheDistanceWithoutAStep(t *testing.T) {
	m := learnMix(madeUpTrials(8000, 1, func(d float64) float64 { return 1 - math.Log10(d/10)/2 })).Extended()
	near(t, "the weight beside the LiDAR", m.At(10).Weight, 1, 0.2)
	near(t, "the weight half way", m.At(100).Weight, 0.5, 0.07)
	near(t, "the weight far off", m.At(800).Weight, 0, 0.2)
	for d := 1.0; d < 1e5; d *= 1.05 {
		near(t, "the change in weight", m.At(1.05*d).Weight-m.At(d).Weight, 0, 0.02)
	}
}

func TestFewPlotsLeaveTheWeightInDoubt(t *testing.T) {
	of := func(count int) Weights { // the forest is the better part
		held := madeUpTrials(count, 1, func(float64) float64 { return 0.2 })
		for _, h := range held {
			h.Distance = 0
		}
		return learnMix(held)[0]
	}
	fewest, few, many := of(6), of(40), of(1000)
	near(t, "the weight from many plots", many.Weight, 0.2, 0.06)
	if fewest.Weight < 0.9 || fewest.Tail < 1.1*many.Tail || few.Doubt < 2*many.Doubt {
		t.Errorf("6 plots give %+v, 40 give %+v, and 1000 give %+v", fewest, few, many)
	}
}

// If a fold's own trials chose its weight, the one fold that favours the forest would be scored with a lower one.
func TestAFoldIsNotScoredWithWeightsThatItChose(t *testing.T) {
	held := madeUpTrials(2000, 1, func(float64) float64 { return 1 })
	before := crossFit(held, unbounded)
	for _, HeldOut := range held {
		if HeldOut.Fold == 0 {
			HeldOut.Observed = HeldOut.Forest[Knots/2]
			HeldOut.weigh()
		}
	}
	for i, after := range crossFit(held, unbounded) {
		if changed := after.weight != before[i].weight; changed != (after.Fold != 0) {
			t.Fatalf("the weight in fold %d went from %v to %v", after.Fold, before[i].weight, after.weight)
		}
	}
}

// A species is present on one plot in twenty, which the forest knows. The process spreads a little of it everywhere.
func TestTheBlendOfARareSpeciesKeepsItsMean(t *testing.T) {
	s, rng := Support{Transform: dataset.Sqrt, NonNegative: true}, random.New(1)
	truth := func(z float64) float32 { return float32(10 * max(z-1.645, 0)) }
	var both Pair
	for k := range both.Forest {
		both.Forest[k] = truth(knotScore(k))
	}
	both.Process = normalCurve(0.3, 0.5, s)
	both.Measure()
	for _, weight := range []float64{0.25, 0.5, 1} {
		average := Weights{Weight: weight}.average(&both)
		want := weight*both.Process.Mean() + (1-weight)*both.Forest.Mean()
		near(t, "the mean with the forest's shape", average.Mean(), want, 0.05*want)
	}
	held := make([]*HeldOut, 1000)
	for i := range held {
		held[i] = &HeldOut{Pair: both, Observed: truth(rng.NormFloat64()), Block: i, Tie: rng.Float64()}
		held[i].weigh()
	}
	blend := Distribution{Floor: s.Floor()}
	learnMix(held)[0].Apply(&blend, &both)
	near(t, "the calibrated mean", blend.Mean(), both.Forest.Mean(), 0.3*both.Forest.Mean())
}

func TestTheBlendIsZeroWhereTheForestIs(t *testing.T) {
	s := Support{Transform: dataset.Sqrt, NonNegative: true}
	both := Pair{Process: normalCurve(0.6, 1.5, s)}
	for k := range both.Forest {
		both.Forest[k] = float32(40 * max(knotScore(k)-1.25, 0))
	}
	both.Measure()
	spread, kept := Weights{Shape: 0.5}.average(&both), Weights{Shape: 0.5, Zeros: true}.average(&both)
	if spread.at(1) == 0 || kept.at(1.25) != 0 || kept.at(1.5) == 0 {
		t.Errorf("the blend is %v, and without the zeros %v", kept, spread)
	}
	near(t, "the mean", kept.Mean(), spread.Mean(), 1e-4)
}
