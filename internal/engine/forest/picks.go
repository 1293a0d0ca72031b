package forest

import (
	"slices"

	"sfmap/internal/engine/random"
)

// picksPerLeaf is the number of values that stand for a leaf. Their bins fill one word.
const picksPerLeaf = 8

// picksOf returns, by node, the bins of the values that stand for each leaf of the target's forest.
//
// They lie at evenly spaced ranks among the leaf's own, from a start that differs from leaf to leaf. So each row is
// picked in proportion to its weight, and over the trees they give the forest's distribution with hardly any noise.
func (t *Target) picksOf(f *Forest) []uint64 {
	t.once.Do(func() {
		t.picks = make([]uint64, len(f.Nodes))
		var sorted []uint8
		for node, split := range f.Nodes {
			if split != leaf(node) {
				continue
			}
			sorted = sorted[:0]
			for _, row := range f.members(uint32(node)) {
				sorted = append(sorted, t.Bins[row])
			}
			slices.Sort(sorted)
			start := int(random.Hash(uint64(node)) >> 48)
			for k := range picksPerLeaf {
				t.picks[node] |= uint64(sorted[(k<<16+start)*len(sorted)/(picksPerLeaf<<16)]) << (8 * k)
			}
		}
	})
	return t.picks
}

// addPicks counts the bins of some leaves' picks.
func (h *histogram) addPicks(picks []uint64) {
	for _, p := range picks {
		h[uint8(p)]++
		h[uint8(p>>8)]++
		h[uint8(p>>16)]++
		h[uint8(p>>24)]++
		h[uint8(p>>32)]++
		h[uint8(p>>40)]++
		h[uint8(p>>48)]++
		h[uint8(p>>56)]++
	}
}
