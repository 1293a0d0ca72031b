package sfnngp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/sfnngp/gibbs"
)

// drawLatent draws w where plots have no LiDAR, from its kriging distribution updated by their variables.
func (c *Chain2) drawLatent(atPlots []float32) {
	s, l := c.stage, c.stage.layout
	q, theta := l.Inherited, c.gibbs.Theta
	precision, w := c.work[:q*q], c.work[q*q:]
	c.rng.Reset(c.key, streamLatent, uint64(c.gibbs.Iteration), 0)
	for i, place := range s.plotSites.latent {
		clear(precision)
		for k := range q {
			precision[k*q+k] = 1 / float64(atPlots[(l.Plots+i)*q+k])
			w[k] = precision[k*q+k] * float64(atPlots[place.plots[0]*q+k])
		}
		for _, plot := range place.plots {
			for j, y := range s.y[plot] {
				if math.IsNaN(y) {
					continue
				}
				residual := y - c.fitted(plot, j)
				for k := range q {
					weight := theta[l.Loading(j, k)] / c.gibbs.Psi[j]
					w[k] += weight * residual
					for m := range k + 1 {
						precision[k*q+m] += weight * theta[l.Loading(j, m)]
					}
				}
			}
		}
		gibbs.DrawGaussian(w, precision, c.rng)
		for _, plot := range place.plots {
			copy(c.w[plot*q:], w)
		}
	}
}

// realign carries Λ_y and the intercepts over to a new draw of stage 1, which may have sheared, turned
// and relabelled its factors. If Λ_z became Λ_z M, then Λ_y becomes Λ_y M; the mean over the plots stays.
func (c *Chain2) realign(row1 []float32) {
	l, stage1 := c.stage.layout, c.stage.stage1
	q := l.Inherited
	if q == 0 {
		return
	}
	h := stage1.Modelled
	next := make([]float64, len(c.last))
	for i := range q * h {
		next[i] = float64(row1[stage1.Loading(0, 0)+i])
	}
	for i, w := range c.w {
		next[q*h+i%q] += w / float64(l.Plots)
	}
	defer copy(c.last, next)
	if c.gibbs.Iteration == 0 {
		return
	}
	before, after := mat.NewDense(q, h, c.last[:q*h]), mat.NewDense(q, h, next[:q*h])
	var gram, cross, m, moved mat.Dense
	gram.Mul(before, before.T())
	cross.Mul(before, after.T())
	for k, ridge := 0, 1e-6*mat.Trace(&gram); k < q; k++ {
		gram.Set(k, k, gram.At(k, k)+ridge)
	}
	if m.Solve(&gram, &cross) != nil {
		return // the inner steps start from the old Λ_y instead
	}
	loadings := mat.NewDense(q, l.Modelled, c.gibbs.Theta[l.Loading(0, 0):l.Loading(0, q)])
	moved.Mul(m.T(), loadings)
	intercepts := c.gibbs.Theta[:l.Modelled]
	for k := range q {
		floats.AddScaled(intercepts, c.last[q*h+k], loadings.RawRowView(k))
		floats.AddScaled(intercepts, -next[q*h+k], moved.RawRowView(k))
	}
	loadings.Copy(&moved)
}
