package forest

import "sfmap/internal/engine/kernel"

// Batch is the number of places that a Reader best takes at once. They go through one tree after another, so that a
// tree is fetched into the cache once for all of them.
const Batch = 512

// lanes is the number of places that descend a tree side by side, which hides the wait for each one's next node.
const lanes = 8

// A Reader predicts from a forest. It holds working memory, and belongs to one goroutine.
type Reader struct {
	forest *Forest
	codes  []uint16        // places × features
	leaves [][lanes]uint32 // groups of places × trees

	// rows has the training rows in the leaves of the place that was last listed, and weights their weights.
	listed  int
	rows    []uint16
	weights []uint32
}

// NewReader returns a reader of the forest.
func (f *Forest) NewReader() *Reader { return &Reader{forest: f} }

// Locate finds the leaves of some places, given as places × features, for Quantiles to use.
func (r *Reader) Locate(features []float32) {
	f := r.forest
	p, trees := f.Features(), f.Trees()
	places := len(features) / p
	padded := (places + lanes - 1) / lanes * lanes
	r.codes, r.leaves, r.listed = kernel.Resize(r.codes, padded*p), kernel.Resize(r.leaves, padded/lanes*trees), -1
	for i := range places {
		for j, v := range features[i*p:][:p] {
			r.codes[i*p+j] = f.code(j, v)
		}
	}
	for tree, root := range f.Roots[:trees] {
		for first := 0; first < padded; first += lanes {
			r.leaves[first/lanes*trees+tree] = descend(f.Nodes, root, r.codes[first*p:][:lanes*p], p)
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
	if place != r.listed {
		r.list(place)
	}
	// Neighbouring rows often share a bin. Two histograms keep each addition from waiting for the one before.
	var even, odd [bins + 1]uint32
	rows, weights := r.rows, r.weights[:len(r.rows)]
	for i := 1; i < len(rows); i += 2 {
		even[t.Bins[rows[i-1]]] += weights[i-1]
		odd[t.Bins[rows[i]]] += weights[i]
	}
	if last := len(rows) - 1; last%2 == 0 {
		even[t.Bins[rows[last]]] += weights[last]
	}
	for bin, w := range &odd {
		even[bin] += w
	}
	t.quantiles(dst, levels, even[:len(t.Lows)])
}

// stride is the number of a leaf's rows that are listed at once.
const stride = 32

// treeWeight is what a tree shares among the rows of a leaf.
const treeWeight = 1 << 20

// fill sets a stride of weights, four at a time.
func fill(dst []uint32, weight uint32) {
	four, d := [4]uint32{weight, weight, weight, weight}, (*[stride]uint32)(dst)
	*(*[4]uint32)(d[0:]), *(*[4]uint32)(d[4:]), *(*[4]uint32)(d[8:]), *(*[4]uint32)(d[12:]) = four, four, four, four
	*(*[4]uint32)(d[16:]), *(*[4]uint32)(d[20:]), *(*[4]uint32)(d[24:]), *(*[4]uint32)(d[28:]) = four, four, four, four
}

// list strings together the rows of a place's leaves, with their weights. It copies whole strides, and lets the next
// leaf overwrite the excess. A loop over each leaf's own rows would end at a point that the processor cannot foresee,
// and so could not fetch the next leaves meanwhile.
func (r *Reader) list(place int) {
	f, count := r.forest, 0
	leaves, lane := r.leaves[place/lanes*f.Trees():][:f.Trees()], uint(place)%lanes
	for tree := range leaves {
		count += int(uint32(f.Spans[leaves[tree][lane]]))
	}
	rows, weights := kernel.Resize(r.rows, count+stride), kernel.Resize(r.weights, count+stride)
	at := 0
	for tree := range leaves {
		s := f.Spans[leaves[tree][lane]]
		members, size := f.Members[s>>32:], int(uint32(s))
		if size <= stride && len(members) >= stride {
			copied := [stride]uint16(members) // by way of a copy, the compiler needs no call for arrays that may overlap
			*(*[stride]uint16)(rows[at:]) = copied
			fill(weights[at:], treeWeight/uint32(size))
		} else {
			copy(rows[at:], members[:size])
			for i := range size {
				weights[at+i] = treeWeight / uint32(size)
			}
		}
		at += size
	}
	r.rows, r.weights, r.listed = rows[:count], weights[:count], place
}
