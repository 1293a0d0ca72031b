package forest

import "sfmap/internal/engine/numeric"

// Batch is the number of places that a Reader best takes at once. They go through one tree after another, so that a
// tree is fetched into the cache once for all of them.
const Batch = 512

// lanes is the number of places that descend a tree side by side, which hides the wait for each one's next node.
const lanes = 8

// A Reader predicts from a forest. It holds working memory, and belongs to one goroutine.
type Reader struct {
	forest *Forest
	codes  []uint16 // places × features
	leaves []uint32 // places × trees
}

// NewReader returns a reader of the forest.
func (f *Forest) NewReader() *Reader { return &Reader{forest: f} }

// Locate finds the leaves of some places, given as places × features, for Quantiles to use.
func (r *Reader) Locate(features []float32) {
	f := r.forest
	p, trees := f.Features(), f.Trees()
	places := len(features) / p
	padded := (places + lanes - 1) / lanes * lanes
	r.codes, r.leaves = numeric.Resize(r.codes, padded*p), numeric.Resize(r.leaves, padded*trees)
	for i := range places {
		for j, v := range features[i*p:][:p] {
			r.codes[i*p+j] = f.code(j, v)
		}
	}
	for tree, root := range f.Roots[:trees] {
		for first := 0; first < padded; first += lanes {
			for lane, node := range descend(f.Nodes, root, r.codes[first*p:][:lanes*p], p) {
				r.leaves[(first+lane)*trees+tree] = node
			}
		}
	}
}

// descend takes the places in codes, each with p features, from a root to their leaves.
func descend(nodes []uint64, root uint32, codes []uint16, p int) [lanes]uint32 {
	step := func(at uint32, first int) uint32 {
		node := nodes[at]
		threshold, code := uint32(node)>>16, uint32(codes[first+int(uint16(node))])
		return uint32(node>>32) + (threshold-code)>>31
	}
	a, b, c, d, e, f, g, h := root, root, root, root, root, root, root, root
	for sum := uint32(0); ; {
		a, b, c, d = step(a, 0), step(b, p), step(c, 2*p), step(d, 3*p)
		e, f, g, h = step(e, 4*p), step(f, 5*p), step(g, 6*p), step(h, 7*p)
		// A child's number is greater than its parent's, so the sum stands still only when all have arrived.
		next := a + b + c + d + e + f + g + h
		if next == sum {
			return [lanes]uint32{a, b, c, d, e, f, g, h}
		}
		sum = next
	}
}

// Quantiles sets dst to a target's quantiles at one of the places last located. The levels must ascend.
func (r *Reader) Quantiles(dst []float32, levels []float64, place int, t *Target) {
	const one = 1 << 20 // a tree's weight
	var weights [bins + 1]uint32
	f := r.forest
	for _, node := range r.leaves[place*f.Trees():][:f.Trees()] {
		members := f.members(node)
		weight := one / uint32(len(members))
		for _, row := range members {
			weights[t.Bins[row]] += weight
		}
	}
	t.quantiles(dst, levels, weights[:len(t.Lows)])
}
