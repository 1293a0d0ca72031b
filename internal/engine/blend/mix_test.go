package blend

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
)

// madeUpTrials have a truth of weight·a + (1 − weight)·b and noise of one, where a and b are the two parts' means.
// Both parts state the given standard deviation.
func madeUpTrials(n int, sd float64, weight func(distance float64) float64) (trials []*trial) {
	rng := random.New(uint64(n))
	for i := range n {
		a, b, distance := rng.NormFloat64(), rng.NormFloat64(), 10*math.Pow(100, rng.Float64())
		w := weight(distance)
		t := &trial{
			parts: parts{process: normalCurve(a, sd, unbounded), trees: normalCurve(b, sd, unbounded)}, distance: distance,
			observed: float32(w*a + (1-w)*b + rng.NormFloat64()), block: i, fold: i % siteFolds,
		}
		t.weigh()
		trials = append(trials, t)
	}
	return trials
}

func TestTheMixFindsAKnownWeightAndScale(t *testing.T) {
	m := learnMix(madeUpTrials(8000, 1.3, func(float64) float64 { return 0.8 }))
	for _, distance := range []float64{1, 100, 1e4} {
		r := m.at(distance)
		near(t, "the weight", r.Weight, 0.8, 0.06)
		near(t, "the stretch at the quartiles", r.Centre, 1/1.3, 0.06)
		near(t, "the stretch in the tails", r.Tail, 1/1.3, 0.06)
	}
}

func TestTheWeightFollowsTheDistanceWithoutAStep(t *testing.T) {
	m := learnMix(madeUpTrials(8000, 1, func(d float64) float64 { return 1 - math.Log10(d/10)/2 })).extended()
	near(t, "the weight beside the LiDAR", m.at(10).Weight, 1, 0.2)
	near(t, "the weight half way", m.at(100).Weight, 0.5, 0.07)
	near(t, "the weight far off", m.at(800).Weight, 0, 0.2)
	for d := 1.0; d < 1e5; d *= 1.05 {
		near(t, "the change in weight", m.at(1.05*d).Weight-m.at(d).Weight, 0, 0.02)
	}
}

func TestFewTrialsLeaveTheWeightNearAHalf(t *testing.T) {
	trials := madeUpTrials(6, 1, func(float64) float64 { return 1 })
	for _, trial := range trials {
		trial.distance = 0
	}
	near(t, "the weight", learnMix(trials)[0].Weight, 0.5, 0.25)
}

// If a fold's own trials chose its weight, the one fold that favours the forest would be scored with a lower one.
func TestAFoldIsNotScoredWithWeightsThatItChose(t *testing.T) {
	trials := madeUpTrials(2000, 1, func(float64) float64 { return 1 })
	before := crossFit(trials, unbounded)
	for _, trial := range trials {
		if trial.fold == 0 {
			trial.observed = trial.trees[knots/2]
			trial.weigh()
		}
	}
	for i, after := range crossFit(trials, unbounded) {
		if changed := after.weight != before[i].weight; changed != (after.fold != 0) {
			t.Fatalf("the weight in fold %d went from %v to %v", after.fold, before[i].weight, after.weight)
		}
	}
}

func TestTheCopulaRecoversASimulatedCovariance(t *testing.T) {
	const perFold, longest = 700, 300
	covariance := func(d float64) float64 { return 0.3*math.Exp(-d/15) + 0.4*math.Exp(-d/100) }
	rng := random.New(1)
	x, y := make([]float64, perFold), make([]float64, perFold)
	k := mat.NewSymDense(perFold, nil)
	for i := range x {
		x[i] = 10 * float64(i) // a row of cells
		for j := range i {
			k.SetSym(i, j, covariance(math.Hypot(x[i]-x[j], y[i]-y[j])))
		}
		k.SetSym(i, i, 1)
	}
	var root mat.Cholesky
	var lower mat.TriDense
	root.Factorize(k)
	root.LTo(&lower)
	var errors []located
	for fold := range siteFolds { // independent fields at the same places, so that pairs across folds would halve it
		normals := make([]float64, perFold)
		for i := range normals {
			normals[i] = rng.NormFloat64()
			row := lower.RawTriangular().Data[i*perFold:][:i+1]
			errors = append(errors, located{x[i], y[i], floats.Dot(row, normals[:i+1]), fold})
		}
	}
	s := learnCopula(errors, longest)
	for _, d := range []float64{10, 30, 100, 300} {
		var got float64
		for i, share := range s.Shares {
			got += share * math.Exp(-s.Decays[i]*d)
		}
		near(t, "the covariance", got, covariance(d), 0.05)
	}
}

func TestHeldOutSitesLieAsFarFromLiDARAsTheGroundDoes(t *testing.T) {
	for _, gap := range []float64{200, 600} {
		var x, y []float64
		for i := range 4 * 8 * 400 { // eight strips of four rows
			x, y = append(x, float64(i%400)*20), append(y, float64(i/400%4)*20+float64(i/1600)*(gap+60))
		}
		b, ok := chooseBlocks(x, y, random.New(1))
		_, foldOf, _ := b.deal(x, y)
		var mean float64
		probes := sample(dataset.Rows(0, len(x)), 200, random.New(2))
		for _, i := range probes {
			least := math.Inf(1)
			for j := range x {
				if foldOf[j] != foldOf[i] {
					least = min(least, math.Hypot(x[i]-x[j], y[i]-y[j]))
				}
			}
			mean += least / float64(len(probes))
		}
		// Between the strips the mean distance is a quarter of the gap, and the margin around them adds to it.
		if !ok || mean < gap/5 || mean > gap {
			t.Errorf("with gaps of %v m, held-out sites lie %v m from the rest (%v)", gap, mean, ok)
		}
	}
}

// A species is present on one plot in twenty, which the forest knows. The process spreads a little of it everywhere.
func TestTheBlendOfARareSpeciesKeepsItsMean(t *testing.T) {
	s, rng := support{dataset.Sqrt, true}, random.New(1)
	truth := func(z float64) float32 { return float32(10 * max(z-1.645, 0)) }
	var both parts
	for k := range both.trees {
		both.trees[k] = truth(knotScore(k))
	}
	both.process = normalCurve(0.3, 0.5, s)
	both.compare()
	for _, weight := range []float64{0.25, 0.5, 1} {
		average := recipe{Weight: weight}.average(&both)
		want := weight*both.process.mean() + (1-weight)*both.trees.mean()
		near(t, "the mean with the forest's shape", average.mean(), want, 0.05*want)
	}
	trials := make([]*trial, 1000)
	for i := range trials {
		trials[i] = &trial{parts: both, observed: truth(rng.NormFloat64()), block: i, tie: rng.Float64()}
		trials[i].weigh()
	}
	blend := distribution{floor: s.floor()}
	learnMix(trials)[0].apply(&blend, &both)
	near(t, "the calibrated mean", blend.mean(), both.trees.mean(), 0.3*both.trees.mean())
}
