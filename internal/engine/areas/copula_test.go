package areas

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/random"
)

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
	var errors []SiteError
	for fold := range holdout.SquareFolds { // independent fields at the same places, so that pairs across folds would halve it
		normals := make([]float64, perFold)
		for i := range normals {
			normals[i] = rng.NormFloat64()
			row := lower.RawTriangular().Data[i*perFold:][:i+1]
			z := floats.Dot(row, normals[:i+1])
			errors = append(errors, SiteError{X: x[i], Y: y[i], Error: 3*z + 0.5*(z*z-1), Fold: fold, Slope: 3,
				Bend: 0.5 * math.Sqrt2})
			errors[len(errors)-1].Score = 0.7 * z // as where the intervals are too wide
		}
	}
	s := LearnCopula(errors, longest)
	for _, d := range []float64{10, 30, 100, 300} {
		var got float64
		for i, share := range s.Shares {
			got += share * math.Exp(-s.Decays[i]*d)
		}
		if math.Abs(got-covariance(d)) > 0.05 {
			t.Errorf("the covariance at %v m is %v, want %v", d, got, covariance(d))
		}
	}
}
