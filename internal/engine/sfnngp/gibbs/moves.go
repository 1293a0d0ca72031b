package gibbs

import (
	"math"

	"sfmap/internal/engine/kernel"
)

// mixFactors moves all sites' factors at once, along the directions that a sweep explores slowly.
// Each move is a Gibbs step on a group of transformations (Liu and Sabatti 2000), made on the sums alone.
func (c *Chain) mixFactors() {
	for k := range c.q {
		if !c.moves.noShear {
			c.shear(k)
		}
		if !c.moves.noScale {
			at := c.data.p + k
			o := c.orbitOf(k, c.sums.g[k][at*c.u+at])
			c.scale(k, math.Exp(c.rng.Slice(o.logDensity, 2/math.Sqrt(float64(c.W.Sites)))))
		}
		for l := range k {
			if c.rotates && !c.moves.noRotation {
				c.rotate(k, l)
			}
		}
	}
}

// shear draws t in w_k += Σ t_l v_l and θ_l −= t_l θ_k, over the other moving columns l of V.
// Where θ_lj is fixed it stays, and band j's fit changes instead. The log density is quadratic in t.
func (c *Chain) shear(k int) {
	at, g := c.data.p+k, c.sums.g[k]
	others := c.small.index[:0]
	for i := range c.passes.moving() {
		if l := c.passes.column(i); l != at && l < c.c {
			others = append(others, l)
		}
	}
	n, loadings := len(others), c.row(at)
	precision, t := c.small.matrix[:n*n], c.small.vector[:n]
	for a, l := range others {
		t[a] = -g[l*c.u+at]
		for b, m := range others[:a+1] {
			precision[a*n+b] = g[l*c.u+m]
		}
		theta, free, prior := c.row(l), c.free(l), c.precision(l)
		for j, lambda := range loadings {
			if free[j] {
				t[a] += prior * lambda * theta[j]
				precision[a*n+a] += prior * lambda * lambda
			} else if lambda != 0 {
				t[a] += lambda / c.Psi[j] * c.residualProduct(l, j, c.band(c.small.other, j))
				for b, m := range others[:a+1] {
					if !c.free(m)[j] {
						precision[a*n+b] += lambda * lambda / c.Psi[j] * c.sums.s[l*c.u+m]
					}
				}
			}
		}
	}
	DrawGaussian(t, precision, c.rng)

	coefficients := c.unit(at, 1)
	for a, l := range others {
		coefficients[l] = t[a]
		theta := c.row(l)
		for j, free := range c.free(l) {
			if free {
				theta[j] -= t[a] * loadings[j]
			}
		}
	}
	c.sums.replace(at, coefficients)
}

// unit returns coefficients that are zero but for v at l.
func (c *Chain) unit(l int, v float64) []float64 {
	coefficients := c.small.other[:c.u]
	clear(coefficients)
	coefficients[l] = v
	return coefficients
}

// An orbit is the log density of u = log s under w_k → s·w_k, free λ_k → λ_k/s and τ_k → τ_k/s,
// with the Jacobian: −quadratic·s²/2 + linear·s + power·u − inverse/(2s²).
type orbit struct{ quadratic, linear, power, inverse float64 }

func (o orbit) logDensity(u float64) float64 {
	s := math.Exp(u)
	return -o.quadratic*s*s/2 + o.linear*s + o.power*u - o.inverse/(2*s*s)
}

// centre returns an s near the mode, for a field of n sites. Whichever point of the orbit
// it is computed from, it names the same point, which is what makes the ridge move reversible.
func (o orbit) centre(n float64) float64 {
	return (o.linear + math.Sqrt(o.linear*o.linear+4*o.quadratic*n)) / (2 * o.quadratic)
}

// orbitOf returns factor k's orbit, given w_k'Q_k w_k.
func (c *Chain) orbitOf(k int, quadratic float64) orbit {
	at := c.data.p + k
	o := orbit{quadratic: quadratic, power: float64(c.W.Sites)}
	if c.model.LoadingScale > 0 {
		// λ/τ does not move, so of the loadings' prior only τ's own part counts.
		o.power += 2 * ScaleShape
		o.quadratic += 2 * c.model.LoadingScale / c.Variance[k]
	} else {
		count, squares := c.freeLoadings(k)
		o.power -= count
		o.inverse = squares * c.precision(at)
	}
	free := c.free(at)
	for j, lambda := range c.row(at) {
		if !free[j] && lambda != 0 {
			own := lambda * lambda * c.sums.s[at*c.u+at] / c.Psi[j]
			o.quadratic += own
			o.linear += own + lambda*c.residualProduct(at, j, c.band(c.small.other, j))/c.Psi[j]
		}
	}
	return o
}

// scale moves factor k along its orbit.
func (c *Chain) scale(k int, s float64) {
	at := c.data.p + k
	loadings := c.row(at)
	for j, free := range c.free(at) {
		if free {
			loadings[j] /= s
		}
	}
	if c.model.LoadingScale > 0 {
		c.Variance[k] /= s * s
	}
	c.sums.replace(at, c.unit(at, s))
}

// rotate turns the pair (w_k/σ_k, w_l/σ_l), and the loadings with it. σ is the geometric mean of √F:
// at short distances the factors differ in little else, so this is the turn that the data leave most open.
// Twice the angle is von Mises.
func (c *Chain) rotate(k, l int) {
	a, b := c.data.p+k, c.data.p+l
	logDet := c.passes.current.logDet
	ratio := math.Exp((logDet[l] - logDet[k]) / float64(c.W.Sites)) // σ_k/σ_l
	aa, ab, bb := kernel.Inner(c.row(a), c.row(a)), kernel.Inner(c.row(a), c.row(b)), kernel.Inner(c.row(b), c.row(b))

	// Factor k's terms are a quadratic form in (cos, sin), and factor l's in (−sin, cos).
	form := func(g []float64, prior, u, v float64) (difference, cross float64) {
		first := g[a*c.u+a]*u*u + prior*aa/(u*u)
		second := g[b*c.u+b]*v*v + prior*bb/(v*v)
		return first - second, g[a*c.u+b]*u*v + prior*ab/(u*v)
	}
	dk, xk := form(c.sums.g[k], c.precision(a), 1, ratio)
	dl, xl := form(c.sums.g[l], c.precision(b), 1/ratio, 1)
	sin, cos := math.Sincos(c.rng.VonMises((dl-dk)/4, (xl-xk)/2) / 2)

	c.sums.mixPair(a, b, pairMap{cos, sin * ratio, -sin / ratio, cos})
	pairMap{cos, sin / ratio, -sin * ratio, cos}.rows(c.Theta, c.h, a, b)
}
