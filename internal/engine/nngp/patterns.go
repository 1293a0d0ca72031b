package nngp

import (
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
)

// A pattern is the geometry of a site and its neighbours, which is all that the site's kriging weights depend on.
// Most cells of a raster have the same one, so the weights are computed once for each pattern.

// A Run is a run of consecutive patterns. They belong to nearby sites, which have many distances in common,
// so each correlation is computed once for the whole run.
type Run struct {
	kernel.Patterns
	First int // the number of patterns in earlier runs
}

// The size of a run: its correlations stay in cache, and a graph has enough runs to share among threads.
const (
	runPatterns  = 256
	runDistances = 4096
)

// Positions returns the number of weights that a factor has: M+1 for each pattern.
func (g *Graph) Positions() int {
	last := g.Runs[len(g.Runs)-1]
	return (last.First + len(last.Counts)) * (g.Parents.M + 1)
}

// findPatterns fills the runs, and returns each site's pattern.
// Sites share one when their neighbours lie at the same offsets.
func (g *Graph) findPatterns(p points, parents, curve []int32) []int32 {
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
	pattern := make([]int32, len(curve))
	seen := map[uint64]int32{}
	var examples, counts []int32
	for _, i := range curve {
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
	for first := 0; first < len(examples); {
		run := newRun(p, parents, m, examples[first:])
		run.First = first
		first += len(run.Pairs) / (m * (m + 1) / 2)
		run.Counts = counts[run.First:first]
		g.Runs = append(g.Runs, run)
	}
	return pattern
}

// newRun takes as many of the example sites' patterns as fit in one run.
func newRun(p points, parents []int32, m int, examples []int32) Run {
	examples = examples[:min(len(examples), runPatterns)]
	run := Run{Patterns: kernel.Patterns{M: m, Pairs: make([]uint16, 0, len(examples)*m*(m+1)/2)}}
	index := map[float64]uint16{}
	members := make([]int32, m+1)
	for _, site := range examples {
		if len(run.Distances) >= runDistances {
			break
		}
		copy(members, parents[int(site)*m:])
		members[m] = site
		for i, a := range members {
			for _, b := range members[:i] {
				square := p.square(a, b)
				if b == site || a == site && i < m {
					square = math.Inf(1)
				}
				at, ok := index[square]
				if !ok {
					at = uint16(len(run.Distances))
					index[square], run.Distances = at, append(run.Distances, math.Sqrt(square)/perMetre)
				}
				run.Pairs = append(run.Pairs, at)
			}
		}
	}
	return run
}
