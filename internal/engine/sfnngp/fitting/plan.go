package fitting

import (
	"slices"
	"time"

	"sfmap/internal/engine/sfnngp"
)

// The defaults of both the configuration and the library.
const (
	DefaultFactors       = 5 // or the number of bands, if that is smaller
	DefaultNeighbors     = 10
	DefaultWithin        = 1 // metres, up to which a plot shares a site
	DefaultChains        = 4
	DefaultMaxIterations = 10_000
	DefaultKeep          = 200
	BlendKeep            = 16 // under the blend, which takes only the mean and variance of the kriging
	DefaultCheckpoint    = 30 * time.Second
)

// A Plan says how long to sample, and how many draws to keep for prediction.
type Plan struct {
	Chains        int
	Iterations    int // per chain after the warm-up; zero runs until converged
	MaxIterations int // where chains that run until converged give up
	Keep          int // draws of the field, over all chains

	// UntilMaps stops the chains when the maps are stable, and not when every parameter has converged.
	UntilMaps bool
	// Blended says that the plot model and the site model predict the variables, or without plots the bands. The maps
	// then depend on neither stage 2 nor a regional component, since the site model's forests and copula take the long
	// ranges.
	Blended bool
}

// Lengths returns the draws per chain at the end of each round that a fit may need.
func (p Plan) Lengths() []int {
	if p.Iterations > 0 {
		return []int{p.Iterations}
	}
	if !p.UntilMaps {
		return sfnngp.Checks(p.MaxIterations)
	}
	const shortest = 8
	var lengths []int
	for n := shortest; n < p.MaxIterations; n *= 2 {
		if n*p.Chains >= p.Keep {
			lengths = append(lengths, n)
		}
	}
	return append(lengths, p.MaxIterations)
}

// roundFrom returns the length of the first round that has at least n draws, or else of the last, and whether it is the last.
func (p Plan) roundFrom(n int) (length int, last bool) {
	lengths := p.Lengths()
	i, _ := slices.BinarySearch(lengths, n)
	i = min(i, len(lengths)-1)
	return lengths[i], i == len(lengths)-1
}

// kept returns the rows of chain k whose fields a fit of this length stores. The chains share Keep evenly.
func (p Plan) kept(k, length int) []int {
	share := (p.Keep + p.Chains - 1 - k) / p.Chains
	if share == 0 {
		return nil
	}
	return sfnngp.Kept(length, share)
}
