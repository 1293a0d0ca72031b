package gibbs

import (
	"math"

	"sfmap/internal/engine/kernel"
)

// An overrelaxer carries the parameters and the factors together along the ridges of the posterior.
//
// Given the factors, ψ and Θ are known far better than the data know them, and given those the factors are too, so
// Gibbs steps between the two take a random walk. Here the factors are confined to linear combinations of the columns
// [V A], which needs only the sums, and each side in turn is reflected through the centre of its conditional
// distribution instead of drawn from it (Adler 1981; Neal 1998). Reflections keep their direction from one cycle to
// the next, so N cycles go about as far as N² Gibbs steps.
type overrelaxer struct {
	*Chain
	fixed []int // the columns that the factors may take in: the intercept, those in Shear, and A

	// The sums as they were at the start: each G_k and then V'V, end to end, and V'Z.
	grams, cross []float64
	// factors is q × u: the present factors, as combinations of the columns at the start.
	factors []float64

	// The axes are directions in the space of factors along which the data and the prior hold them independently.
	// Row i of axes is the i-th direction g, and row i of scores is the factors' coordinate along it, like factors.
	axes, duals, scores []float64
	weighted            []float64 // q × h: Λ'Ψ⁻¹

	work struct {
		square, precision, product, gradient, stacked, step, shares, bands []float64
	}
}

func newOverrelaxer(c *Chain) *overrelaxer {
	o := &overrelaxer{Chain: c}
	for i := range c.passes.moving() - c.q {
		o.fixed = append(o.fixed, c.passes.column(i))
	}
	u, q, w := c.u, c.q, &o.work
	for slice, size := range map[*[]float64]int{
		&o.grams: (q + 1) * u * u, &o.cross: u * c.h, &o.factors: q * u, &o.axes: q * q, &o.duals: q * q,
		&o.scores: q * u, &o.weighted: q * c.h, &w.square: u * u, &w.precision: u * u, &w.product: q * u,
		&w.gradient: u, &w.stacked: (q + 1) * u, &w.step: u, &w.shares: q + 1, &w.bands: c.h,
	} {
		*slice = make([]float64, size)
	}
	return o
}

// run makes some cycles of reflections. It must be an iteration's last move, as it leaves the G_k out of date.
func (o *overrelaxer) run(cycles int) {
	u, first := o.u, o.data.p
	for k, g := range o.sums.g {
		copy(o.grams[k*u*u:], g)
	}
	copy(o.grams[o.q*u*u:], o.sums.s)
	copy(o.cross, o.sums.t)
	clear(o.factors)
	for k := range o.q {
		o.factors[k*u+first+k] = 1
	}
	for range cycles {
		o.findAxes()
		for i := range o.q {
			o.reflectFactors(i)
		}
		o.updateSums()
		o.reflectParameters()
	}
	kernel.Multiply(o.work.product, o.factors, o.sums.transform, u)
	copy(o.sums.transform[first*u:], o.work.product)
}

// findAxes diagonalises the data's precision for a site's factors, Λ'Ψ⁻¹Λ, together with the prior's typical one.
// The axis that the data hold most firmly comes first. The axes depend on the parameters alone.
func (o *overrelaxer) findAxes() {
	q, h, p := o.q, o.h, o.data.p
	sd, information := o.work.shares[:q], o.work.square[:q*q]
	for k := range q {
		sd[k] = math.Exp(-o.passes.current.logDet[k] / float64(o.W.Sites))
		for j, loading := range o.row(p + k) {
			o.weighted[k*h+j] = loading / o.Psi[j]
		}
		for l := range k + 1 {
			v := kernel.Inner(o.row(p+l), o.weighted[k*h:]) * sd[k] * sd[l]
			information[k*q+l], information[l*q+k] = v, v
		}
	}
	principalAxes(o.axes, information, q)
	for i, v := range o.axes {
		o.axes[i], o.duals[i] = v*sd[i%q], v/sd[i%q]
	}
	kernel.Multiply(o.scores, o.duals, o.factors, o.u)
}

// reflectFactors replaces the factors' score f on axis i by ρf plus a combination of the fixed columns and of the
// later axes' scores. The earlier axes' scores are left out, as they have taken in this one: doing both would
// reflect the pair's correlation twice.
//
// With k other columns, the log density is a quadratic in all the coefficients plus (n − k − 1) log ρ.
func (o *overrelaxer) reflectFactors(i int) {
	u, g := o.u, o.axes[i*o.q:][:o.q]
	size := len(o.fixed) + o.q - i
	precision, step := o.work.precision[:size*size], o.work.step[:size]
	o.expand(g)
	o.restrict(precision, step, i)
	others := kernel.Factorize(precision, step, dependentColumn) - 1
	last, power := size-1, float64(o.W.Sites-others-1)
	inverse := precision[last*size+last]
	if power <= 0 || !(inverse > 0) {
		return
	}
	root := 1 / inverse
	rho, logRatio := orbit{quadratic: root * root, linear: root * (root + step[last]), power: power}.reflection()
	if !(logRatio > -o.rng.ExpFloat64()) {
		rho = 1
	}
	for a := range step {
		step[a] *= 2
	}
	step[last] = root * (rho - 1)
	kernel.BackSolve(precision, step)

	change := o.work.gradient
	clear(change)
	for a, l := range o.fixed {
		change[l] = step[a]
	}
	for a, t := range step[len(o.fixed):] {
		kernel.AddScaled(change, t, o.scores[(o.q-1-a)*u:][:u])
	}
	for k, share := range g {
		kernel.AddScaled(o.factors[k*u:], share, change)
	}
}

// dependentColumn is the share of its length below which a column counts as a combination of those before it.
// The G_k are summed in float32, so what is left of such a column is mostly rounding.
const dependentColumn = 1e-4

// expand finds the gradient and the negative Hessian of the log density, for adding any of the columns to the
// factors in the proportions g. It leaves them in work.gradient and work.square.
func (o *overrelaxer) expand(g []float64) {
	u, q, w := o.u, o.q, &o.work
	kernel.Multiply(w.bands, g, o.weighted, o.h)
	// The last row of stacked is the combination Θ·bands of the present columns, in terms of the starting ones.
	fitted, information := w.stacked[q*u:], 0.0
	clear(fitted)
	for l := range o.data.p {
		fitted[l] = kernel.Inner(o.row(l), w.bands)
	}
	for k, share := range g {
		factor, pull := o.factors[k*u:][:u], kernel.Inner(o.row(o.data.p+k), w.bands)
		kernel.AddScaled(fitted, pull, factor)
		information += share * pull
		for l, v := range factor {
			w.stacked[k*u+l] = share * v
		}
		w.shares[k] = share * share
	}
	w.shares[q] = information
	kernel.Multiply(w.square, w.shares, o.grams, u*u)
	kernel.Multiply(w.gradient, w.stacked, o.grams, u)
	for l, v := range w.gradient {
		w.gradient[l] = kernel.Inner(w.bands, o.cross[l*o.h:]) - v
	}
}

// restrict sets the upper triangle of precision, and gradient, to those of expand for the columns that axis i may
// take in: the fixed ones, and then the scores from the last axis back to its own.
func (o *overrelaxer) restrict(precision, gradient []float64, i int) {
	u, w, size := o.u, &o.work, len(gradient)
	for a, l := range o.fixed {
		gradient[a] = w.gradient[l]
		row, from := precision[a*size:][:size], w.square[l*u:][:u]
		for b := a; b < len(o.fixed); b++ {
			row[b] = from[o.fixed[b]]
		}
	}
	kernel.Multiply(w.product[i*u:], o.scores[i*u:], w.square, u)
	for axis := i; axis < o.q; axis++ {
		a, product := size-1-(axis-i), w.product[axis*u:][:u]
		gradient[a] = kernel.Inner(w.gradient, o.scores[axis*u:])
		for b, l := range o.fixed {
			precision[b*size+a] = product[l]
		}
		for later := axis; later < o.q; later++ {
			precision[(size-1-(later-i))*size+a] = kernel.Inner(product, o.scores[later*u:])
		}
	}
}

// reflection returns the mirror image of s = 1 in the mode of the density s^power exp(linear·s − quadratic·s²/2),
// and the log of the density there over that at 1, which a Metropolis test needs as the density is not quite
// symmetric. That is NaN, and so fails any test, if the image is negative.
func (o orbit) reflection() (s, logRatio float64) {
	s = 2*o.centre(o.power) - 1
	return s, o.power*math.Log(s) + (s-1)*(o.linear-o.quadratic*(s+1)/2)
}

// updateSums brings V'V and V'Z up to date with the present factors.
func (o *overrelaxer) updateSums() {
	u, p, s := o.u, o.data.p, o.sums.s
	kernel.Multiply(o.sums.t[p*o.h:o.c*o.h], o.factors, o.cross, o.h)
	kernel.Multiply(o.work.product, o.factors, o.grams[o.q*u*u:], u)
	for k := range o.q {
		product := o.work.product[k*u:][:u]
		for l := range p + k + 1 {
			v := product[l]
			if l >= p {
				v = kernel.Inner(product, o.factors[(l-p)*u:])
			}
			s[(p+k)*u+l], s[l*u+p+k] = v, v
		}
	}
}

// reflectParameters reflects Θ, and then each ψ.
func (c *Chain) reflectParameters() {
	r := c.regression()
	r.Update(nil, &c.small.scratch)
	if c.holdsNoise() {
		return
	}
	r.ResidualSquares(c.small.squares, &c.small.scratch)
	for j, squares := range c.small.squares {
		c.reflectNoise(j, squares)
	}
}

// reflectNoise reflects x = ψ_j^(−1/2) through its conditional mode, given the band's residual sum of squares.
// The density is x^(records−2) exp(−x² squares/2) times a factor from the half-t prior, and nearly normal.
// A Metropolis test makes the step exact.
func (c *Chain) reflectNoise(j int, squares float64) {
	d := orbit{quadratic: squares / c.Psi[j], power: float64(c.data.records - 2)}
	ratio, logRatio := d.reflection()
	psi, scale := c.Psi[j]/(ratio*ratio), NoiseFreedom*c.model.NoiseScale*c.model.NoiseScale
	prior := (scale + c.Psi[j]) / (scale + psi)
	if psi >= c.model.Floor[j] && logRatio+(NoiseFreedom+1)/2.0*math.Log(prior) > -c.rng.ExpFloat64() {
		c.Psi[j] = psi
	}
}
