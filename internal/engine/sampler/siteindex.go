package sampler

import (
	"math"
	"slices"
	"sync"
)

// A siteIndex finds the sites nearest to a place. It is a tree of boxes over the blocks, with a k-d tree within each
// block that is built when a search first reaches it. A task that maps a few tiles thus indexes only the blocks near
// them. Of sites at the same distance the one with the lower number comes first, as in package neighbor.
type siteIndex struct {
	x, y   []float64
	boxes  []box // node i has the children 2i and 2i+1, each over half of its blocks; the root is node 1
	blocks []blockIndex
}

// A blockIndex is the k-d tree of the sites from first to end.
type blockIndex struct {
	first, end int
	once       sync.Once
	order      []int32 // the sites, such that each node has a run of them
	boxes      []box   // numbered as those of a siteIndex
}

// leafSites is the most sites that a search goes through one by one.
const leafSites = 12

type box struct{ west, south, east, north float64 }

var emptyBox = box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}

func (b box) with(x, y float64) box {
	return box{lesser(b.west, x), lesser(b.south, y), greater(b.east, x), greater(b.north, y)}
}

// square returns the squared distance from a place to the box.
func (b box) square(x, y float64) float64 {
	dx, dy := greater(greater(b.west-x, x-b.east), 0), greater(greater(b.south-y, y-b.north), 0)
	return dx*dx + dy*dy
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

func newSiteIndex(s *Sites) *siteIndex {
	starts := s.Blocks
	if len(starts) < 2 {
		starts = []int{0, len(s.X)}
	}
	ix := &siteIndex{x: s.X, y: s.Y, blocks: make([]blockIndex, len(starts)-1), boxes: make([]box, 4*len(starts))}
	for b := range ix.blocks {
		ix.blocks[b].first, ix.blocks[b].end = starts[b], starts[b+1]
	}
	ix.bound(1, ix.blocks)
	return ix
}

// bound sets the box of a node over some blocks, and those below it.
func (ix *siteIndex) bound(node int, blocks []blockIndex) box {
	b := emptyBox
	if half := len(blocks) / 2; half > 0 {
		left, right := ix.bound(2*node, blocks[:half]), ix.bound(2*node+1, blocks[half:])
		b = box{
			min(left.west, right.west), min(left.south, right.south),
			max(left.east, right.east), max(left.north, right.north),
		}
	} else {
		for i := blocks[0].first; i < blocks[0].end; i++ {
			b = b.with(ix.x[i], ix.y[i])
		}
	}
	ix.boxes[node] = b
	return b
}

func (ix *siteIndex) build(b *blockIndex) {
	for i := b.first; i < b.end; i++ {
		b.order = append(b.order, int32(i))
	}
	nodes := 2
	for size := len(b.order); size > leafSites; size = (size + 1) / 2 {
		nodes *= 2
	}
	b.order, b.boxes = slices.Clone(b.order), make([]box, nodes)
	ix.split(b, 1, b.order)
}

// split halves a node's sites across the longer side of their box, and so on down.
func (ix *siteIndex) split(b *blockIndex, node int, sites []int32) {
	bounds := emptyBox
	for _, i := range sites {
		bounds = bounds.with(ix.x[i], ix.y[i])
	}
	if b.boxes[node] = bounds; len(sites) <= leafSites {
		return
	}
	along, half := ix.x, len(sites)/2
	if bounds.north-bounds.south > bounds.east-bounds.west {
		along = ix.y
	}
	partitionAt(sites, along, half)
	ix.split(b, 2*node, sites[:half])
	ix.split(b, 2*node+1, sites[half:])
}

// partitionAt reorders sites so that none before the k'th has a greater value, and none after it a lesser (Hoare's select).
func partitionAt(sites []int32, values []float64, k int) {
	for lo, hi := 0, len(sites)-1; lo < hi; {
		pivot, i, j := values[sites[k]], lo, hi
		for i <= j {
			for values[sites[i]] < pivot {
				i++
			}
			for values[sites[j]] > pivot {
				j--
			}
			if i <= j {
				sites[i], sites[j] = sites[j], sites[i]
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

// nearestBeyond returns the m nearest of the sites that are at least distance away, nearest first.
func (ix *siteIndex) nearestBeyond(x, y float64, m int, distance float64) []int {
	var squares [32]float64
	s := search{siteIndex: ix, atX: x, atY: y, least: distance * distance, bound: math.Inf(1)}
	s.sites, s.squares = make([]int, 0, m), squares[:0]
	s.inBlocks(1, ix.blocks)
	return s.sites
}

// A search holds the best sites so far, in order, as many as their capacity.
type search struct {
	*siteIndex
	atX, atY     float64
	least, bound float64 // the squared distances between which a site can enter
	sites        []int
	squares      []float64
}

// children returns a node's children, 0 and 1, the nearer first, with their squared distances.
func (s *search) children(boxes []box, node int) (order [2]int, squares [2]float64) {
	left, right := boxes[2*node].square(s.atX, s.atY), boxes[2*node+1].square(s.atX, s.atY)
	if right < left {
		return [2]int{1, 0}, [2]float64{right, left}
	}
	return [2]int{0, 1}, [2]float64{left, right}
}

func halfOf[T any](all []T, child int) []T {
	if child == 0 {
		return all[:len(all)/2]
	}
	return all[len(all)/2:]
}

func (s *search) inBlocks(node int, blocks []blockIndex) {
	if len(blocks) == 1 {
		ix, b := s.siteIndex, &blocks[0]
		b.once.Do(func() { ix.build(b) })
		s.inBlock(b, 1, b.order)
		return
	}
	order, squares := s.children(s.boxes, node)
	for i, child := range order {
		if squares[i] <= s.bound {
			s.inBlocks(2*node+child, halfOf(blocks, child))
		}
	}
}

func (s *search) inBlock(b *blockIndex, node int, sites []int32) {
	if len(sites) <= leafSites {
		for _, i := range sites {
			dx, dy := s.x[i]-s.atX, s.y[i]-s.atY
			if square := dx*dx + dy*dy; square <= s.bound && square >= s.least {
				s.offer(int(i), square)
			}
		}
		return
	}
	order, squares := s.children(b.boxes, node)
	for i, child := range order {
		if squares[i] <= s.bound {
			s.inBlock(b, 2*node+child, halfOf(sites, child))
		}
	}
}

func (s *search) offer(site int, square float64) {
	before := func(j int) bool { return square < s.squares[j] || square == s.squares[j] && site < s.sites[j] }
	j := len(s.sites)
	switch {
	case j < cap(s.sites):
		s.sites, s.squares = s.sites[:j+1], append(s.squares, 0)
	case before(j - 1):
		j--
	default:
		return
	}
	for ; j > 0 && before(j-1); j-- {
		s.sites[j], s.squares[j] = s.sites[j-1], s.squares[j-1]
	}
	if s.sites[j], s.squares[j] = site, square; len(s.sites) == cap(s.sites) {
		s.bound = s.squares[len(s.sites)-1]
	}
}
