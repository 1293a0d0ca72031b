package kernel_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/nngp"
)

// TestWeightsAgainstFloat64 sets the float32 weights against Kriging's, from ranges of a hundredth of the sites'
// spacing to 100,000 times it, and with pairs of sites a millimetre apart. The error is measured as the
// variance that it adds to a whitened residual, whose own is 1.
func TestWeightsAgainstFloat64(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	var x, y []float64
	for i := range 400 {
		x, y = append(x, 2000*rng.Float64()), append(y, 2000*rng.Float64())
		if i%10 == 0 {
			x, y = append(x, x[len(x)-1]+0.001), append(y, y[len(y)-1])
		}
	}
	g, _ := nngp.New(x, y, 10)
	for _, phi := range []float64{3, 0.03, 3e-4, 3e-7} {
		twins(t, 1e-6, func() []float64 {
			weights, logDet := g.Weights([]float64{phi})
			for site := range g.Sites() {
				// Any float32 weights have this much error where the site all but coincides with a neighbour.
				rounding := 1e-6 * float64(*weights.At(int(g.Parents.Position[site])+g.Parents.M*kernel.Batch, 0))
				if variance := errorVariance(g, weights.Lane(0), site, phi); !(variance < 1e-8+rounding*rounding) {
					t.Fatalf("%s, φ = %v: site %d's error has variance %v", kernel.Name(), phi, site, variance)
				}
			}
			return logDet
		})
	}
}

func TestWeightsOfEverySize(t *testing.T) {
	eachSize(t, func(t *testing.T, q, m int) {
		twins(t, 2e-5, func() []float64 {
			p := newProblem(q, m)
			for i := range p.w.Sites {
				site, k := i, i%q
				if variance := errorVariance(p.graph, p.weights.Lane(k), site, p.phi[k]); !(variance < 1e-9) {
					t.Fatalf("%s: the error of factor %d at site %d has variance %v", kernel.Name(), k, site, variance)
				}
			}
			return p.logs
		})
	})
}

func errorVariance(g *nngp.Graph, weights kernel.Lane, site int, phi float64) (variance float64) {
	var members []int
	for _, parent := range g.Parents.Sites[site*g.Parents.M:][:g.Parents.M] {
		if int(parent) != site {
			members = append(members, int(parent))
		}
	}
	m := len(members)
	exact, errors := make([]float32, (m+1)*kernel.Lanes), make([]float64, m+1)
	distances := nngp.AppendDistances(nil, g.X[site], g.Y[site], members, g.X, g.Y)
	kernel.Kriging(exact, distances, []float64{phi}, m, new(kernel.Scratch))
	members = append(members, site)
	for j := range members {
		slot := j
		if j == m {
			slot = g.Parents.M
		}
		at := int(g.Parents.Position[site]) + slot*kernel.Batch
		errors[j] = float64(weights.Values[at*weights.Stride] - exact[j*kernel.Lanes])
	}
	for i, a := range members {
		for j, b := range members {
			variance += errors[i] * errors[j] * math.Exp(-phi*math.Hypot(g.X[a]-g.X[b], g.Y[a]-g.Y[b]))
		}
	}
	return variance
}

func TestWidelySharedWeightsAreKrigings(t *testing.T) {
	var x, y []float64
	for i := range 60 * 60 {
		x, y = append(x, float64(13*(i%60))), append(y, float64(13*(i/60)))
	}
	g, siteOf := nngp.New(x, y, 10)
	twins(t, 1e-7, func() []float64 {
		weights, logDet := g.Weights([]float64{1e-6})
		if variance := errorVariance(g, weights.Lane(0), int(siteOf[30*60+30]), 1e-6); !(variance < 1e-10) {
			t.Errorf("%s: an inner cell's error has variance %v", kernel.Name(), variance)
		}
		return logDet
	})
}
