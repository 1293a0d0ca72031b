package sfnngp

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"sfmap/internal/engine/nngp"
)

// Options are the settings that a fit's draws depend on.
type Options struct {
	Factors     int // q
	PlotFactors int // q_v
	Neighbors   int // m
	Warmup      int

	Paper      bool // the paper's scaling, floor and N(0, 1) loadings, in place of the default's
	Triangular bool // ones on the diagonal of Λ_z and zeros above, in place of free loadings
	JointTrend bool // stage 1's slopes are sampled, in place of fixed by least squares

	Range        [2]float64 // bounds on 3/φ in metres; zero takes them from the sites
	BetaVariance float64    // of a normal prior on standardised β; zero is flat
	Seed         uint64
}

// DefaultWarmup is the number of iterations in which a chain finds the posterior and tunes its proposals.
// MapsWarmup is enough for chains that need only give stable maps, whose rule sees a chain that still drifts.
const DefaultWarmup, MapsWarmup = 200, 12

const (
	noiseScale   = 100   // A, of the half-t prior on √ψ
	defaultFloor = 0.005 // on ψ, as a share of the outcome's variance
	paperFloor   = 1e-6
	loadingScale = 0.05 // of the inverse gamma prior on τ², as a share of the bands' mean variance
)

// The keys that set random streams apart.
const (
	streamStage1 = iota + 1
	streamStage2
	streamStart
	streamLatent
)

// decay returns the bounds of φ's uniform prior: from a correlation of 0.05 at the
// greatest distance between sites to one of 0.01 at the least.
func (o Options) decay(g *nngp.Graph) [2]float64 {
	if o.Range[0] > 0 {
		return [2]float64{3 / o.Range[1], 3 / o.Range[0]}
	}
	return [2]float64{-math.Log(0.05) / g.Farthest, -math.Log(0.01) / g.Closest}
}

func (o Options) betaPrecision() float64 {
	if o.BetaVariance > 0 {
		return 1 / o.BetaVariance
	}
	return 0
}

// Kept returns, in order, the keep of a chain's iterations whose fields are stored, counted from 0.
// They are evenly spread, and a longer chain keeps no early iteration that a shorter one dropped:
// each iteration has a fixed priority, its number with the bits reversed.
func Kept(iterations, keep int) []int {
	all := make([]int, iterations)
	for i := range all {
		all[i] = i
	}
	slices.SortFunc(all, func(a, b int) int {
		return cmp.Compare(bits.Reverse64(uint64(a+1)), bits.Reverse64(uint64(b+1)))
	})
	kept := slices.Clone(all[:min(keep, iterations)])
	slices.Sort(kept)
	return kept
}

// Checks returns the lengths after warm-up at which chains are checked for convergence. The last is maxIterations.
func Checks(maxIterations int) []int {
	var lengths []int
	for n := 500; n < maxIterations; n += max(250, n/750*250) {
		lengths = append(lengths, n)
	}
	return append(lengths, maxIterations)
}
