package forest

import (
	"slices"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
)

// A grower grows one tree.
type grower struct {
	*Training
	*encoded
	rng random.Stream

	nodes, spans []uint64
	members      []uint16
	gains        []float64

	features []int    // in the order in which a node tries them
	spare    []uint16 // for moving a node's rows
	values   []uint16 // the response at the judged rows
	splits   []kernel.Splits
	// fractions are uniform numbers, of which each node takes two runs from places that it draws.
	fractions []uint16
}

// runs is the number of the places at which a run of fractions can start.
const runs = 1 << 10

func (g *grower) grow(rows []uint16) {
	// The members are shuffled, and splits keep their order, so the first rows of a node are a random sample of it.
	g.members = slices.Clone(rows)
	n := min(len(rows), g.Sample)
	for i := range n {
		j := i + g.rng.IntN(len(rows)-i)
		g.members[i], g.members[j] = g.members[j], g.members[i]
	}
	g.members = slices.Clone(g.members[:n])
	g.gains, g.features = make([]float64, len(g.columns)), g.rng.Perm(len(g.columns))
	width := kernel.Padded(len(g.columns))
	g.spare, g.values, g.splits = make([]uint16, n), make([]uint16, kernel.SplitRows), make([]kernel.Splits, width/kernel.Batch)
	for len(g.fractions) < runs+width {
		bits := g.rng.Uint64()
		g.fractions = append(g.fractions, uint16(bits), uint16(bits>>16), uint16(bits>>32), uint16(bits>>48))
	}
	g.nodes, g.spans = append(g.nodes, leaf(0)), append(g.spans, span(0, n))
	g.split(0)
	g.spare, g.values, g.splits, g.fractions = nil, nil, nil, nil
}

// split splits a node if it can, and then its children. Going deep first keeps a node's rows in the cache.
func (g *grower) split(node int) {
	first, count := int(g.spans[node]>>32), int(uint32(g.spans[node]))
	if count <= g.Smallest || count < 2*g.Leaf {
		return
	}
	rows := g.members[first:][:count]
	feature, threshold, ok := g.bestSplit(rows)
	if !ok {
		return
	}
	left, child := g.partition(rows, g.columns[feature], threshold), len(g.nodes)
	g.nodes[node] = split(feature, threshold, child)
	g.nodes = append(g.nodes, leaf(child), leaf(child+1))
	g.spans = append(g.spans, span(first, left), span(first+left, count-left))
	g.split(child)
	g.split(child + 1)
}

// bestSplit draws a threshold uniformly within the node's range of each of some features, and returns the split
// that removes most of the response's squared error. Features that cannot split the node are not counted as tried.
//
// The splits are random to begin with, so a sample of the rows ranks them well enough, and the large nodes near the
// root then cost little more than moving their rows.
func (g *grower) bestSplit(all []uint16) (feature int, threshold uint16, ok bool) {
	rows := all[:min(len(all), kernel.SplitRows)]
	values := g.values[:len(rows)]
	var total int64
	var differing uint16
	for i, row := range rows {
		values[i] = g.response[row]
		total, differing = total+int64(values[i]), differing|(values[i]^values[0])
	}
	if differing == 0 && !slices.ContainsFunc(all, func(row uint16) bool { return g.response[row] != values[0] }) {
		return 0, 0, false
	}
	bits := g.rng.Uint64()
	kernel.TrySplits(g.splits, g.byRow, rows, values, g.fractions[bits%runs:])
	best, n, choices := -1.0, int64(len(rows)), g.fractions[bits/runs%runs:]
	wanted := max(1, int(g.Tried*float64(len(g.features))+0.5))
	for k := 0; k < len(g.features) && wanted > 0; k++ {
		j := k + int(choices[k])*(len(g.features)-k)>>16
		g.features[k], g.features[j] = g.features[j], g.features[k]
		s, lane := &g.splits[uint(g.features[k])/kernel.Batch], uint(g.features[k])%kernel.Batch
		count, sum := int64(s.Counts[lane]), int64(s.Highs[lane])<<8+int64(s.Lows[lane])
		if min(count, n-count) < int64(g.Leaf) {
			continue
		}
		wanted--
		// The squared error falls by (n·sum − count·total)² / (n·count·(n − count)).
		contrast := float64(n*sum - count*total)
		if gain := contrast * contrast / float64(n*count*(n-count)); gain > best {
			best, feature, threshold = gain, g.features[k], s.Cuts[lane]
		}
	}
	if best < 0 {
		return 0, 0, false
	}
	g.gains[feature] += best * float64(len(all)) / float64(n)
	return feature, threshold, true
}

// partition moves the rows whose code is at most the threshold to the front, keeping their order, and counts them.
func (g *grower) partition(rows, column []uint16, threshold uint16) (left int) {
	right := 0
	for _, row := range rows {
		isAbove := int(uint32(int32(threshold)-int32(column[row])) >> 31)
		rows[left], g.spare[right] = row, row
		left, right = left+1-isAbove, right+isAbove
	}
	copy(rows[left:], g.spare[:right])
	return left
}
