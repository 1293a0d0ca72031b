// Package nngp lays out a nearest-neighbour Gaussian process for the kernels:
// its distinct sites, their neighbours, and the blocks and batches in which they are swept.
// The layout depends on the coordinates alone, not on their order or on the number of threads.
package nngp

import (
	"cmp"
	"math"
	"slices"

	"sfmap/internal/engine/kernel"
	"sfmap/neighbor"
)

// perMetre is the resolution of coordinates. Rounding them to millimetres makes
// equal distances on a raster exactly equal, so that cells share their patterns.
const perMetre = 1000

// A Graph is the conditional structure of an NNGP. Sites are numbered in storage order.
type Graph struct {
	X, Y    []float64 // metres
	Parents kernel.Parents
	Runs    []Run // the distinct neighbourhoods

	EdgeStart []int32 // site i's edges are Edges[EdgeStart[i]:EdgeStart[i+1]]
	Edges     []kernel.Edge

	Blocks   []Block
	Schedule []int // the order in which a sweep takes the blocks

	// Closest and Farthest are the extreme distances between sites, and Spacing is the median
	// distance from a site to its nearest earlier one.
	Closest, Farthest, Spacing float64
}

// Sites returns the number of distinct sites.
func (g *Graph) Sites() int { return len(g.X) }

// New builds the graph with m neighbours, and returns the site of each of the given records.
// There must be at least one record.
func New(x, y []float64, m int) (*Graph, []int32) {
	x0, y0 := slices.Min(x), slices.Min(y)
	points, site := distinct(x, y, x0, y0)
	m = max(1, min(m, len(points.x)-1))
	parents := withSelfForAbsent(neighbor.Earlier(points.x, points.y, m), m)

	g := &Graph{Parents: kernel.Parents{M: m}}
	g.measure(points, parents)
	stored := g.arrange(hilbertOrder(points), parents)
	pattern := g.findPatterns(points, parents, stored)

	position := make([]int32, len(stored))
	for i, s := range stored {
		position[s] = int32(i)
	}
	g.X, g.Y = make([]float64, len(stored)), make([]float64, len(stored))
	g.Parents.Sites, g.Parents.Position = make([]int32, len(parents)), make([]int32, len(stored))
	for i, s := range stored {
		g.X[i], g.Y[i] = x0+points.x[s]/perMetre, y0+points.y[s]/perMetre
		g.Parents.Position[i] = int32(kernel.Position(int(pattern[s]), m))
		for j, parent := range parents[int(s)*m:][:m] {
			g.Parents.Sites[i*m+j] = position[parent]
		}
	}
	for r, s := range site {
		site[r] = position[s]
	}
	g.EdgeStart, g.Edges = edges(&g.Parents)
	g.schedule()
	return g, site
}

// points are distinct sites in the order of conditioning, in whole millimetres.
type points struct{ x, y []float64 }

func (p points) square(i, j int32) float64 {
	dx, dy := p.x[i]-p.x[j], p.y[i]-p.y[j]
	return dx*dx + dy*dy
}

// distinct merges the records that share coordinates, and orders the sites: a lattice by rows, others coarse to fine.
func distinct(x, y []float64, x0, y0 float64) (points, []int32) {
	all := points{make([]float64, len(x)), make([]float64, len(x))}
	for r := range x {
		all.x[r], all.y[r] = math.Round((x[r]-x0)*perMetre), math.Round((y[r]-y0)*perMetre)
	}
	var p points
	site := make([]int32, len(x))
	for _, r := range neighbor.RowOrder(all.x, all.y) {
		if n := len(p.x); n == 0 || p.x[n-1] != all.x[r] || p.y[n-1] != all.y[r] {
			p.x, p.y = append(p.x, all.x[r]), append(p.y, all.y[r])
		}
		site[r] = int32(len(p.x) - 1)
	}
	if countDistinct(p.x)+countDistinct(p.y) <= len(p.x) {
		return p, site
	}
	rank := make([]int32, len(p.x))
	for i, s := range neighbor.CoarseToFine(p.x, p.y) {
		all.x[i], all.y[i], rank[s] = p.x[s], p.y[s], int32(i)
	}
	for r, s := range site {
		site[r] = rank[s]
	}
	return points{all.x[:len(rank)], all.y[:len(rank)]}, site
}

func countDistinct(v []float64) int {
	sorted := slices.Clone(v)
	slices.Sort(sorted)
	return len(slices.Compact(sorted))
}

func withSelfForAbsent(parents []int32, m int) []int32 {
	for i, parent := range parents[:min(len(parents), m*m)] {
		if parent < 0 {
			parents[i] = int32(i / m)
		}
	}
	return parents
}

// measure sets the graph's distances. The farthest is the greatest width in 32 directions, within 0.2% of the true one.
func (g *Graph) measure(p points, parents []int32) {
	if len(p.x) < 2 {
		return
	}
	nearest := make([]float64, len(p.x)-1)
	for i := range nearest {
		nearest[i] = p.square(int32(i+1), parents[(i+1)*g.Parents.M])
	}
	slices.Sort(nearest)
	g.Closest, g.Spacing = math.Sqrt(nearest[0])/perMetre, math.Sqrt(nearest[len(nearest)/2])/perMetre
	const directions = 32
	for a := range directions {
		sin, cos := math.Sincos(math.Pi * float64(a) / directions)
		lo, hi := math.Inf(1), math.Inf(-1)
		for i := range p.x {
			t := cos*p.x[i] + sin*p.y[i]
			if t < lo {
				lo = t
			}
			if t > hi {
				hi = t
			}
		}
		g.Farthest = max(g.Farthest, (hi-lo)/perMetre)
	}
}

// hilbertOrder lists the sites along a Hilbert curve, so that any stretch of the list is compact.
func hilbertOrder(p points) []int32 {
	const top = 1<<24 - 1
	side := max(slices.Max(p.x), slices.Max(p.y), 1)
	type keyed struct {
		key  uint64
		site int32
	}
	keys := make([]keyed, len(p.x))
	for i := range keys {
		u, v := uint32(p.x[i]/side*top), uint32(p.y[i]/side*top)
		var key uint64
		for bit := 23; bit >= 0; bit-- {
			right, up := u>>bit&1, v>>bit&1
			key = key<<2 | uint64(3*right^up)
			if up == 0 {
				u, v = v^-right, u^-right
			}
		}
		keys[i] = keyed{key, int32(i)}
	}
	slices.SortFunc(keys, func(a, b keyed) int { return cmp.Or(cmp.Compare(a.key, b.key), int(a.site-b.site)) })
	order := make([]int32, len(keys))
	for i, k := range keys {
		order[i] = k.site
	}
	return order
}

// edges lists for each site its own residual and its children's.
func edges(p *kernel.Parents) ([]int32, []kernel.Edge) {
	n := len(p.Position)
	each := func(visit func(from, to int32, slot int)) {
		for i := range int32(n) {
			visit(i, i, p.M)
			for j, parent := range p.Sites[int(i)*p.M:][:p.M] {
				if parent != i {
					visit(parent, i, j)
				}
			}
		}
	}
	start := make([]int32, n+2)
	each(func(from, _ int32, _ int) { start[from+2]++ })
	for i := range n {
		start[i+2] += start[i+1]
	}
	list := make([]kernel.Edge, start[n+1])
	each(func(from, to int32, slot int) {
		list[start[from+1]] = kernel.Edge{Site: to, Weight: p.Position[to] + int32(slot*kernel.Batch)}
		start[from+1]++
	})
	return start[:n+1], list
}
