package nngp

import (
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
)

// A pattern is the geometry of a site and its neighbours, which is all that the site's kriging weights depend on.
// Most cells of a raster have the same one, so the weights are computed once for each pattern.

// A Run is a run of consecutive patterns: the unit of parallel work on the weights.
type Run struct {
	kernel.Patterns
	First int // the number of patterns in earlier runs
}

// runPatterns is the number of patterns in every run but the last. It is a multiple of kernel.Batch.
const runPatterns = 256

// Positions returns the number of weights that a factor has: M+1 for each pattern.
func (g *Graph) Positions() int {
	last := g.Runs[len(g.Runs)-1]
	return (last.First + len(last.Counts)) * (g.Parents.M + 1)
}

// WeightsOf returns the part of group g of a field of weights that belongs to the run.
func (r *Run) WeightsOf(weights kernel.Field, g int) []float32 {
	size := (r.M + 1) * weights.Width
	return weights.Group(g)[r.First*size:][:len(r.Counts)*size]
}

// Weigh sets the run's part of a field of weights for the decays phi. It sets logs to the run's share of ½ log |Q_k|.
func (r *Run) Weigh(weights kernel.Field, logs, phi []float64, scratch *kernel.Scratch) {
	for g := range weights.Groups() {
		first, used := g*kernel.Lanes, weights.Used(g)
		sums := kernel.Weights(r.WeightsOf(weights, g), weights.Width, &r.Patterns, phi[first:first+used], scratch)
		copy(logs[first:], sums[:used])
	}
}

// Weights returns the field of weights for the decays phi, and ½ log |Q_k| for each.
func (g *Graph) Weights(phi []float64) (weights kernel.Field, logDet []float64) {
	weights, logDet = kernel.NewField(g.Positions(), len(phi)), make([]float64, len(phi))
	logs, scratch := make([]float64, len(phi)), new(kernel.Scratch)
	for i := range g.Runs {
		g.Runs[i].Weigh(weights, logs, phi, scratch)
		kernel.AddScaled(logDet, 1, logs)
	}
	return weights, logDet
}

// findPatterns fills the runs, and returns each site's pattern. Sites share one when their neighbours lie at the
// same offsets. Patterns are numbered in the order of storage, so that a pass over the sites reads them in turn.
func (g *Graph) findPatterns(p points, parents, stored []int32) []int32 {
	m := g.Parents.M
	offset := func(i int32, j int) [2]float64 {
		parent := parents[int(i)*m+j]
		return [2]float64{p.x[parent] - p.x[i], p.y[parent] - p.y[i]}
	}
	alike := func(a, b int32) bool {
		for j := range m {
			if offset(a, j) != offset(b, j) {
				return false
			}
		}
		return true
	}
	pattern := make([]int32, len(stored))
	seen := map[uint64]int32{}
	var examples, counts []int32
	for _, i := range stored {
		var key uint64
		for j := range m {
			o := offset(i, j)
			key = random.Hash(key, uint64(int64(o[0])<<32+int64(o[1])))
		}
		t, ok := seen[key]
		if !ok || !alike(i, examples[t]) {
			t = int32(len(examples))
			seen[key], examples, counts = t, append(examples, i), append(counts, 0)
		}
		pattern[i] = t
		counts[t]++
	}
	for first := 0; first < len(examples); first += runPatterns {
		end := min(first+runPatterns, len(examples))
		g.Runs = append(g.Runs, Run{newPatterns(p, parents, m, examples[first:end], counts[first:end]), first})
	}
	return pattern
}

// newPatterns measures the neighbourhoods of the example sites, each of which stands for counts[t] sites.
func newPatterns(p points, parents []int32, m int, examples, counts []int32) kernel.Patterns {
	patterns := kernel.NewPatterns(len(examples), m)
	members, distances := make([]int32, m+1), make([]float64, 0, patterns.Pairs())
	for t, site := range examples {
		copy(members, parents[int(site)*m:])
		members[m], distances = site, distances[:0]
		for i, a := range members {
			for _, b := range members[:i] {
				distance := math.Sqrt(p.square(a, b)) / perMetre
				if absent := b == site || a == site && i < m; absent {
					distance = math.Inf(1)
				}
				distances = append(distances, distance)
			}
		}
		patterns.Set(t, int(counts[t]), distances)
	}
	return patterns
}
