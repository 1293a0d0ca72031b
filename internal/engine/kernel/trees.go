package kernel

import "math"

// The kernels of the forests work on features that are rounded to 16 bits, so every form gives the very same result.

// Abreast is the number of places that descend a tree side by side, which hides the wait for each one's next node.
const Abreast = 8

// Descend takes groups of places from each root to their leaves. codes is [group][feature][Abreast], and leaves is
// [group][tree][Abreast].
//
// A node has its feature in bits 0–15, its threshold in bits 16–31, and in bits 32–63 the child that takes the codes up
// to the threshold. The other child follows that one. A leaf is its own child, with the greatest threshold.
func Descend(leaves []uint32, nodes []uint64, roots []uint32, codes []uint16, features int) {
	groups := len(codes) / (features * Abreast)
	leaves = leaves[:groups*len(roots)*Abreast]
	if active != Portable {
		descendVector(leaves, nodes, roots, codes, features, groups)
		return
	}
	for tree, root := range roots {
		for group := range groups {
			own, at := codes[group*features*Abreast:], (*[Abreast]uint32)(leaves[(group*len(roots)+tree)*Abreast:])
			for lane := range at {
				at[lane] = root
			}
			for before := [Abreast]uint32{^root}; *at != before; {
				before = *at
				for lane := range at {
					node := nodes[at[lane]]
					threshold, code := uint32(node)>>16, uint32(own[int(uint16(node))*Abreast+lane])
					at[lane] = uint32(node>>32) + (threshold-code)>>31
				}
			}
		}
	}
}

// SplitRows is the most rows on which TrySplits can judge, since it sums bytes in 16 bits.
const SplitRows = 256

// Splits are a cut for each of Batch features, with the number of the rows whose code is at most the cut, and the sums of
// the high and of the low bytes of their values.
type Splits struct{ Cuts, Counts, Highs, Lows [Batch]uint16 }

// TrySplits cuts each feature at a fraction, in 65536ths, of the way from its least code among some rows to its greatest.
// codes has len(dst) × Batch features in each row, and values has a number for each of rows.
func TrySplits(dst []Splits, codes, rows, values, fractions []uint16) {
	width := len(dst) * Batch
	values, fractions = values[:len(rows)], fractions[:width]
	if active != Portable {
		splitsVector(dst, codes, rows, values, fractions)
		return
	}
	for f, fraction := range fractions {
		least, greatest := uint16(math.MaxUint16), uint16(0)
		for _, row := range rows {
			least, greatest = min(least, codes[int(row)*width+f]), max(greatest, codes[int(row)*width+f])
		}
		cut := least + uint16(uint32(greatest-least)*uint32(fraction)>>16)
		var count, high, low uint16
		for i, row := range rows {
			if codes[int(row)*width+f] <= cut {
				count, high, low = count+1, high+values[i]>>8, low+values[i]&0xff
			}
		}
		s := &dst[f/Batch]
		s.Cuts[f%Batch], s.Counts[f%Batch], s.Highs[f%Batch], s.Lows[f%Batch] = cut, count, high, low
	}
}
