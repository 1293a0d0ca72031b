package gibbs

import "sfmap/internal/engine/numeric"

// drawParameters draws the parameters that have conjugate full conditionals.
func (c *Chain) drawParameters() {
	if !c.moves.noConjugate {
		c.drawCoefficients()
		c.drawNoise()
		c.drawLoadingScales()
	}
}

// drawCoefficients draws each band's free entries of Θ, with precision V'V/ψ_j plus the prior's.
func (c *Chain) drawCoefficients() {
	s := c.sums.s
	for j, psi := range c.Psi {
		free, fixed := c.small.index[:0], c.small.fixed[:0]
		for l := range c.c {
			if c.model.Free[l*c.h+j] {
				free = append(free, l)
			} else {
				fixed = append(fixed, l)
			}
		}
		n, weight := len(free), 1/psi
		precision, v := c.small.matrix[:n*n], c.small.vector[:n]
		for a, l := range free {
			v[a] = c.sums.t[l*c.h+j]
			for _, f := range fixed {
				v[a] -= s[l*c.u+f] * c.Theta[f*c.h+j]
			}
			v[a] *= weight
			for b, k := range free[:a+1] {
				precision[a*n+b] = s[l*c.u+k] * weight
			}
			precision[a*n+a] += c.precision(l)
		}
		DrawGaussian(v, precision, c.rng)
		for a, l := range free {
			c.Theta[l*c.h+j] = v[a]
		}
	}
}

// band copies band j's column of Θ into dst.
func (c *Chain) band(dst []float64, j int) []float64 {
	for l := range c.c {
		dst[l] = c.Theta[l*c.h+j]
	}
	return dst[:c.c]
}

// residualProduct returns the inner product of column l of V with the residuals of band j under the coefficients theta.
func (c *Chain) residualProduct(l, j int, theta []float64) float64 {
	return c.sums.t[l*c.h+j] - numeric.Dot(theta, c.sums.s[l*c.u:])
}

// residualSquares returns band j's residual sum of squares.
func (c *Chain) residualSquares(j int) float64 {
	theta, squares := c.band(c.small.vector, j), c.sums.zz[j]
	for l, v := range theta {
		squares -= v * (c.sums.t[l*c.h+j] + c.residualProduct(l, j, theta))
	}
	return max(squares, 0)
}

// drawNoise draws a | ψ ~ IG((ν+1)/2, ν/ψ + 1/A²), and then ψ | a ~ IG((ν+n)/2, ν/a + SS/2) above its floor.
func (c *Chain) drawNoise() {
	const nu = NoiseFreedom
	scale := c.model.NoiseScale
	for j := range c.h {
		inverseA := c.rng.Gamma((nu+1)/2.0, nu/c.Psi[j]+1/(scale*scale))
		shape, rate := float64(nu+c.data.records)/2, nu*inverseA+c.residualSquares(j)/2
		c.Psi[j] = 1 / c.rng.GammaBelow(shape, rate, 1/c.model.Floor[j])
	}
}

// freeLoadings returns the number of factor k's loadings that are sampled, and their sum of squares.
func (c *Chain) freeLoadings(k int) (count, squares float64) {
	free := c.free(c.data.p + k)
	for j, v := range c.row(c.data.p + k) {
		if free[j] {
			count++
			squares += v * v
		}
	}
	return count, squares
}

// drawLoadingScales draws each τ_k², where it is learned.
func (c *Chain) drawLoadingScales() {
	for k := range c.Variance {
		count, squares := c.freeLoadings(k)
		c.Variance[k] = 1 / c.rng.Gamma(ScaleShape+count/2, c.model.LoadingScale+squares/2)
	}
}
