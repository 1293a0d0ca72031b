package forest

import "sfmap/internal/engine/kernel"

// Batch is the number of places that a Reader best takes at once.
const Batch = 512

const abreast = kernel.Abreast

// A Reader predicts from a forest. It holds working memory, and belongs to one goroutine.
type Reader struct {
	forest *Forest
	codes  []uint16 // groups of places × features × abreast
	leaves []uint32 // groups of places × trees × abreast
	picks  []uint64 // by tree
}

// NewReader returns a reader of the forest.
func (f *Forest) NewReader() *Reader { return &Reader{forest: f} }

// Locate finds the leaves of some places, given as places × features, for Quantiles to use.
func (r *Reader) Locate(features []float32) {
	f := r.forest
	p, trees := f.Features(), f.Trees()
	places := len(features) / p
	padded := (places + abreast - 1) / abreast * abreast
	r.codes, r.leaves = kernel.Resize(r.codes, padded*p), kernel.Resize(r.leaves, padded*trees)
	for i := range places {
		codes := r.codes[i/abreast*abreast*p+i%abreast:]
		for j, v := range features[i*p:][:p] {
			codes[j*abreast] = f.code(j, v)
		}
	}
	const cached = 8 << 10 // codes, which leaves room for a tree in the fastest cache
	for first, step := 0, max(cached/p/abreast, 1)*abreast; first < padded; first += step {
		kernel.Descend(r.leaves[first*trees:], f.Nodes, f.Roots[:trees], r.codes[first*p:min(first+step, padded)*p], p)
	}
}

// Quantiles sets dst to a target's quantiles at one of the places last located. The levels must ascend.
func (r *Reader) Quantiles(dst []float32, levels []float64, place int, t *Target) {
	f := r.forest
	leaves := r.leaves[place/abreast*abreast*f.Trees()+place%abreast:]
	var weights histogram
	if t.Picked {
		// Fetching all the leaves first lets the processor wait for them together.
		picks := t.picksOf(f)
		r.picks = kernel.Resize(r.picks, f.Trees())
		for tree := range r.picks {
			r.picks[tree] = picks[leaves[tree*abreast]]
		}
		weights.addPicks(r.picks)
	} else {
		const treeWeight = 1 << 20 // what a tree shares among the rows of a leaf
		for tree := range f.Trees() {
			rows := f.members(leaves[tree*abreast])
			weight := treeWeight / uint32(len(rows))
			for _, row := range rows {
				weights[t.Bins[row]] += weight
			}
		}
	}
	t.quantiles(dst, levels, &weights)
}
