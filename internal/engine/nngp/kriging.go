package nngp

import (
	"math"

	"sfmap/internal/engine/kernel"
)

// A Kriging finds the weights of one place on its neighbours. Its zero value is ready for Place.
type Kriging struct {
	pattern kernel.Patterns
	weights []float32
	scratch kernel.Scratch
}

// Place sets the place, and its neighbours among the sites at (xs, ys).
func (k *Kriging) Place(x, y float64, neighbors []int, xs, ys []float64) {
	m, p := len(neighbors), &k.pattern
	if p.M != m || p.Counts == nil {
		*p = kernel.Patterns{M: m, Counts: []int32{1}, Pairs: make([]uint16, m*(m+1)/2)}
		for i := range p.Pairs {
			p.Pairs[i] = uint16(i)
		}
		k.weights = make([]float32, (m+1)*kernel.Lanes)
	}
	p.Distances = AppendDistances(p.Distances[:0], x, y, neighbors, xs, ys)
}

// AppendDistances appends the lower triangle of the distances among a place's neighbours,
// row by row, and then a row for the place itself.
func AppendDistances(dst []float64, x, y float64, neighbors []int, xs, ys []float64) []float64 {
	for i := range len(neighbors) + 1 {
		xi, yi := x, y
		if i < len(neighbors) {
			xi, yi = xs[neighbors[i]], ys[neighbors[i]]
		}
		for _, j := range neighbors[:i] {
			dx, dy := xi-xs[j], yi-ys[j]
			dst = append(dst, math.Sqrt(dx*dx+dy*dy))
		}
	}
	return dst
}

// Solve sets dst, which is [len(phi)][m+1], to the weights b and then the variance F,
// for each decay in phi: given its neighbours, w at the place is N(b'w_N, F).
func (k *Kriging) Solve(dst []float32, phi []float64) {
	m := k.pattern.M
	for ; len(phi) > 0; phi = phi[min(len(phi), kernel.Lanes):] {
		lanes := [kernel.Lanes]float64{1, 1, 1, 1, 1, 1, 1, 1}
		used := copy(lanes[:], phi)
		kernel.Weights(k.weights, &k.pattern, &lanes, used, &k.scratch)
		for lane := range used {
			root := 1 / k.weights[m*kernel.Lanes+lane]
			for j := range m {
				dst[j] = -k.weights[j*kernel.Lanes+lane] * root
			}
			dst[m], dst = root*root, dst[m+1:]
		}
	}
}
