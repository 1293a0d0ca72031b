package sfnngp

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
)

// A Mixture is a predictive distribution: on the model's scale, an equal mixture of a Gaussian for each draw.
// Its methods answer in the data's own units.
type Mixture struct {
	target         *linear
	n              int
	mean, variance []float32
	centre, spread float64 // the mixture's own mean and standard deviation, on the model's scale

	x, cdf, pdf [2 * crpsNodes]float32
}

// minVariance stands in for none, as of a factor at a site.
const minVariance = 1e-12

func newMixture(draws int) *Mixture {
	return &Mixture{n: draws, mean: make([]float32, kernel.Padded(draws)), variance: make([]float32, kernel.Padded(draws))}
}

func (m *Mixture) prepare() {
	var sum, squares float64
	for d, mean := range m.mean[:m.n] {
		if m.variance[d] < minVariance {
			m.variance[d] = minVariance
		}
		offset := float64(mean - m.mean[0])
		sum, squares = sum+offset, squares+(offset*offset+float64(m.variance[d]))
	}
	n := float64(m.n)
	m.centre, m.spread = float64(m.mean[0])+sum/n, math.Sqrt(squares/n-sum*sum/(n*n))
}

func (m *Mixture) evaluate(points int) {
	kernel.Mixture(m.cdf[:], m.pdf[:], m.x[:points], m.mean, m.variance, m.n)
}

// Quantiles implements Distribution.
func (m *Mixture) Quantiles(dst, levels []float64) {
	for first := 0; first < len(levels); first += levelsAtOnce {
		end := min(first+levelsAtOnce, len(levels))
		m.solve(dst[first:end], levels[first:end])
	}
}

// levelsAtOnce is the number of quantiles that one pass over the draws serves.
const levelsAtOnce = 8

// solve finds quantiles by Newton's method, in standard deviations from the mixture's mean. It starts from
// a Gaussian's quantiles, and bisects whenever a step would leave the bracket.
func (m *Mixture) solve(dst, levels []float64) {
	const maxSteps = 50
	var x, lo, hi [levelsAtOnce]float64
	widest := 0.0
	for _, level := range levels {
		// By Cantelli's inequality no distribution has its p quantile farther out than √(1/p − 1).
		widest = max(widest, math.Ceil(4*math.Sqrt(1/min(level, 1-level)-1))/4)
	}
	for i, level := range levels {
		x[i], lo[i], hi[i] = math.Round(1e6*distuv.UnitNormal.Quantile(level))/1e6, -widest, widest
	}
	for step, done := 0, false; step < maxSteps && !done; step++ {
		for i := range levels {
			m.x[i] = float32(m.centre + m.spread*x[i])
		}
		m.evaluate(len(levels))
		done = true
		for i, level := range levels {
			excess := float64(m.cdf[i]) - level
			if excess > 0 {
				hi[i] = x[i]
			} else {
				lo[i] = x[i]
			}
			next := x[i] - excess/(float64(m.pdf[i])*m.spread)
			if lo[i] <= next && next <= hi[i] {
				done = done && math.Abs(excess) < 2e-4 && math.Abs(next-x[i]) < 4e-3
			} else {
				next, done = (lo[i]+hi[i])/2, done && hi[i]-lo[i] < 1e-4
			}
			x[i] = next
		}
	}
	for i := range levels {
		dst[i] = m.target.value(m.centre + m.spread*x[i])
	}
}

// Moments returns the mean and standard deviation.
func (m *Mixture) Moments() (mean, sd float64) {
	t := m.target
	if t.Column < 0 {
		return t.Constant, 0
	}
	if t.Transform == dataset.None {
		return t.value(m.centre), t.Scale * m.spread
	}
	var first, second float64
	for d := range m.n {
		mu, v := t.Mean+t.Scale*float64(m.mean[d]), t.Scale*t.Scale*float64(m.variance[d])
		if t.Transform == dataset.Log {
			first, second = first+math.Exp(mu+v/2), second+math.Exp(2*mu+2*v)
			continue
		}
		// The second and fourth moments of max(N(μ, v), 0).
		s := math.Sqrt(v)
		above, edge := distuv.UnitNormal.CDF(mu/s), s*distuv.UnitNormal.Prob(mu/s)
		first += (mu*mu+v)*above + mu*edge
		second += (mu*mu*(mu*mu+6*v)+3*v*v)*above + mu*(mu*mu+5*v)*edge
	}
	mean = max(first, 0) / float64(m.n)
	return mean, math.Sqrt(max(second/float64(m.n)-mean*mean, 0))
}

// crpsNodes is the number of Gauss-Legendre nodes on each side of the observation.
const crpsNodes = 32

var legendreX, legendreW = func() (x, w [crpsNodes]float64) {
	quad.Legendre{}.FixedLocations(x[:], w[:], 0, 1)
	return x, w
}()

// CRPS returns the continuous ranked probability score, ∫ (F(x) − 1{x ≥ observed})² dx.
func (m *Mixture) CRPS(observed float64) float64 {
	t := m.target
	lo, hi := t.Mean+t.Scale*(m.centre-7*m.spread), t.Mean+t.Scale*(m.centre+7*m.spread)
	if t.Transform == dataset.Sqrt {
		lo, hi = max(lo, 0), max(hi, 0)
	}
	if t.Column < 0 {
		return math.Abs(observed - t.Constant)
	}
	// Outside (lo, hi) F is 0 or 1. Inside, the integral is taken on the transformed scale.
	inside := min(max(observed, t.Transform.Invert(lo)), t.Transform.Invert(hi))
	ends := [3]float64{lo, t.Transform.Apply(inside), hi}
	node := func(i int) (x, weight float64) {
		side, j := i/crpsNodes, i%crpsNodes
		length := ends[side+1] - ends[side]
		return ends[side] + length*legendreX[j], length * legendreW[j]
	}
	for i := range m.x {
		x, _ := node(i)
		m.x[i] = float32((x - t.Mean) / t.Scale)
	}
	m.evaluate(len(m.x))
	score := math.Abs(observed - inside)
	for i, cdf := range m.cdf {
		x, weight := node(i)
		switch t.Transform {
		case dataset.Sqrt:
			weight *= 2 * x
		case dataset.Log:
			weight *= math.Exp(x)
		default:
		}
		miss := float64(cdf) - float64(i/crpsNodes)
		score += weight * miss * miss
	}
	return score
}
