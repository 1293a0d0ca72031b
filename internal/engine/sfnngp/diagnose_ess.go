package sfnngp

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// directLags is the number of lags past which a Fourier transform of all is cheaper than a sum for each.
const directLags = 200

// A covariance finds the autocovariances of centred chains.
type covariance struct {
	lags []float64
	fft  *fourier.FFT
}

// at returns the mean autocovariance of the chains of length n in v. Lags are asked for in order from 0.
func (c *covariance) at(v []float64, n, lag int) float64 {
	switch {
	case lag < directLags:
		sum := 0.0
		for start := 0; start < len(v); start += n {
			sum += floats.Dot(v[start:start+n-lag], v[start+lag:start+n])
		}
		return sum / float64(len(v))
	case lag == directLags:
		c.transform(v, n)
	}
	return c.lags[lag]
}

func (c *covariance) transform(v []float64, n int) {
	size := 2 << bits.Len(uint(n-1))
	if c.fft == nil || c.fft.Len() != size {
		c.fft, c.lags = fourier.NewFFT(size), make([]float64, size)
	}
	power, spectrum := make([]complex128, size/2+1), make([]complex128, size/2+1)
	for start := 0; start < len(v); start += n {
		clear(c.lags)
		copy(c.lags, v[start:start+n])
		for i, s := range c.fft.Coefficients(spectrum, c.lags) {
			power[i] += complex(real(s)*real(s)+imag(s)*imag(s), 0)
		}
	}
	floats.Scale(1/float64(size*len(v)), c.fft.Sequence(c.lags, power))
}

// effectiveSize sums the autocorrelations of centred chains in pairs,
// for as long as those are positive and decreasing (Geyer 1992).
func (c *covariance) effectiveSize(v []float64, n int, within, marginal float64) float64 {
	if n < 3 || !(marginal > 0) {
		return math.NaN()
	}
	rho := func(lag int) float64 { return 1 - (within-c.at(v, n, lag))/marginal }
	even, pair := 1.0, 1+rho(1)
	tau, ceiling := -1.0, math.Inf(1)
	for lag := 0; lag < n-5 && pair > 0; lag += 2 {
		ceiling = min(ceiling, pair)
		tau += 2 * ceiling
		even = rho(lag + 2)
		pair = even + rho(lag+3)
	}
	if even > 0 || pair >= 0 {
		tau += even
	}
	draws := float64(len(v))
	return draws / max(tau, 1/math.Log10(draws))
}
