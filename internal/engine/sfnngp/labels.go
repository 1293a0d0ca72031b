package sfnngp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/sfnngp/gibbs"
)

// labels give a draw's factors their order and signs, which the model leaves open.
// Factor k as it is reported is sign[k] times the chain's factor order[k].
type labels struct {
	order []int
	sign  []float32
}

func newLabels(q int) labels {
	l := labels{make([]int, q), make([]float32, q)}
	for k := range q {
		l.order[k], l.sign[k] = k, 1
	}
	return l
}

// relabel puts free factors in order of falling range, and signs each to agree with the
// factor of the chains' common start that it is most like. Triangular loadings label themselves.
func (c *Chain) relabel() labels {
	layout := c.stage.layout
	if layout.Triangular {
		return c.labels
	}
	slices.SortFunc(c.labels.order, func(a, b int) int { return cmp.Or(cmp.Compare(c.gibbs.Phi[a], c.gibbs.Phi[b]), a-b) })
	for k, from := range c.labels.order {
		loadings, closest := c.gibbs.Theta[layout.Loading(0, from):][:layout.Modelled], 0.0
		for _, reference := range c.stage.start.loadings {
			agreement := floats.Dot(loadings, reference) / floats.Norm(reference, 2)
			if math.Abs(agreement) > math.Abs(closest) {
				closest = agreement
			}
		}
		c.labels.sign[k] = float32(math.Copysign(1, closest))
	}
	return c.labels
}

func (l labels) factor(w kernel.Field, site, k int) float32 {
	return l.sign[k] * *w.At(site, l.order[k])
}

// write fills the Θ, ψ and φ of a row.
func (l labels) write(row []float32, layout *Layout, c *gibbs.Chain) {
	for i, v := range c.Theta {
		row[i] = float32(v)
	}
	for j, psi := range c.Psi {
		row[layout.Noise(j)] = float32(psi)
	}
	for k, from := range l.order {
		row[layout.Decay(k)] = float32(c.Phi[from])
		for j := range layout.Modelled {
			row[layout.Loading(j, layout.Inherited+k)] = l.sign[k] * float32(c.Theta[layout.Loading(j, layout.Inherited+from)])
		}
	}
}
