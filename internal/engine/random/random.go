// Package random gives reproducible streams, and the distributions that the sampler needs beyond the normal.
package random

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// A Stream is a generator whose state follows from a list of keys, such as (seed, chain, iteration).
// A checkpoint therefore holds no generator state, and parallel tasks need no shared generator.
type Stream struct {
	*rand.Rand
	source *rand.PCG
}

// New returns the stream with the given keys.
func New(keys ...uint64) Stream {
	source := new(rand.PCG)
	s := Stream{rand.New(source), source}
	s.Reset(keys...)
	return s
}

// Reset moves to the start of the stream with the given keys.
func (s Stream) Reset(keys ...uint64) {
	h := Hash(keys...)
	s.source.Seed(h, Hash(h))
}

// Hash mixes keys into one, with the SplitMix64 finaliser.
func Hash(keys ...uint64) uint64 {
	var h uint64
	for _, key := range keys {
		h += key + 0x9e3779b97f4a7c15
		h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
		h = (h ^ h>>27) * 0x94d049bb133111eb
		h ^= h >> 31
	}
	return h
}

// Gamma draws from the gamma distribution.
func (s Stream) Gamma(shape, rate float64) float64 {
	return distuv.Gamma{Alpha: shape, Beta: rate, Src: s.source}.Rand()
}

// GammaBelow draws from the gamma distribution truncated to (0, limit]. The shape must exceed 1.
func (s Stream) GammaBelow(shape, rate, limit float64) float64 {
	slope := (shape-1)/limit - rate // of the log density at the limit
	if !(slope*limit > math.Sqrt(shape)/4) {
		// The limit is near or above the mode, so plain rejection succeeds often.
		for {
			if x := s.Gamma(shape, rate); !(x > limit) {
				return x
			}
		}
	}
	// The log density is concave, so its tangent at the limit is an envelope.
	for {
		t := s.ExpFloat64() / (slope * limit)
		if t < 1 && -s.ExpFloat64() < (shape-1)*(math.Log1p(-t)+t) {
			return limit * (1 - t)
		}
	}
}

// VonMises draws an angle in [−π, π] with density proportional to exp(a cos θ + b sin θ).
func (s Stream) VonMises(a, b float64) float64 {
	kappa := math.Hypot(a, b)
	// 1 − cos θ ≥ 2θ²/π² makes a normal the envelope. Below κ = 1 the uniform is the closer one.
	for {
		var theta, bound float64
		if kappa < 1 {
			theta = (2*s.Float64() - 1) * math.Pi
		} else {
			z := s.NormFloat64()
			theta, bound = z*math.Pi/(2*math.Sqrt(kappa)), z*z/2
		}
		half := math.Sin(theta / 2)
		if !(math.Abs(theta) > math.Pi || 2*kappa*half*half-bound > s.ExpFloat64()) {
			return math.Remainder(theta+math.Atan2(b, a), 2*math.Pi)
		}
	}
}

// Bactrian draws a symmetric random-walk step of unit variance from two humps at ±0.95.
// It wastes no proposal on a tiny step, and so mixes about half again as fast as a normal one.
func (s Stream) Bactrian() float64 {
	const hump = 0.95
	step := hump + math.Sqrt(1-hump*hump)*s.NormFloat64()
	if s.Uint64()&1 == 0 {
		return -step
	}
	return step
}

// Slice takes one slice-sampling step from 0 on the given log density, stepping out by width (Neal 2003).
func (s Stream) Slice(logDensity func(float64) float64, width float64) float64 {
	const maxSteps, maxShrinks = 32, 200
	level := logDensity(0) - s.ExpFloat64()
	lo := -width * s.Float64()
	hi := lo + width
	left := s.IntN(maxSteps)
	for right := maxSteps - 1 - left; right > 0 && logDensity(hi) > level; right-- {
		hi += width
	}
	for ; left > 0 && logDensity(lo) > level; left-- {
		lo -= width
	}
	for range maxShrinks {
		x := lo + (hi-lo)*s.Float64()
		switch {
		case logDensity(x) > level:
			return x
		case x < 0:
			lo = x
		default:
			hi = x
		}
	}
	return 0
}

// Sample returns at most so many of the rows, chosen at random and in their order.
func (s Stream) Sample(rows []int, most int) []int {
	if len(rows) <= most {
		return rows
	}
	chosen := make([]int, 0, most)
	for i, row := range rows {
		if s.IntN(len(rows)-i) < most-len(chosen) {
			chosen = append(chosen, row)
		}
	}
	return chosen
}

// Scores returns n standard normal numbers for draws that are also used with the opposite sign. Their sizes are one from
// each of n equally likely classes, and their mean square is one, so that they err by no chance in either.
func (s Stream) Scores(n int) []float64 {
	scores, squares := make([]float64, n), 0.0
	for i, class := range s.Perm(n) {
		scores[i] = float64(2*s.IntN(2)-1) * distuv.UnitNormal.Quantile(0.5+(float64(class)+0.5)/float64(2*n))
		squares += scores[i] * scores[i]
	}
	for i := range scores {
		scores[i] *= math.Sqrt(float64(n) / squares)
	}
	return scores
}

// Stratified returns n standard normal numbers, one from each of n equally likely classes, in a random order.
func (s Stream) Stratified(n int) []float64 {
	numbers := make([]float64, n)
	for i, class := range s.Perm(n) {
		numbers[i] = distuv.UnitNormal.Quantile(min(max((float64(class)+s.Float64())/float64(n), 1e-9), 1-1e-9))
	}
	return numbers
}
