package kernel

import "math"

const (
	// Correlations and weights that are negligible become zero, to keep clear of slow denormal numbers.
	maxExponent = 30
	minWeight   = 1e-12
	// minPivot guards the factorisation against neighbours that all but coincide.
	minPivot = 1e-14
)

// Kriging finds the whitening weights of one place on its m neighbours, in float64, under the correlations exp(−φ d)
// for up to Lanes decays φ. With w ~ N(b'w_N, F) given the neighbours, they are (−b, 1)/√F, stored as [m+1][Lanes].
//
// distances holds those of every pair (i, j < i) among the neighbours and then the place itself, row by row.
func Kriging(dst []float32, distances, phi []float64, m int, s *Scratch) {
	size := m + 1
	dst, distances = dst[:size*Lanes], distances[:size*m/2]
	work := s.take((len(distances) + size*size + 2*size + 1) * maxDoubles)
	if active != Portable {
		var lanes [Lanes]float64
		for k := copy(lanes[:], phi); k < Lanes; k++ {
			lanes[k] = 1
		}
		krigingVector(dst, distances, lanes, len(phi), m, work)
		return
	}
	rho, work := work[:len(distances)], work[len(distances):]
	for k, decay := range phi {
		for i, d := range distances {
			if rho[i] = 0; decay*d < maxExponent {
				rho[i] = math.Exp(-decay * d)
			}
		}
		for j, v := range lastRowOfInverse(rho, size, work) {
			if math.Abs(v) < minWeight {
				v = 0
			}
			dst[j*Lanes+k] = float32(v)
		}
	}
}

// lastRowOfInverse returns the last row of L⁻¹, where LL' is the correlation matrix with the lower triangle rho.
func lastRowOfInverse(rho []float64, size int, work []float64) []float64 {
	l, a := work[:size*size], work[size*size:size*size+size] // l's diagonal holds the inverses of L's
	for i := range size {
		row, pivot := l[i*size:][:i+1], 1.0
		for j := range i {
			v := rho[i*(i-1)/2+j]
			for k, above := range l[j*size:][:j] {
				v -= row[k] * above
			}
			row[j] = v * l[j*size+j]
			pivot -= row[j] * row[j]
		}
		row[i] = 1 / math.Sqrt(max(pivot, minPivot))
	}
	a[size-1] = l[size*size-1]
	for j := size - 2; j >= 0; j-- {
		v := 0.0
		for i := j + 1; i < size; i++ {
			v -= a[i] * l[i*size+j]
		}
		a[j] = v * l[j*size+j]
	}
	return a
}
