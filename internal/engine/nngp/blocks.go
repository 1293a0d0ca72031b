package nngp

import (
	"math/bits"
	"slices"

	"sfmap/internal/engine/kernel"
)

// A site's whitened residual, (w_i − b_i'w_N(i))/√F_i, depends on the site and its neighbours. Two sites "share a
// residual" when one depends on both. Sites that share none are independent given all the others, and can be drawn
// at the same time: in one vector (a batch), or by different threads (blocks).

// A Block is a compact set of sites: the unit of parallel work and of storage.
type Block struct {
	Lo, Hi     int     // its sites
	Starts     []int32 // the first site of each batch, and Hi
	FirstBatch int     // the number of batches in earlier blocks
	After      []int   // the blocks earlier in the schedule with which it shares a residual
}

// Batches returns the number of batches in the block.
func (b *Block) Batches() int { return len(b.Starts) - 1 }

// blockSites is the most sites in a block.
const blockSites = 4096

// arrange cuts the curve into blocks and those into batches, and returns the sites in storage order.
func (g *Graph) arrange(curve, parents []int32) []int32 {
	n := len(curve)
	blocks := 1 << bits.Len(uint((n-1)/blockSites))
	unweighted := kernel.Parents{M: g.Parents.M, Sites: parents, Position: make([]int32, n)}
	b := batcher{touched: make([]uint64, n)}
	b.edgeStart, b.edges = edges(&unweighted)
	stored := make([]int32, 0, n)
	batches := 0
	for i := range blocks {
		block := Block{Lo: i * n / blocks, Hi: (i + 1) * n / blocks, FirstBatch: batches}
		for _, batch := range b.split(curve[block.Lo:block.Hi]) {
			block.Starts = append(block.Starts, int32(len(stored)))
			stored = append(stored, batch...)
			batches++
		}
		block.Starts = append(block.Starts, int32(block.Hi))
		g.Blocks = append(g.Blocks, block)
	}
	return stored
}

// A batcher groups sites that share no residual into batches.
// Up to 64 batches are open at a time, and a site joins the fullest that will have it.
type batcher struct {
	edgeStart []int32
	edges     []kernel.Edge
	touched   []uint64 // for each residual, the open batches that depend on it
	open      [64][]int32
	closed    [][]int32
}

func (b *batcher) edgesOf(site int32) []kernel.Edge {
	return b.edges[b.edgeStart[site]:b.edgeStart[site+1]]
}

// sortedSites is the stretch of the curve within which sites are taken in order of their edges. Their values fit in
// the fastest cache.
const sortedSites = 512

// byEdges orders sites by their number of edges. Loops of equal length in a row are easier on the branch predictor.
func (b *batcher) byEdges(s, t int32) int { return len(b.edgesOf(s)) - len(b.edgesOf(t)) }

func (b *batcher) split(sites []int32) [][]int32 {
	b.closed = nil
	for window := range slices.Chunk(sites, sortedSites) {
		slices.SortStableFunc(window, b.byEdges)
	}
	for _, site := range sites {
		var barred uint64
		for _, e := range b.edgesOf(site) {
			barred |= b.touched[e.Site]
		}
		if barred == ^uint64(0) {
			slot := b.fullest(barred)
			b.close(slot)
			barred &^= 1 << slot
		}
		slot := b.fullest(^barred)
		b.open[slot] = append(b.open[slot], site)
		for _, e := range b.edgesOf(site) {
			b.touched[e.Site] |= 1 << slot
		}
		if len(b.open[slot]) == kernel.Batch {
			b.close(slot)
		}
	}
	for slot := range b.open {
		if len(b.open[slot]) > 0 {
			b.close(slot)
		}
	}
	return b.closed
}

func (b *batcher) fullest(slots uint64) int {
	best := bits.TrailingZeros64(slots)
	for ; slots != 0; slots &= slots - 1 {
		if slot := bits.TrailingZeros64(slots); len(b.open[slot]) > len(b.open[best]) {
			best = slot
		}
	}
	return best
}

func (b *batcher) close(slot int) {
	batch := b.open[slot]
	for _, site := range batch {
		for _, e := range b.edgesOf(site) {
			b.touched[e.Site] &^= 1 << slot
		}
	}
	slices.SortStableFunc(batch, b.byEdges)
	b.closed, b.open[slot] = append(b.closed, batch), nil
}

// schedule orders the blocks by colour, where blocks that share a residual differ in colour.
// A block then seldom has to wait for one just before it.
func (g *Graph) schedule() {
	conflicts := g.conflicts()
	colour := make([]int, len(g.Blocks))
	for b := range g.Blocks {
		for slices.ContainsFunc(conflicts[b], func(r int) bool { return r < b && colour[r] == colour[b] }) {
			colour[b]++
		}
		g.Schedule = append(g.Schedule, b)
	}
	slices.SortStableFunc(g.Schedule, func(a, b int) int { return colour[a] - colour[b] })
	for b := range g.Blocks {
		g.Blocks[b].After = slices.DeleteFunc(conflicts[b], func(r int) bool { return colour[r] > colour[b] })
	}
}

// conflicts lists for each block the others with which it shares a residual.
func (g *Graph) conflicts() [][]int {
	owner := make([]int32, g.Sites())
	for b, block := range g.Blocks {
		for i := block.Lo; i < block.Hi; i++ {
			owner[i] = int32(b)
		}
	}
	conflicts := make([][]int, len(g.Blocks))
	var sharing []int
	for i := range owner {
		sharing = append(sharing[:0], int(owner[i]))
		for _, parent := range g.Parents.Sites[i*g.Parents.M:][:g.Parents.M] {
			if b := int(owner[parent]); !slices.Contains(sharing, b) {
				sharing = append(sharing, b)
			}
		}
		for _, a := range sharing {
			for _, b := range sharing {
				if a != b && !slices.Contains(conflicts[a], b) {
					conflicts[a] = append(conflicts[a], b)
				}
			}
		}
	}
	return conflicts
}
