package gibbs

import (
	"math"

	"sfmap/internal/engine/kernel"
)

// rescaleNoise frees the bands whose noise variance ψ is near zero. There ψ and the factors w hold each other in
// place, so Gibbs steps barely move either. The move multiplies √ψ_j and band j's residuals e by the same number ρ,
// and shifts the factors so that the band's data are still reproduced: w += (1 − ρ) e g, where λ_j'g = 1.
// The Jacobian is ρⁿ.
func (c *Chain) rescaleNoise() {
	if c.moves.noNoiseScale || c.holdsNoise() {
		return
	}
	for i, j := range c.data.LowNoise {
		g := c.direction(j)
		if g == nil {
			continue
		}
		e := c.unit(c.c+i, 1)
		for m := range c.passes.moving() {
			if l := c.passes.column(m); l < c.c {
				e[l] = -c.Theta[l*c.h+j]
			}
		}
		r := c.noiseDensityOf(j, g, e)
		rho := math.Exp(c.rng.Slice(r.logDensity, 8/math.Sqrt(float64(c.W.Sites))))
		c.Psi[j] *= rho * rho
		c.spread(1-rho, g, e)
	}
}

// spread adds t·g times the combination e of the columns to the factors.
func (c *Chain) spread(t float64, g, e []float64) {
	shares := c.small.vector[:c.q]
	for k, share := range g {
		shares[k] = t * share
	}
	c.sums.spread(c.data.p, shares, e)
}

// direction returns the g with λ_j'g = 1 that the other bands and the prior resist least,
// or nil if the band has no loadings. It does not depend on ψ_j or w, so the move leaves it as it is.
func (c *Chain) direction(j int) []float64 {
	q, p := c.q, c.data.p
	g, precision, weighted := c.small.direction[:q], c.small.matrix[:q*q], c.small.other[:c.h]
	for k := range q {
		for b, psi := range c.Psi {
			weighted[b] = c.row(p + k)[b] / psi
		}
		weighted[j] = 0
		for l := range k + 1 {
			precision[k*q+l] = kernel.Inner(weighted, c.row(p+l))
		}
		precision[k*q+k] += math.Exp(2 * c.passes.current.logDet[k] / float64(c.W.Sites))
		g[k] = c.row(p + k)[j]
	}
	kernel.Forward(g, precision)
	length := kernel.Inner(g, g)
	if !(length > 1e-100) {
		return nil
	}
	kernel.Backward(g, precision)
	for k := range g {
		g[k] /= length
	}
	return g
}

// A quadratic is constant − 2·linear·t + square·t².
type quadratic struct{ constant, linear, square float64 }

func (f quadratic) at(t float64) float64 { return f.constant + (f.square*t-2*f.linear)*t }

// A noiseDensity is the log density of log ρ in rescaleNoise. Its quadratics are functions of t = 1 − ρ.
type noiseDensity struct {
	own, rest         quadratic // the band's sum of squares over ψ; the other bands', plus w'Qw
	power             float64
	psi, floor, scale float64
}

func (r *noiseDensity) logDensity(u float64) float64 {
	rho := math.Exp(u)
	psi := r.psi * rho * rho
	if psi < r.floor && u < 0 {
		return math.Inf(-1)
	}
	return r.power*u - (r.own.at(1-rho)/(rho*rho)+r.rest.at(1-rho))/2 -
		(NoiseFreedom+1)/2.0*math.Log1p(psi/(NoiseFreedom*r.scale*r.scale))
}

// noiseDensityOf returns the density for band j, direction g, and the residual with coefficients e.
func (c *Chain) noiseDensityOf(j int, g, e []float64) noiseDensity {
	// Of the power, one is the half-t prior's on the scale of log ψ.
	r := noiseDensity{psi: c.Psi[j], floor: c.model.Floor[j], scale: c.model.NoiseScale}
	r.power = float64(c.W.Sites - c.data.records + 1)
	for k, share := range g {
		qe := c.sums.combine(c.sums.g[k], c.u, e)
		r.rest.linear -= share * qe[c.data.p+k]
		r.rest.square += share * share * kernel.Inner(qe, e)
	}
	r.own.constant = c.residualSquares(j) / c.Psi[j]
	ve := c.small.vector
	copy(ve, c.sums.combine(c.sums.s, c.u, e))
	ee, products := kernel.Inner(ve, e), c.sums.combine(c.sums.t, c.h, e)
	for l := range c.c {
		kernel.AddScaled(products, -ve[l], c.row(l))
	}
	for b, product := range products {
		taken, form := 0.0, &r.rest
		for k, share := range g {
			taken += share * c.Theta[(c.data.p+k)*c.h+b]
		}
		if b == j {
			form = &r.own
		}
		form.linear += taken * product / c.Psi[b]
		form.square += taken * taken * ee / c.Psi[b]
	}
	return r
}
