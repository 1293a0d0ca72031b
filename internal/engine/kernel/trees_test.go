package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// inEverySet runs a check under each instruction set that this processor has.
func inEverySet(t *testing.T, check func(t *testing.T, rng *rand.Rand)) {
	defer func(set string) { active = set }(active)
	for _, active = range Available() {
		t.Run(active, func(t *testing.T) { check(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

func randomCodes(n int, rng *rand.Rand) []uint16 {
	codes := make([]uint16, n)
	for i := range codes {
		codes[i] = uint16(rng.Uint32())
	}
	return codes
}

func TestPlacesDescendAbreastAsEachWouldAlone(t *testing.T) {
	inEverySet(t, func(t *testing.T, rng *rand.Rand) {
		const features, groups = 5, 3
		var nodes []uint64
		var roots []uint32
		for _, splits := range []int{0, 1, 40} {
			roots, nodes = append(roots, uint32(len(nodes))), append(nodes, 0)
			for node := len(nodes) - 1; node < len(nodes); node++ {
				nodes[node] = uint64(node)<<32 | math.MaxUint16<<16
				if splits > 0 && (node == len(nodes)-1 || rng.IntN(3) > 0) {
					nodes[node] = uint64(len(nodes))<<32 | rng.Uint64N(1<<16)<<16 | rng.Uint64N(features)
					nodes, splits = append(nodes, 0, 0), splits-1
				}
			}
		}
		codes, leaves := randomCodes(groups*features*Abreast, rng), make([]uint32, groups*len(roots)*Abreast)
		Descend(leaves, nodes, roots, codes, features)
		for i, got := range leaves {
			own, want := codes[i/Abreast/len(roots)*features*Abreast+i%Abreast:], roots[i/Abreast%len(roots)]
			for node := nodes[want]; uint32(node>>32) != want; node = nodes[want] {
				if want = uint32(node >> 32); own[int(uint16(node))*Abreast] > uint16(node>>16) {
					want++
				}
			}
			if got != want {
				t.Fatalf("leaf %d is %d, want %d", i, got, want)
			}
		}
	})
}

func TestSplitsCountAndSumTheRowsUpToTheirCuts(t *testing.T) {
	inEverySet(t, func(t *testing.T, rng *rand.Rand) {
		const width = 2 * Batch
		codes, fractions := randomCodes(300*width, rng), randomCodes(width, rng)
		for _, n := range []int{1, 7, SplitRows} {
			rows, values, got := make([]uint16, n), randomCodes(n, rng), make([]Splits, 2)
			for i, row := range rng.Perm(300)[:n] {
				rows[i], values[i] = uint16(row), values[i]|0xf0f0 // near the limit of the sums
			}
			TrySplits(got, codes, rows, values, fractions)
			for f := range width {
				var column []int
				for _, row := range rows {
					column = append(column, int(codes[int(row)*width+f]))
				}
				cut, count, sum := slices.Min(column)+(slices.Max(column)-slices.Min(column))*int(fractions[f])/65536, 0, 0
				for i, code := range column {
					if code <= cut {
						count, sum = count+1, sum+int(values[i])
					}
				}
				s, k := &got[f/Batch], f%Batch
				if int(s.Cuts[k]) != cut || int(s.Counts[k]) != count || 256*int(s.Highs[k])+int(s.Lows[k]) != sum {
					t.Fatalf("%d rows, feature %d: want the cut %d, count %d and sum %d, in %+v", n, f, cut, count, sum, s)
				}
			}
		}
	})
}

func TestBellsAreGaussian(t *testing.T) {
	inEverySet(t, func(t *testing.T, rng *rand.Rand) {
		centres, at, got := make([]float32, 2*Batch), []float32{0.5, -1}, make([]float32, Batch)
		for i := range centres {
			centres[i] = float32(3 * rng.NormFloat64())
		}
		Bells(got, centres, at, 0.7)
		for d, v := range got {
			distance := math.Hypot(float64(centres[d]-at[0]), float64(centres[Batch+d]-at[1]))
			if want := math.Exp(-0.7 * distance * distance); math.Abs(float64(v)-want) > 1e-6 {
				t.Errorf("bell %d is %v, want %v", d, v, want)
			}
		}
	})
}
