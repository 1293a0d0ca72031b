package neighbor

import (
	"cmp"
	"math"
	"slices"
)

// RowOrder returns the indices of the points from north to south, and within a row from west to east.
// In this order most cells of a raster have the same pattern of earlier neighbours.
func RowOrder(x, y []float64) []int {
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		if y[i] != y[j] {
			return cmp.Compare(y[j], y[i])
		}
		return cmp.Or(cmp.Compare(x[i], x[j]), i-j)
	})
	return order
}

// CoarseToFine returns the indices of the points in an order close to max-min order:
// a thin, even cover first, then ever finer ones. Early points thus have distant neighbours,
// which makes a nearest-neighbour process on scattered points closer to the full one.
//
// Each level of a quadtree takes, from every cell that has no point yet, the one nearest its centre.
// The first level is the coarsest that has a cell for every 64 points.
func CoarseToFine(x, y []float64) []int {
	const depth = 31
	if len(x) == 0 {
		return nil
	}
	x0, y0 := slices.Min(x), slices.Min(y)
	side := max(slices.Max(x)-x0, slices.Max(y)-y0, math.SmallestNonzeroFloat32)
	points := make([]quadPoint, len(x))
	for i := range points {
		const top = 1<<depth - 1
		u, v := uint32((x[i]-x0)/side*top), uint32((y[i]-y0)/side*top)
		points[i] = quadPoint{code: spread(u) | spread(v)<<1, u: u, v: v, index: int32(i)}
	}
	slices.SortFunc(points, func(a, b quadPoint) int {
		return cmp.Or(cmp.Compare(a.code, b.code), cmp.Compare(a.index, b.index))
	})
	order := make([]int, 0, len(x))
	for shift := depth; shift >= 0 && len(order) < len(x); shift-- {
		cells := 0
		eachCell(points, shift, func([]quadPoint) { cells++ })
		if 64*cells < len(x) {
			continue
		}
		eachCell(points, shift, func(cell []quadPoint) {
			if p := central(cell, shift); p != nil {
				p.taken = true
				order = append(order, int(p.index))
			}
		})
	}
	for _, p := range points { // those that coincide with another
		if !p.taken {
			order = append(order, int(p.index))
		}
	}
	return order
}

type quadPoint struct {
	code  uint64 // u and v with their bits interleaved
	u, v  uint32
	index int32
	taken bool
}

// eachCell visits the runs of points that share a cell of side 2^shift.
func eachCell(points []quadPoint, shift int, visit func([]quadPoint)) {
	for start, i := 0, 1; i <= len(points); i++ {
		if i == len(points) || points[i].code>>(2*shift) != points[start].code>>(2*shift) {
			visit(points[start:i])
			start = i
		}
	}
}

// central returns the point nearest the cell's centre, or nil if one of its points is taken.
func central(cell []quadPoint, shift int) *quadPoint {
	var best *quadPoint
	least, mask := math.Inf(1), uint32(1)<<shift-1
	for i := range cell {
		p := &cell[i]
		if p.taken {
			return nil
		}
		du, dv := float64(p.u&mask)-float64(mask)/2, float64(p.v&mask)-float64(mask)/2
		if d := du*du + dv*dv; d < least {
			best, least = p, d
		}
	}
	return best
}

// spread puts a zero bit before each bit of v.
func spread(v uint32) uint64 {
	s := uint64(v)
	s = (s | s<<16) & 0x0000ffff0000ffff
	s = (s | s<<8) & 0x00ff00ff00ff00ff
	s = (s | s<<4) & 0x0f0f0f0f0f0f0f0f
	s = (s | s<<2) & 0x3333333333333333
	return (s | s<<1) & 0x5555555555555555
}
