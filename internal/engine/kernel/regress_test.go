package kernel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/kernel"
)

// newRegression returns h regressions on five columns, with a third of the coefficients fixed, and their data.
func newRegression(h int) (r kernel.Regression, v, z *mat.Dense) {
	const n, c = 20, 5
	rng := rand.New(rand.NewPCG(9, uint64(h)))
	v, z = mat.NewDense(n, c, noise[float64](rng, n*c)), mat.NewDense(n, h, noise[float64](rng, n*h))
	var gram, cross mat.Dense
	gram.Mul(v.T(), v)
	cross.Mul(v.T(), z)
	r = kernel.Regression{
		Theta: noise[float64](rng, c*h), Prior: []float64{0, 1, 2, 0.5, 3},
		Gram: gram.RawMatrix().Data, Stride: c, Cross: cross.RawMatrix().Data,
	}
	for range c * h {
		r.Free = append(r.Free, rng.IntN(3) > 0)
	}
	for j := range h {
		r.Noise, r.Total = append(r.Noise, 0.1+rng.Float64()), append(r.Total, mat.Dot(z.ColView(j), z.ColView(j)))
	}
	return r, v, z
}

// A reflection leaves the density as it was, and a draw from the mean lowers it by half its normals' sum of squares.
func TestRegressionAgainstItsDensity(t *testing.T) {
	for _, h := range []int{3, 8, 13} {
		twins(t, 1e-10, func() []float64 {
			r, v, z := newRegression(h)
			scratch, squares := new(kernel.Scratch), make([]float64, h)
			energy := func() (sum float64) {
				var residuals mat.Dense
				residuals.Mul(v, mat.NewDense(len(r.Prior), h, r.Theta))
				residuals.Sub(z, &residuals)
				r.ResidualSquares(squares, scratch)
				for j, got := range squares {
					if want := mat.Dot(residuals.ColView(j), residuals.ColView(j)); math.Abs(got-want) > 1e-9 {
						t.Errorf("%s: a residual sum of squares is %v, want %v", kernel.Name(), got, want)
					}
					sum += got / r.Noise[j]
				}
				for i, theta := range r.Theta {
					sum += r.Prior[i/h] * theta * theta
				}
				return sum
			}
			start, before := slices.Clone(r.Theta), energy()
			if r.Update(nil, scratch); math.Abs(energy()-before) > 1e-8 || slices.Equal(start, r.Theta) {
				t.Errorf("%s: a reflection took −2 log density from %v to %v", kernel.Name(), before, energy())
			}
			r.Update(make([]float64, len(start)), scratch)
			want, normals := energy(), noise[float64](rand.New(rand.NewPCG(1, 1)), len(start))
			r.Update(normals, scratch)
			for i, free := range r.Free {
				if free {
					want += normals[i] * normals[i]
				} else if r.Theta[i] != start[i] {
					t.Errorf("%s: fixed coefficient %d moved", kernel.Name(), i)
				}
			}
			if math.Abs(energy()-want) > 1e-8 {
				t.Errorf("%s: a draw has −2 log density %v, want %v", kernel.Name(), energy(), want)
			}
			return r.Theta
		})
	}
}
