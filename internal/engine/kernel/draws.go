package kernel

import "math"

// The kernels of prediction work on rows with a lane for each stored draw, padded to a multiple of Batch.

// A Term is one product in a sum of rows: the row that starts at Offset, times Scale.
type Term struct {
	Offset int32
	Scale  float32
}

// Combine sets each of the rows of dst to a sum of an equal share of the terms, whose rows lie in src.
func Combine(dst, src []float32, terms []Term, rows int) {
	if active != Portable {
		combineVector(dst, src, terms, rows)
		return
	}
	clear(dst)
	width, each := len(dst)/rows, len(terms)/rows
	for i, term := range terms {
		row := dst[i/each*width:][:width]
		for d, v := range src[term.Offset:][:width] {
			row[d] += term.Scale * v
		}
	}
}

// Dot sets dst to the sum over rows of a times b, lane by lane.
func Dot(dst, a, b []float32) {
	b = b[:len(a)]
	if active != Portable {
		dotVector(dst, a, b)
		return
	}
	clear(dst)
	for start := 0; start < len(a); start += len(dst) {
		for d := range dst {
			dst[d] += a[start+d] * b[start+d]
		}
	}
}

// Mixture evaluates the distribution and density of an equal mixture of the first n Gaussians at each x.
// The distribution's absolute error is below 10⁻⁶.
func Mixture(cdf, pdf, x, mean, variance []float32, n int) {
	if active != Portable {
		mixtureVector(cdf[:len(x)], pdf[:len(x)], x, mean[:Padded(n)], variance[:Padded(n)], n)
		return
	}
	for i, at := range x {
		var below, density float64
		for d := range n {
			scale := 1 / math.Sqrt(2*float64(variance[d]))
			z := float64(at-mean[d]) * scale
			below += math.Erfc(-z) / 2
			density += math.Exp(-z*z) * scale / math.SqrtPi
		}
		cdf[i], pdf[i] = float32(below/float64(n)), float32(density/float64(n))
	}
}

// Waves sets dst to the sum of amplitude × cos 2π(u x + v y + phase) over the waves,
// each of which is four rows: u, v, phase and amplitude.
func Waves(dst, waves []float32, x, y float32) {
	if active != Portable {
		wavesVector(dst, waves, x, y)
		return
	}
	clear(dst)
	n := len(dst)
	for ; len(waves) > 0; waves = waves[4*n:] {
		for d := range dst {
			turns := float64(waves[d])*float64(x) + float64(waves[n+d])*float64(y) + float64(waves[2*n+d])
			dst[d] += waves[3*n+d] * float32(math.Cos(2*math.Pi*(turns-math.Round(turns))))
		}
	}
}

// Bells sets dst, whose length is a multiple of Batch, to exp(−rate·d²), where d is the distance from a point to each
// centre. centres has a row for each of the point's dimensions. No bell falls below exp(−60).
func Bells(dst, centres, at []float32, rate float32) {
	centres = centres[:len(at)*len(dst)]
	if active != Portable {
		bellsVector(dst, centres, at, rate)
		return
	}
	for d := range dst {
		var square float32
		for k, v := range at {
			square += (centres[k*len(dst)+d] - v) * (centres[k*len(dst)+d] - v)
		}
		dst[d] = float32(math.Exp(-float64(min(rate*square, 60))))
	}
}
