package gibbs

import "sfmap/internal/engine/kernel"

// drawParameters draws the parameters that have conjugate full conditionals.
func (c *Chain) drawParameters() {
	if !c.moves.noConjugate {
		c.drawCoefficients()
		if !c.holdsNoise() {
			c.drawNoise()
		}
		c.drawLoadingScales()
	}
}

// regression returns the regressions of the bands on V, at the present sums and parameters.
func (c *Chain) regression() kernel.Regression {
	prior := c.small.prior[:c.c]
	for l := range prior {
		prior[l] = c.precision(l)
	}
	return kernel.Regression{
		Theta: c.Theta, Free: c.model.Free, Prior: prior, Noise: c.Psi,
		Gram: c.sums.s, Stride: c.u, Cross: c.sums.t, Total: c.sums.zz,
	}
}

// drawCoefficients draws each band's free entries of Θ.
func (c *Chain) drawCoefficients() {
	normals := c.small.normals[:len(c.Theta)]
	for i := range normals {
		normals[i] = c.rng.NormFloat64()
	}
	r := c.regression()
	r.Update(normals, &c.small.scratch)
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
	return c.sums.t[l*c.h+j] - kernel.Inner(theta, c.sums.s[l*c.u:])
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
	r := c.regression()
	r.ResidualSquares(c.small.squares, &c.small.scratch)
	for j, squares := range c.small.squares {
		inverseA := c.rng.Gamma((nu+1)/2.0, nu/c.Psi[j]+1/(scale*scale))
		shape, rate := float64(nu+c.data.records)/2, nu*inverseA+squares/2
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
