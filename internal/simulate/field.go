// Package simulate makes data sets whose truth is known: the paper's simulation, which follows the
// model, and a forest, which does not.
package simulate

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Field draws a unit-variance Gaussian process with correlation exp(−φ d) on a lattice of side × side
// points a step apart, row by row. It embeds the lattice in a torus 2.5 times as wide, whose covariance
// the Fourier transform diagonalises (Wood and Chan 1994). The draw is exact but for negative
// eigenvalues, which are dropped. That moves no covariance by 10⁻⁴ at the paper's longest range.
func Field(side int, step, phi float64, rng *rand.Rand) []float64 {
	n := smoothSize(5 * side / 2)
	torus := spectrum(n, step*phi)
	for i, eigenvalue := range torus {
		s := math.Sqrt(max(real(eigenvalue), 0)) / float64(n)
		torus[i] = complex(s*rng.NormFloat64(), s*rng.NormFloat64())
	}
	transform2D(torus, n, side)
	field := make([]float64, side*side)
	for i := range field {
		field[i] = real(torus[i/side*n+i%side])
	}
	return field
}

// spectrum returns the eigenvalues of the correlation exp(−decay × steps) on an n × n torus.
func spectrum(n int, decay float64) []complex128 {
	c := make([]complex128, n*n)
	for i := range n {
		for j := range n {
			c[i*n+j] = complex(math.Exp(-decay*math.Hypot(float64(min(i, n-i)), float64(min(j, n-j)))), 0)
		}
	}
	transform2D(c, n, n)
	return c
}

// transform2D replaces the first columns of the n × n array a with those of its Fourier transform.
func transform2D(a []complex128, n, columns int) {
	fft := fourier.NewCmplxFFT(n)
	for i := range n {
		fft.Coefficients(a[i*n:(i+1)*n], a[i*n:(i+1)*n])
	}
	column := make([]complex128, n)
	for j := range columns {
		for i := range n {
			column[i] = a[i*n+j]
		}
		fft.Coefficients(column, column)
		for i := range n {
			a[i*n+j] = column[i]
		}
	}
}

// smoothSize returns the first length from n on that has no prime factor above 5, for a fast transform.
func smoothSize(n int) int {
	for n = max(n, 2); ; n++ {
		rest := n
		for _, p := range []int{2, 3, 5} {
			for rest%p == 0 {
				rest /= p
			}
		}
		if rest == 1 {
			return n
		}
	}
}
