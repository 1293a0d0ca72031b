package sfnngp

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/sfnngp/gibbs"
)

// maxAuxiliaries is the most columns of bands and their principal components that the factors are moved along.
const maxAuxiliaries = 24

// directions chooses the auxiliary columns along which the chains move the factors. They change how fast the chains
// mix and nothing else. Each costs time in every iteration, so the factor analysis says which are worth it:
//
//   - The principal components just after the factors' own compete with them, the more the closer their strengths are.
//   - A band with little noise pins the factors. Its ψ then mixes well only if they can take in all the components.
//   - With few bands to a factor, only smoothness in space tells noise from signal, so the factors must be able to
//     take in or give up the data's detail at each scale.
func (f *factorAnalysis) directions(sites int) (d gibbs.Directions) {
	const fewSites, lowShare, middlingShare, competing = 2000, 0.4, 0.7, 0.4
	h, q := len(f.noise), len(f.loadings)
	shares, bands := slices.Clone(f.noiseShare), make([]int, h)
	floats.ArgsortStable(shares, bands)
	low, _ := slices.BinarySearch(shares, lowShare)
	if h <= 2*q {
		low = q
	}
	d.LowNoise = bands[:min(low, q, maxAuxiliaries/2)]

	count := 0
	switch {
	case low > 0 || sites <= fewSites:
		count = maxAuxiliaries - len(d.LowNoise)
	case shares[0] < middlingShare:
		count = 8
	default:
		for count < min(2, h-q) && f.strengths[q+count] > competing*f.strengths[q-1] {
			count++
		}
	}
	for _, weights := range f.combinations(count, bands[len(d.LowNoise):]) {
		d.Contrasts = append(d.Contrasts, gibbs.Contrast{Weights: weights})
	}
	for _, smoothing := range smoothings(h, q) {
		for _, weights := range f.components[:q] {
			d.Contrasts = append(d.Contrasts, gibbs.Contrast{Weights: weights, Smoothing: smoothing})
		}
	}
	return d
}

// combinations returns at most count sets of weights on the bands: each of the given bands by itself if there is
// room for all, and else the components after the factors' own.
func (f *factorAnalysis) combinations(count int, bands []int) (weights [][]float64) {
	if after := f.components[len(f.loadings):]; count < len(bands) {
		return after[:min(count, len(after))]
	}
	for _, j := range bands {
		own := make([]float64, len(f.noise))
		own[j] = 1
		weights = append(weights, own)
	}
	return weights
}

// smoothings returns the scales of detail that the factors are moved along; see gibbs.Contrast.
func smoothings(bands, factors int) []float64 {
	switch {
	case bands > 2*factors+1 || factors > 8:
		return nil
	case factors <= 2:
		return []float64{0.4, 4, 32}
	default:
		return []float64{1}
	}
}
