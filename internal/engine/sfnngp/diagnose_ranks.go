package sfnngp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"sfmap/internal/engine/kernel"
)

// A sorter orders draws by a radix sort, which is what keeps a check of a thousand quantities short.
type sorter struct {
	keys, spareKeys []uint64
	indices, spare  []int32
}

// order returns the indices of v from its least value to its greatest.
func (s *sorter) order(v []float64) []int32 {
	const digit = 11
	n := len(v)
	s.keys, s.spareKeys = kernel.Resize(s.keys, n), kernel.Resize(s.spareKeys, n)
	s.indices, s.spare = kernel.Resize(s.indices, n), kernel.Resize(s.spare, n)
	var varying uint64
	for i, x := range v {
		bits := math.Float64bits(x)
		s.keys[i], s.indices[i] = bits^(uint64(int64(bits)>>63)|1<<63), int32(i)
		varying |= s.keys[i] ^ s.keys[0]
	}
	for shift := 0; shift < 64; shift += digit {
		const mask = 1<<digit - 1
		if varying>>shift&mask == 0 {
			continue
		}
		var start [mask + 2]int32
		for _, key := range s.keys {
			start[key>>shift&mask+1]++
		}
		for i := range mask {
			start[i+1] += start[i]
		}
		for i, key := range s.keys {
			at := &start[key>>shift&mask]
			s.spareKeys[*at], s.spare[*at] = key, s.indices[i]
			*at++
		}
		s.keys, s.spareKeys, s.indices, s.spare = s.spareKeys, s.keys, s.spare, s.indices
	}
	return s.indices
}

// fold replaces v by its distances from centre, and returns their order, merged from v's.
func (s *sorter) fold(v []float64, order []int32, centre float64) []int32 {
	above, _ := slices.BinarySearchFunc(order, centre, func(i int32, centre float64) int {
		if v[i] < centre {
			return -1
		}
		return 1
	})
	for i := range v {
		v[i] = math.Abs(v[i] - centre)
	}
	below := above - 1
	for i := range s.spare {
		if below < 0 || above < len(order) && v[order[above]] < v[order[below]] {
			s.spare[i] = order[above]
			above++
		} else {
			s.spare[i] = order[below]
			below--
		}
	}
	return s.spare
}

// normalize sets z.work to the normal scores of the ranks of v's leading values. Ties share their mean rank.
func (z *Summarizer) normalize(v []float64, order []int32) {
	n := len(z.work)
	if len(z.scores) != 2*n {
		z.scores = make([]float64, 2*n) // at twice the rank from 0, for the sake of ties
		for i := range 2*n - 1 {
			z.scores[i] = mathext.NormalQuantile((float64(i)/2 + 5.0/8) / (float64(n) + 0.25))
		}
	}
	for rank := 0; len(order) > 0; {
		run, ties := 0, 0
		for ; run == 0 || run < len(order) && v[order[run]] == v[order[0]]; run++ {
			if int(order[run]) < n {
				ties++
			}
		}
		for _, i := range order[:run] {
			if int(i) < n {
				z.work[i] = z.scores[2*rank+ties-1]
			}
		}
		rank, order = rank+ties, order[run:]
	}
}
