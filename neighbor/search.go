package neighbor

import (
	"math"
	"slices"
)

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
	var room [32]candidate
	s := search{Index: ix, x: x, y: y, least: distance * distance, before: math.MaxInt32}
	best := s.run(room[:], m)
	found := make([]int, len(best))
	for j, c := range best {
		found[j] = int(c.index)
	}
	return found
}

// Earlier returns, for each point, the m nearest among the points before it, nearest first.
// Point i's are at [i*m : (i+1)*m], padded with −1 where i < m.
func Earlier(x, y []float64, m int) []int32 {
	if m <= 0 {
		return nil
	}
	ix, sets, room := NewIndex(x, y), slices.Repeat([]int32{-1}, len(x)*m), make([]candidate, m)
	for _, p := range ix.points { // in this order one search finds in the cache what the last one read
		s := search{Index: ix, x: p.x, y: p.y, before: p.index}
		for j, c := range s.run(room, m) {
			sets[int(p.index)*m+j] = c.index
		}
	}
	return sets
}

type candidate struct {
	square float64 // of the distance
	index  int32
}

func (c candidate) precedes(d candidate) bool {
	return c.square < d.square || c.square == d.square && c.index < d.index
}

// A search looks for the points that are nearest to (x, y).
type search struct {
	*Index
	x, y         float64
	least, bound float64 // the squared distances between which a point can enter
	before       int32   // only points with a lower index can
	found        int
}

// run returns the m best candidates in order. It uses room if that is large enough.
func (s *search) run(room []candidate, m int) []candidate {
	if m = min(m, len(s.points)); m > len(room) {
		room = make([]candidate, m)
	}
	s.bound = math.Inf(1)
	s.visit(room[:m], 1, s.points)
	return room[:s.found]
}

// visit searches a node, and its nearer child first.
func (s *search) visit(best []candidate, at int, points []point) {
	if len(points) <= leafPoints {
		for _, p := range points {
			dx, dy := p.x-s.x, p.y-s.y
			if square := dx*dx + dy*dy; square <= s.bound && square >= s.least && p.index < s.before {
				s.offer(best, candidate{square, p.index})
			}
		}
		return
	}
	near, far := 2*at, 2*at+1
	ofNear, ofFar := points[:len(points)/2], points[len(points)/2:]
	toNear, toFar := s.squareTo(&s.nodes[near]), s.squareTo(&s.nodes[far])
	if toFar < toNear {
		near, far, ofNear, ofFar, toNear, toFar = far, near, ofFar, ofNear, toFar, toNear
	}
	if toNear <= s.bound && s.nodes[near].lowest < s.before {
		s.visit(best, near, ofNear)
	}
	if toFar <= s.bound && s.nodes[far].lowest < s.before {
		s.visit(best, far, ofFar)
	}
}

// squareTo returns the squared distance to a node's box.
func (s *search) squareTo(n *node) float64 {
	dx := positive(n.west-s.x) + positive(s.x-n.east)
	dy := positive(n.south-s.y) + positive(s.y-n.north)
	return dx*dx + dy*dy
}

// positive returns max(v, 0) exactly, without a branch.
func positive(v float64) float64 { return (v + math.Abs(v)) / 2 }

// offer puts a candidate in its place among the best, if it has one.
func (s *search) offer(best []candidate, c candidate) {
	j := s.found
	switch {
	case j < len(best):
		s.found++
	case c.precedes(best[j-1]):
		j--
	default:
		return
	}
	for ; j > 0 && c.precedes(best[j-1]); j-- {
		best[j] = best[j-1]
	}
	best[j] = c
	if s.found == len(best) {
		s.bound = best[len(best)-1].square
	}
}
