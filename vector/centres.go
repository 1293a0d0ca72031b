package vector

import (
	"image"
	"math"
	"slices"
)

// Fill returns, for each cell of a window, whether its centre lies in the shape, which is in the grid's CRS.
// A centre on the border between two adjoining shapes belongs to exactly one of them.
func (s Shape) Fill(g Grid, w image.Rectangle) []bool {
	inside := make([]bool, w.Dx()*w.Dy())
	crossings := make([][]float64, w.Dy())
	// cells visits each run of cells whose centres lie in a ring.
	cells := func(ring Ring, visit func(from, to int)) {
		cross(g, ring, w, crossings)
		for row, at := range crossings {
			slices.Sort(at)
			for i := 0; i+1 < len(at); i += 2 {
				first, end := centersBetween(at[i], at[i+1], w.Min.X, w.Max.X)
				visit(row*w.Dx()+first-w.Min.X, row*w.Dx()+end-w.Min.X)
			}
			crossings[row] = at[:0]
		}
	}
	holeOf := make([]int32, len(inside)) // the last polygon, counted from 1, that has a hole at the cell
	for k, polygon := range s {
		if len(polygon.Rings) == 0 || !polygon.meets(g, w) {
			continue
		}
		for _, hole := range polygon.Rings[1:] {
			cells(hole, func(from, to int) {
				for i := from; i < to; i++ {
					holeOf[i] = int32(k + 1)
				}
			})
		}
		cells(polygon.Rings[0], func(from, to int) {
			for i := from; i < to; i++ {
				inside[i] = inside[i] || holeOf[i] != int32(k+1)
			}
		})
	}
	return inside
}

// cross appends, for each row of the window, where the ring's edges cross the line through its centres.
func cross(g Grid, ring Ring, w image.Rectangle, crossings [][]float64) {
	last := len(ring.X) - 1
	pu, pv := g.Position(ring.X[last], ring.Y[last])
	for i := range ring.X {
		u0, v0 := pu, pv
		pu, pv = g.Position(ring.X[i], ring.Y[i])
		u1, v1 := pu, pv
		if v1 < v0 { // so that both shapes along an edge round it alike
			u0, v0, u1, v1 = u1, v1, u0, v0
		}
		first, end := centersBetween(v0, v1, w.Min.Y, w.Max.Y)
		for row := first; row < end; row++ {
			at := u0 + (u1-u0)*(float64(row)+0.5-v0)/(v1-v0)
			crossings[row-w.Min.Y] = append(crossings[row-w.Min.Y], at)
		}
	}
}

// centersBetween returns the range of cells k within [lo, hi) for which from ≤ k + ½ < to.
func centersBetween(from, to float64, lo, hi int) (first, end int) {
	clamp := func(v float64) int { return int(min(max(v, float64(lo)), float64(hi))) }
	return clamp(math.Ceil(from - 0.5)), clamp(math.Ceil(to - 0.5))
}
