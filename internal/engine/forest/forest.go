// Package forest grows extremely randomised trees (Geurts, Ernst and Wehenkel 2006), and reads them as a quantile
// regression forest (Meinshausen 2006).
//
// A forest is a way of weighing its training rows. At a new place each tree shares a weight of one among the rows
// in the leaf that the place falls into. The predictive distribution of any Target that is known on those rows is
// their weighted empirical distribution, so one forest can serve several targets.
//
// Features are rounded to 16 bits and the response to integers, so trees are grown and read without floating-point
// arithmetic, and are the same on every processor.
package forest

import (
	"errors"
	"math"
)

// MaxRows is the most training rows that a forest can have, since a leaf names its rows in 16 bits.
const MaxRows = math.MaxUint16

// A Forest is a set of trees over the same features and training rows.
type Forest struct {
	// Feature f enters the trees as the 16-bit code (value − Offsets[f]) × Scales[f].
	Offsets []float64 `json:"offsets"`
	Scales  []float64 `json:"scales"`
	// Roots has the first node of each tree, and then the number of nodes.
	Roots []uint32 `json:"roots"`
	// Gains is each feature's share of the squared error that all splits removed.
	Gains []float64 `json:"gains"`

	// Nodes has a split for each node, as kernel.Descend takes them.
	Nodes []uint64 `json:"-"`
	// Spans has, for each node, where its rows begin in Members (bits 32–63) and their number (bits 0–31).
	Spans []uint64 `json:"-"`
	// Members lists the training rows of each tree, in an order that keeps those of each node together.
	Members []uint16 `json:"-"`
}

// Arrays returns pointers to the fields that are too large for JSON, in the order in which they are stored.
func (f *Forest) Arrays() []any { return []any{&f.Nodes, &f.Spans, &f.Members} }

// Trees returns the number of trees.
func (f *Forest) Trees() int { return len(f.Roots) - 1 }

// Features returns the number of features.
func (f *Forest) Features() int { return len(f.Scales) }

func split(feature int, threshold uint16, child int) uint64 {
	return uint64(feature) | uint64(threshold)<<16 | uint64(child)<<32
}

func leaf(node int) uint64 { return split(0, math.MaxUint16, node) }

func span(first, count int) uint64 { return uint64(first)<<32 | uint64(count) }

func (f *Forest) members(node uint32) []uint16 {
	s := f.Spans[node]
	return f.Members[s>>32:][:uint32(s)]
}

// code rounds a value of a feature to 16 bits. Values beyond the training range take its nearer end.
func (f *Forest) code(feature int, value float32) uint16 {
	scaled := float64((float64(value) - f.Offsets[feature]) * f.Scales[feature]) // the conversion forbids a fused add
	switch {
	case scaled >= math.MaxUint16:
		return math.MaxUint16
	case scaled > 0:
		return uint16(scaled + 0.5)
	default:
		return 0
	}
}

// Pruned returns a forest of every tree for which keep is true, without the splits of nodes that hold at most
// size rows. It shares the members with f.
func (f *Forest) Pruned(size int, keep func(tree int) bool) *Forest {
	p := &Forest{Offsets: f.Offsets, Scales: f.Scales, Gains: f.Gains, Members: f.Members}
	var queue []uint32 // the old number of each new node of a tree, breadth first
	for tree := range f.Trees() {
		if !keep(tree) {
			continue
		}
		root := len(p.Nodes)
		p.Roots, queue = append(p.Roots, uint32(root)), append(queue[:0], f.Roots[tree])
		for i := 0; i < len(queue); i++ {
			old, node := queue[i], leaf(root+i)
			if child := uint32(f.Nodes[old] >> 32); child != old && len(f.members(old)) > size {
				node = f.Nodes[old]&math.MaxUint32 | uint64(root+len(queue))<<32
				queue = append(queue, child, child+1)
			}
			p.Nodes, p.Spans = append(p.Nodes, node), append(p.Spans, f.Spans[old])
		}
	}
	p.Roots = append(p.Roots, uint32(len(p.Nodes)))
	return p
}

// Check reports whether a forest that was read from a file can be descended, given its number of training rows.
func (f *Forest) Check(rows int) error {
	ok := f.Trees() > 0 && f.Features() > 0 && len(f.Offsets) == f.Features() && len(f.Spans) == len(f.Nodes)
	for tree := 0; ok && tree < f.Trees(); tree++ {
		ok = int(f.Roots[tree]) < len(f.Nodes)
	}
	for i := 0; ok && i < len(f.Nodes); i++ {
		node, s := f.Nodes[i], f.Spans[i]
		child := int(node >> 32)
		ok = (node == leaf(i) || child > i && child+1 < len(f.Nodes) && int(uint16(node)) < f.Features()) &&
			uint32(s) > 0 && s>>32+uint64(uint32(s)) <= uint64(len(f.Members))
	}
	for i := 0; ok && i < len(f.Members); i++ {
		ok = int(f.Members[i]) < rows
	}
	if !ok {
		return errors.New("a forest's trees are not whole")
	}
	return nil
}
