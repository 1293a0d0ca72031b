package kernel

import "math"

// Patterns are neighbourhoods, each of M neighbours and then the site itself, given by their distances.
type Patterns struct {
	M int
	// Distances lists the distances that occur. A neighbour that is absent is infinitely far from all.
	Distances []float64
	// Pairs holds for each pattern the index in Distances of every pair (i, j < i), row by row.
	Pairs []uint16
	// Counts holds the number of sites that have each pattern.
	Counts []int32
}

const (
	// Correlations and weights that are negligible become zero, to keep clear of slow denormal numbers.
	maxExponent = 30
	minWeight   = 1e-12
	// minPivot guards the factorisation against neighbours that all but coincide.
	minPivot = 1e-14
)

// Weights finds the whitening weights of each pattern under the correlations exp(−φ d), one φ per lane.
// With w ~ N(b'w_N, F) given the neighbours, they are (−b, 1)/√F, stored in dst as [pattern][M+1][Lanes].
// It returns the sum over sites of log(1/√F). Only the first lanes need be right.
func Weights(dst []float32, p *Patterns, phi *[Lanes]float64, lanes int, s *Scratch) [Lanes]float64 {
	size := p.M + 1
	dst = dst[:len(p.Counts)*size*Lanes]
	work := s.take((len(p.Distances) + size*size + 2*size + 1) * Lanes)
	if active != Portable {
		return weightsVector(dst, p, phi, work)
	}
	var logs [Lanes]float64
	rho, work := work[:len(p.Distances)], work[len(p.Distances):]
	for k := range lanes {
		for i, d := range p.Distances {
			if rho[i] = 0; phi[k]*d < maxExponent {
				rho[i] = math.Exp(-phi[k] * d)
			}
		}
		for t, count := range p.Counts {
			a := lastRowOfInverse(rho, p.Pairs[t*size*p.M/2:], size, work)
			for j, v := range a {
				if math.Abs(v) < minWeight {
					v = 0
				}
				dst[(t*size+j)*Lanes+k] = float32(v)
			}
			logs[k] += float64(count) * math.Log(float64(float32(a[p.M])))
		}
	}
	return logs
}

// lastRowOfInverse returns the last row of L⁻¹, where LL' is the correlation matrix that pairs picks from rho.
func lastRowOfInverse(rho []float64, pairs []uint16, size int, work []float64) []float64 {
	l, a := work[:size*size], work[size*size:size*size+size] // l's diagonal holds the inverses of L's
	for i := range size {
		row, pivot := l[i*size:][:i+1], 1.0
		for j := range i {
			v := rho[pairs[i*(i-1)/2+j]]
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

// Blend copies the lanes of src whose bit is set in mask into dst.
func Blend(dst, src []float32, mask uint) {
	src = src[:len(dst)]
	if active != Portable {
		blendVector(dst, src, mask)
		return
	}
	for k := range Lanes {
		if mask>>k&1 == 1 {
			for i := k; i < len(dst); i += Lanes {
				dst[i] = src[i]
			}
		}
	}
}
