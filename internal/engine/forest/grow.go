package forest

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
)

// Training is what a forest is grown from.
type Training struct {
	Features []float32 // rows × features, all finite
	Response []float32 // by row: the splits make it as even as they can within each leaf

	Trees int
	// Rows returns the rows that a tree may learn from, of which there must be some. Nil stands for all.
	Rows func(tree int) []uint16
	// Sample is the most rows that a tree draws from those, without replacement.
	Sample int
	// Tried is the share of the features that each node tries one random split on.
	Tried float64
	// Leaf is the fewest rows in a leaf, and Smallest the size at which a node is no longer split.
	Leaf, Smallest int
	Seed           uint64
}

// Grow grows a forest. Each tree has a random stream of its own, so the pool's size does not change the result.
func Grow(ctx context.Context, t Training, pool *parallel.Pool) (*Forest, error) {
	f, data := encode(&t)
	all := make([]uint16, len(t.Response))
	for i := range all {
		all[i] = uint16(i)
	}
	trees := make([]*grower, t.Trees)
	if err := pool.Try(t.Trees, func(tree, _ int) error {
		g := &grower{Training: &t, encoded: data, rng: random.New(t.Seed, uint64(tree))}
		rows := all
		if t.Rows != nil {
			rows = t.Rows(tree)
		}
		g.grow(rows)
		trees[tree] = g
		return ctx.Err()
	}); err != nil {
		return nil, err
	}
	f.join(trees)
	return f, nil
}

// join appends the trees, whose nodes and members are numbered from zero, to the forest's.
func (f *Forest) join(trees []*grower) {
	nodes, members := 0, 0
	for _, g := range trees {
		nodes, members = nodes+len(g.nodes), members+len(g.members)
	}
	f.Nodes, f.Spans, f.Members = make([]uint64, 0, nodes), make([]uint64, 0, nodes), make([]uint16, 0, members)
	for _, g := range trees {
		root, first := uint64(len(f.Nodes)), uint64(len(f.Members))
		f.Roots = append(f.Roots, uint32(root))
		for i, node := range g.nodes {
			f.Nodes, f.Spans = append(f.Nodes, node+root<<32), append(f.Spans, g.spans[i]+first<<32)
		}
		f.Members = append(f.Members, g.members...)
		floats.Add(f.Gains, g.gains)
	}
	f.Roots = append(f.Roots, uint32(len(f.Nodes)))
	if total := floats.Sum(f.Gains); total > 0 {
		floats.Scale(1/total, f.Gains)
	}
}

// encoded is the training rows in 16 bits.
type encoded struct {
	columns  [][]uint16 // by feature
	byRow    []uint16   // the same as rows × features, padded to a multiple of kernel.Batch
	response []uint16
}

// encode starts a forest with the features' ranges, and rounds the training rows.
func encode(t *Training) (*Forest, *encoded) {
	rows := len(t.Response)
	p := len(t.Features) / rows
	f := &Forest{Offsets: make([]float64, p), Scales: make([]float64, p), Gains: make([]float64, p)}
	least, greatest := slices.Clone(t.Features[:p]), slices.Clone(t.Features[:p])
	for row := range slices.Chunk(t.Features, p) {
		for j, v := range row {
			if v < least[j] {
				least[j] = v
			} else if v > greatest[j] {
				greatest[j] = v
			}
		}
	}
	width := kernel.Padded(p)
	e := &encoded{byRow: make([]uint16, rows*width), response: make([]uint16, rows)}
	for j := range p {
		if f.Offsets[j] = float64(least[j]); greatest[j] > least[j] {
			f.Scales[j] = math.MaxUint16 / (float64(greatest[j]) - float64(least[j]))
		}
		e.columns = append(e.columns, make([]uint16, rows))
	}
	lo, hi := float64(slices.Min(t.Response)), float64(slices.Max(t.Response))
	for i, y := range t.Response {
		for j, v := range t.Features[i*p:][:p] {
			code := f.code(j, v)
			e.columns[j][i], e.byRow[i*width+j] = code, code
		}
		if hi > lo {
			e.response[i] = uint16((float64(y) - lo) / (hi - lo) * math.MaxUint16)
		}
	}
	return f, e
}
