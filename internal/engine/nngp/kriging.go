package nngp

import (
	"math"
	"slices"

	"sfmap/internal/engine/kernel"
)

// A Kriging finds the weights of one place on its neighbours. Its zero value is ready for Place.
type Kriging struct {
	m         int
	distances []float64
	weights   []float32
	scratch   kernel.Scratch
}

// Place sets the place, and its neighbours among the sites at (xs, ys).
func (k *Kriging) Place(x, y float64, neighbors []int, xs, ys []float64) {
	k.m, k.distances = len(neighbors), AppendDistances(k.distances[:0], x, y, neighbors, xs, ys)
	k.weights = kernel.Resize(k.weights, (k.m+1)*kernel.Lanes)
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
	m := k.m
	for group := range slices.Chunk(phi, kernel.Lanes) {
		kernel.Kriging(k.weights, k.distances, group, m, &k.scratch)
		for lane := range group {
			root := 1 / k.weights[m*kernel.Lanes+lane]
			for j := range m {
				dst[j] = -k.weights[j*kernel.Lanes+lane] * root
			}
			dst[m], dst = root*root, dst[m+1:]
		}
	}
}
