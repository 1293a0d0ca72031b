package applicability

import (
	"cmp"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
)

// leafSize is the most points that a tree compares one by one.
const leafSize = 12

// A tree is a k-d tree, which finds the distance to the nearest of some points in any number of dimensions.
// Node n splits its run of the points in the middle, and its children are nodes 2n+1 and 2n+2.
type tree struct {
	dimensions int
	points     []float32 // points × dimensions, in the tree's order
	folds      []int     // by point; nil if no search passes over a fold
	splits     []split   // by node
}

// A split has the points at or below a value on its left, and those at or above it on its right.
type split struct {
	axis  int
	value float32
}

func newTree(points []float32, dimensions int, folds []int) *tree {
	order := dataset.Rows(0, len(points)/dimensions)
	t := &tree{dimensions: dimensions, splits: make([]split, 2*len(order)/leafSize+1)}
	t.divide(points, order, 0)
	if t.points = dataset.Pick(points, dimensions, order); folds != nil {
		t.folds = dataset.Pick(folds, 1, order)
	}
	return t
}

// divide orders a node's points along the axis on which they spread most, and then does so for its children.
func (t *tree) divide(points []float32, order []int, node int) {
	if len(order) <= leafSize {
		return
	}
	axis, widest := 0, float32(0)
	for k := range t.dimensions {
		low, high := float32(math.Inf(1)), float32(math.Inf(-1))
		for _, i := range order {
			low, high = min(low, points[i*t.dimensions+k]), max(high, points[i*t.dimensions+k])
		}
		if high-low > widest {
			axis, widest = k, high-low
		}
	}
	along := func(i int) float32 { return points[i*t.dimensions+axis] }
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(along(a), along(b)) })
	middle := len(order) / 2
	t.splits[node] = split{axis, along(order[middle])}
	t.divide(points, order[:middle], 2*node+1)
	t.divide(points, order[middle:], 2*node+2)
}

// noFold is the fold to pass over for a search among all points.
const noFold = -1

// A search is the memory of one goroutine's queries.
type search struct {
	*tree
	query   []float32
	gaps    []float32 // by axis: how far the query lies outside the node that is being visited
	without int
	least   float32 // the squared distance to the nearest point so far
}

func (t *tree) newSearch() *search { return &search{tree: t, gaps: make([]float32, t.dimensions)} }

// distance returns that from a query to the nearest point outside a fold, or infinity if there is none.
func (s *search) distance(query []float32, without int) float64 {
	s.query, s.without, s.least = query, without, float32(math.Inf(1))
	s.visit(0, 0, len(s.points)/s.dimensions, 0)
	return math.Sqrt(float64(s.least))
}

// visit searches a node, whose box lies at the given squared distance from the query.
func (s *search) visit(node, from, to int, square float32) {
	if to-from <= leafSize {
		s.scan(from, to)
		return
	}
	axis, middle := s.splits[node].axis, from+(to-from)/2
	gap, before := s.query[axis]-s.splits[node].value, s.gaps[axis]
	farNode, farFrom, farTo := 2*node+2, middle, to
	if gap < 0 {
		s.visit(2*node+1, from, middle, square)
	} else {
		s.visit(2*node+2, middle, to, square)
		farNode, farFrom, farTo = 2*node+1, from, middle
	}
	if square += gap*gap - before*before; square < s.least {
		s.gaps[axis] = gap
		s.visit(farNode, farFrom, farTo, square)
		s.gaps[axis] = before
	}
}

// scan compares a leaf's points with the query. The first axes vary most, so most points are dropped early.
func (s *search) scan(from, to int) {
	query, least := s.query, s.least
	for i := from; i < to; i++ {
		point, square := s.points[i*len(query):][:len(query)], float32(0)
		for k, v := range query {
			if square += (v - point[k]) * (v - point[k]); k&3 == 3 && square >= least {
				break
			}
		}
		if square < least && (s.without == noFold || s.folds[i] != s.without) {
			least = square
		}
	}
	s.least = least
}
