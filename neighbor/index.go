// Package neighbor orders points in the plane and finds their nearest neighbours,
// as a nearest-neighbour Gaussian process needs them. Of points at the same distance,
// the one with the lower index always comes first.
package neighbor

import (
	"math"

	"github.com/tidwall/rtree"
)

// An Index finds the points nearest to a place. It is safe for concurrent use.
type Index struct {
	tree rtree.RTreeG[int32]
}

// NewIndex indexes the points (x[i], y[i]).
func NewIndex(x, y []float64) *Index {
	ix := new(Index)
	for i := range x {
		ix.add(x[i], y[i], i)
	}
	return ix
}

func (ix *Index) add(x, y float64, i int) {
	p := [2]float64{x, y}
	ix.tree.Insert(p, p, int32(i))
}

// Nearest returns the indices of the m points nearest to (x, y), nearest first.
// It returns fewer if the index holds fewer.
func (ix *Index) Nearest(x, y float64, m int) []int {
	return ix.NearestBeyond(x, y, m, 0)
}

// NearestBeyond is Nearest among the points that are at least distance away.
func (ix *Index) NearestBeyond(x, y float64, m int, distance float64) []int {
	if m <= 0 {
		return nil
	}
	best := shortlist{make([]candidate, 0, m)}
	ix.walk(&best, x, y, distance*distance)
	found := make([]int, len(best.items))
	for j, c := range best.items {
		found[j] = int(c.index)
	}
	return found
}

// walk fills the shortlist by visiting the tree in order of distance.
func (ix *Index) walk(best *shortlist, x, y, minSquare float64) {
	p := [2]float64{x, y}
	ix.tree.Nearby(rtree.BoxDist[float64, int32](p, p, nil), func(_, _ [2]float64, i int32, square float64) bool {
		if square > best.bound() {
			return false
		}
		if square >= minSquare {
			best.offer(candidate{square, i})
		}
		return true
	})
}

// scan tries to fill the shortlist from the box within radius of (x, y), which is several times
// faster than walk. It reports false if the box held too few points or too many.
func (ix *Index) scan(best *shortlist, x, y, radius float64) bool {
	budget := 8*cap(best.items) + 32
	ix.tree.Search([2]float64{x - radius, y - radius}, [2]float64{x + radius, y + radius},
		func(p, _ [2]float64, i int32) bool {
			dx, dy := p[0]-x, p[1]-y
			best.offer(candidate{dx*dx + dy*dy, i})
			budget--
			return budget > 0
		})
	return budget > 0 && math.Sqrt(best.bound())*(1+1e-6) < radius
}

// Earlier returns, for each point, the m nearest among the points before it, nearest first.
// Point i's are at [i*m : (i+1)*m], padded with −1 where i < m.
func Earlier(x, y []float64, m int) []int32 {
	if m <= 0 {
		return nil
	}
	sets := make([]int32, len(x)*m)
	var ix Index
	best := shortlist{make([]candidate, 0, m)}
	radius := 0.0
	for i := range x {
		best.items = best.items[:0]
		if i < m || !ix.scan(&best, x[i], y[i], radius) {
			best.items = best.items[:0]
			ix.walk(&best, x[i], y[i], 0)
		}
		for j := range m {
			sets[i*m+j] = -1
		}
		for j, c := range best.items {
			sets[i*m+j] = c.index
		}
		if i >= m {
			radius = 1.5 * math.Sqrt(best.bound())
		}
		ix.add(x[i], y[i], i)
	}
	return sets
}

type candidate struct {
	square float64
	index  int32
}

func (c candidate) before(d candidate) bool {
	return c.square < d.square || c.square == d.square && c.index < d.index
}

// A shortlist keeps the best candidates in order, as many as its capacity.
type shortlist struct{ items []candidate }

// bound returns the squared distance beyond which no candidate can enter.
func (s *shortlist) bound() float64 {
	if len(s.items) < cap(s.items) {
		return math.Inf(1)
	}
	return s.items[len(s.items)-1].square
}

func (s *shortlist) offer(c candidate) {
	j := len(s.items)
	switch {
	case j < cap(s.items):
		s.items = s.items[:j+1]
	case c.before(s.items[j-1]):
		j--
	default:
		return
	}
	for ; j > 0 && c.before(s.items[j-1]); j-- {
		s.items[j] = s.items[j-1]
	}
	s.items[j] = c
}
