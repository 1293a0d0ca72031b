// Package neighbor orders points in the plane and finds their nearest neighbours,
// as a nearest-neighbour Gaussian process needs them. Of points at the same distance,
// the one with the lower index always comes first.
package neighbor

import "math"

// An Index finds the points nearest to a place. It is a k-d tree, and is safe for concurrent use.
type Index struct {
	points []point // ordered so that each node has a run of them
	nodes  []node  // node i has the children 2i and 2i+1, each with half of its points; the root is node 1
}

type point struct {
	x, y  float64
	index int32
}

// A node holds the box around its points, and the lowest of their indices.
type node struct {
	west, south, east, north float64
	lowest                   int32
}

// leafPoints is the most points that a search goes through one by one.
const leafPoints = 12

// NewIndex indexes the points (x[i], y[i]).
func NewIndex(x, y []float64) *Index {
	nodes := 2
	for size := len(x); size > leafPoints; size = (size + 1) / 2 {
		nodes *= 2
	}
	ix := &Index{points: make([]point, len(x)), nodes: make([]node, nodes)}
	for i := range x {
		ix.points[i] = point{x[i], y[i], int32(i)}
	}
	ix.split(1, ix.points)
	return ix
}

// split halves a node's points across the longer side of their box, and so on down.
func (ix *Index) split(at int, points []point) {
	n := node{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1), math.MaxInt32}
	for _, p := range points {
		n.west, n.east = lesser(n.west, p.x), greater(n.east, p.x)
		n.south, n.north = lesser(n.south, p.y), greater(n.north, p.y)
		n.lowest = min(n.lowest, p.index)
	}
	ix.nodes[at] = n
	if len(points) <= leafPoints {
		return
	}
	half := len(points) / 2
	partitionAt(points, half, n.north-n.south > n.east-n.west)
	ix.split(2*at, points[:half])
	ix.split(2*at+1, points[half:])
}

// partitionAt reorders points so that none before the k'th has a greater coordinate, and none after it a lesser
// (Hoare's select).
func partitionAt(points []point, k int, byY bool) {
	along := func(i int) float64 {
		if byY {
			return points[i].y
		}
		return points[i].x
	}
	for lo, hi := 0, len(points)-1; lo < hi; {
		pivot, i, j := along(k), lo, hi
		for i <= j {
			for along(i) < pivot {
				i++
			}
			for along(j) > pivot {
				j--
			}
			if i <= j {
				points[i], points[j] = points[j], points[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			lo = i
		}
		if k < i {
			hi = j
		}
	}
}

// lesser and greater are several times faster than min and max, which must heed NaN and the sign of zero.
func lesser(a, b float64) float64 {
	if b < a {
		return b
	}
	return a
}

func greater(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}
