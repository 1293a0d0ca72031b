package random

import (
	"math"
	"slices"
)

// Chances returns inclusion probabilities that add up to n, and are proportional to some sizes as far as none exceeds one.
// There must be at least n positive sizes.
func Chances(sizes []float64, n int) []float64 {
	chances := make([]float64, len(sizes))
	for capped := true; capped; {
		left, total := float64(n), 0.0
		for i, size := range sizes {
			if chances[i] == 1 {
				left--
			} else {
				total += size
			}
		}
		capped = false
		for i, size := range sizes {
			if chances[i] < 1 && total > 0 {
				chances[i] = min(left*size/total, 1)
				capped = capped || chances[i] == 1
			}
		}
	}
	return chances
}

// Spread draws a sample in which each point has its own chance, and near points are seldom drawn together. The points are
// the rows of a matrix. It is the local pivotal method (Grafström, Lundström and Schelin 2012): a point and its nearest
// undecided neighbour contend for their summed chance, until each point has all or nothing.
func (s Stream) Spread(points []float32, chances []float64) (sample []int) {
	const settled = 1e-9
	width, left := len(points)/max(len(chances), 1), slices.Clone(chances)
	var open []int
	for i, chance := range left {
		if chance > settled && chance < 1-settled {
			open = append(open, i)
		}
	}
	for len(open) > 1 {
		a := s.IntN(len(open))
		b, least, own := -1, float32(math.Inf(1)), points[open[a]*width:][:width]
		for k, other := range open {
			var square float32
			for j, v := range points[other*width:][:width] {
				square += (v - own[j]) * (v - own[j])
			}
			if k != a && (square < least || b < 0) {
				b, least = k, square
			}
		}
		first, second := &left[open[a]], &left[open[b]]
		more := min(*first+*second, 1)
		less := *first + *second - more
		if s.Float64()*(more-less) < *first-less {
			*first, *second = more, less
		} else {
			*first, *second = less, more
		}
		for _, k := range [2]int{max(a, b), min(a, b)} {
			if chance := left[open[k]]; chance <= settled || chance >= 1-settled {
				open[k] = open[len(open)-1]
				open = open[:len(open)-1]
			}
		}
	}
	for i, chance := range left {
		if chance >= 1-settled || chance > settled && s.Float64() < chance {
			sample = append(sample, i)
		}
	}
	return sample
}
