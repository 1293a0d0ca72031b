package forest

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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

// judged is the most rows on which a node compares its splits. The splits are random to begin with, so a sample
// ranks them well enough, and the large nodes near the root then cost little more than moving their rows.
const judged = 256

// Grow grows a forest. Each tree has a random stream of its own, so the pool's size does not change the result.
func Grow(ctx context.Context, t Training, pool *parallel.Pool) (*Forest, error) {
	f, columns := encodeColumns(t.Features, len(t.Response))
	response := encodeResponse(t.Response)
	all := make([]uint16, len(t.Response))
	for i := range all {
		all[i] = uint16(i)
	}
	trees := make([]*grower, t.Trees)
	if err := pool.Try(t.Trees, func(tree, _ int) error {
		g := &grower{Training: &t, columns: columns, response: response, rng: random.New(t.Seed, uint64(tree))}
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

// encodeColumns starts a forest with the features' ranges, and returns their codes feature by feature.
func encodeColumns(features []float32, rows int) (*Forest, [][]uint16) {
	p := len(features) / rows
	f := &Forest{Offsets: make([]float64, p), Scales: make([]float64, p), Gains: make([]float64, p)}
	columns := make([][]uint16, p)
	for j := range p {
		lo, hi := features[j], features[j]
		for i := range rows {
			lo, hi = min(lo, features[i*p+j]), max(hi, features[i*p+j])
		}
		if f.Offsets[j] = float64(lo); hi > lo {
			f.Scales[j] = math.MaxUint16 / (float64(hi) - float64(lo))
		}
		columns[j] = make([]uint16, rows)
		for i := range rows {
			columns[j][i] = f.code(j, features[i*p+j])
		}
	}
	return f, columns
}

// encodeResponse rounds the response to 20 bits, whose sums over the judged rows fit in 32.
func encodeResponse(response []float32) []int32 {
	lo, hi := float64(slices.Min(response)), float64(slices.Max(response))
	codes := make([]int32, len(response))
	for i := 0; hi > lo && i < len(codes); i++ {
		codes[i] = int32((float64(response[i]) - lo) / (hi - lo) * (1 << 20))
	}
	return codes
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

// A grower grows one tree.
type grower struct {
	*Training
	columns  [][]uint16
	response []int32
	rng      random.Stream

	nodes, spans []uint64
	members      []uint16
	gains        []float64

	features      []int    // in the order in which a node tries them
	spare         []uint16 // for moving a node's rows
	values, codes []int32  // of the judged rows: the response, and one feature
}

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
	g.spare, g.values, g.codes = make([]uint16, n), make([]int32, judged), make([]int32, judged)
	g.nodes, g.spans = append(g.nodes, leaf(0)), append(g.spans, span(0, n))
	for node := 0; node < len(g.nodes); node++ {
		first, count := int(g.spans[node]>>32), int(uint32(g.spans[node]))
		if count <= g.Smallest || count < 2*g.Leaf {
			continue
		}
		rows := g.members[first:][:count]
		if feature, threshold, ok := g.bestSplit(rows); ok {
			left, child := g.partition(rows, g.columns[feature], threshold), len(g.nodes)
			g.nodes[node] = split(feature, threshold, child)
			g.nodes = append(g.nodes, leaf(child), leaf(child+1))
			g.spans = append(g.spans, span(first, left), span(first+left, count-left))
		}
	}
	g.spare, g.values, g.codes = nil, nil, nil
}

// bestSplit draws a threshold uniformly within the node's range of each of some features, and returns the split
// that removes most of the response's squared error. Features that cannot split the node are not counted as tried.
func (g *grower) bestSplit(all []uint16) (feature int, threshold uint16, ok bool) {
	rows := all[:min(len(all), judged)]
	values, codes := g.values[:len(rows)], g.codes[:len(rows)]
	var total, differing int32
	for i, row := range rows {
		values[i] = g.response[row]
		total, differing = total+values[i], differing|(values[i]^values[0])
	}
	if differing == 0 && !slices.ContainsFunc(all, func(row uint16) bool { return g.response[row] != values[0] }) {
		return 0, 0, false
	}
	best, n := -1.0, int64(len(rows))
	wanted := max(1, int(math.Round(g.Tried*float64(len(g.features)))))
	for k := 0; k < len(g.features) && wanted > 0; k++ {
		j := k + g.rng.IntN(len(g.features)-k)
		g.features[k], g.features[j] = g.features[j], g.features[k]
		lo, hi := gather(codes, g.columns[g.features[k]], rows)
		if lo == hi {
			continue
		}
		cut := lo + g.rng.Int32N(hi-lo)
		count, sum := above(codes, values, cut)
		if min(int64(count), n-int64(count)) < int64(g.Leaf) {
			continue
		}
		wanted--
		// The squared error falls by (n·sum − count·total)² / (n·count·(n − count)).
		contrast := float64(n*int64(sum) - int64(count)*int64(total))
		if gain := contrast * contrast / float64(n*int64(count)*(n-int64(count))); gain > best {
			best, feature, threshold = gain, g.features[k], uint16(cut)
		}
	}
	if best < 0 {
		return 0, 0, false
	}
	g.gains[feature] += best * float64(len(all)) / float64(n)
	return feature, threshold, true
}

// gather copies a column's codes at some rows, and returns the least and the greatest.
func gather(dst []int32, column, rows []uint16) (lo, hi int32) {
	lo, dst = math.MaxUint16, dst[:len(rows)]
	for i, row := range rows {
		code := int32(column[row])
		dst[i], lo, hi = code, min(lo, code), max(hi, code)
	}
	return lo, hi
}

// above counts the codes above a cut, and sums their values. It does not branch, as the outcome cannot be foreseen.
func above(codes, values []int32, cut int32) (count, sum int32) {
	values = values[:len(codes)]
	for i, code := range codes {
		mask := (cut - code) >> 31
		count, sum = count-mask, sum+values[i]&mask
	}
	return count, sum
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
