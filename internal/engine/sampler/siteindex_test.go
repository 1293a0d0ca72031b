package sampler

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"sfmap/internal/engine/dataset"
)

// Whole coordinates make many distances equal.
func TestTheSiteIndexAgreesWithBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		s, side := &Sites{Blocks: []int{0}}, 2+rng.IntN(40)
		for b := range 1 + rng.IntN(7) {
			for range rng.IntN(150) {
				s.X, s.Y = append(s.X, float64(b*side/2+rng.IntN(side))), append(s.Y, float64(rng.IntN(side)))
			}
			s.Blocks = append(s.Blocks, len(s.X))
		}
		ix := newSiteIndex(s)
		for range 20 {
			x, y := float64(rng.IntN(8*side)-side)/2, float64(rng.IntN(4*side)-side)/2
			m, beyond := 1+rng.IntN(40), float64(rng.IntN(2)*rng.IntN(side))
			square := func(i int) float64 { return (s.X[i]-x)*(s.X[i]-x) + (s.Y[i]-y)*(s.Y[i]-y) }
			want := slices.DeleteFunc(dataset.Rows(0, len(s.X)), func(i int) bool { return square(i) < beyond*beyond })
			slices.SortStableFunc(want, func(a, b int) int { return cmp.Compare(square(a), square(b)) })
			if got := ix.nearestBeyond(x, y, m, beyond); !slices.Equal(got, want[:min(m, len(want))]) {
				t.Fatalf("at (%v, %v) beyond %v: got %v, want %v", x, y, beyond, got, want[:min(m, len(want))])
			}
		}
	}
}

func TestOnlyTheBlocksNearAPlaceAreIndexed(t *testing.T) {
	s := &Sites{}
	for i := range 1000 {
		if i%100 == 0 {
			s.Blocks = append(s.Blocks, i)
		}
		s.X, s.Y = append(s.X, float64(i)), append(s.Y, 0)
	}
	s.Blocks = append(s.Blocks, len(s.X))
	s.Locate(299, 5, 10, dataset.Footprint{}, 0)
	for b := range s.index.blocks {
		if indexed := s.index.blocks[b].order != nil; indexed != (b == 2 || b == 3) {
			t.Errorf("block %d is indexed: %v", b, indexed)
		}
	}
}
