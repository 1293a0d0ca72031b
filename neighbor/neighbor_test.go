package neighbor_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"sfmap/neighbor"
)

// layouts returns point sets with few ties, with many, and with repeated points.
func layouts() map[string][2][]float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	sets := map[string][2][]float64{}
	for name, place := range map[string]func(i int) (x, y float64){
		"scattered": func(int) (x, y float64) { return 1000 * rng.Float64(), 1000 * rng.Float64() },
		"lattice":   func(i int) (x, y float64) { return float64(i % 25 * 13), float64(i / 25 * 13) },
		"strips":    func(i int) (x, y float64) { return float64(i%4*13 + i/4%3*2000), float64(i / 12 * 13) },
		"repeated":  func(int) (x, y float64) { return float64(rng.IntN(9)), float64(rng.IntN(9)) },
	} {
		rng = rand.New(rand.NewPCG(1, 2))
		x, y := make([]float64, 500), make([]float64, 500)
		for i := range x {
			x[i], y[i] = place(i)
		}
		sets[name] = [2][]float64{x, y}
	}
	return sets
}

func bruteForce(xs, ys []float64, x, y float64, m int, beyond float64) []int {
	square := func(i int) float64 { return (xs[i]-x)*(xs[i]-x) + (ys[i]-y)*(ys[i]-y) }
	var all []int
	for i := range xs {
		if square(i) >= beyond*beyond {
			all = append(all, i)
		}
	}
	slices.SortStableFunc(all, func(i, j int) int { return cmp.Compare(square(i), square(j)) })
	return all[:min(m, len(all))]
}

func TestEarlierEqualsBruteForce(t *testing.T) {
	for name, p := range layouts() {
		for _, m := range []int{1, 10, 30} {
			sets := neighbor.Earlier(p[0], p[1], m)
			for i := range p[0] {
				want := bruteForce(p[0][:i], p[1][:i], p[0][i], p[1][i], m, 0)
				want = append(want, slices.Repeat([]int{-1}, m-len(want))...)
				if got := sets[i*m : (i+1)*m]; !slices.EqualFunc(got, want, func(a int32, b int) bool { return int(a) == b }) {
					t.Fatalf("%s, point %d: got %v, want %v", name, i, got, want)
				}
			}
		}
	}
}

func TestNearestEqualsBruteForce(t *testing.T) {
	for name, p := range layouts() {
		index := neighbor.NewIndex(p[0], p[1])
		for i := range 200 {
			x, y, m, beyond := p[0][i]+6.5*float64(i%3), p[1][i]+6.5*float64(i%2), 1+i%4*170, float64(i%5*13)
			got, want := index.NearestBeyond(x, y, m, beyond), bruteForce(p[0], p[1], x, y, m, beyond)
			if !slices.Equal(got, want) {
				t.Fatalf("%s, place %d: got %v, want %v", name, i, got, want)
			}
		}
	}
}

func TestOrdersArePermutations(t *testing.T) {
	for name, p := range layouts() {
		for _, order := range [][]int{neighbor.RowOrder(p[0], p[1]), neighbor.CoarseToFine(p[0], p[1])} {
			slices.Sort(order)
			if len(order) != len(p[0]) || len(slices.Compact(order)) != len(p[0]) {
				t.Errorf("%s: an order misses or repeats a point", name)
			}
		}
	}
}

func TestCoarseToFineCoversEarly(t *testing.T) {
	p := layouts()["scattered"]
	var x, y []float64
	for _, i := range neighbor.CoarseToFine(p[0], p[1])[:16] {
		x, y = append(x, p[0][i]), append(y, p[1][i])
	}
	for i := range p[0] {
		j := bruteForce(x, y, p[0][i], p[1][i], 1, 0)[0]
		if d := math.Hypot(x[j]-p[0][i], y[j]-p[1][i]); d > 250 {
			t.Fatalf("point %d is %.0f m from the first 16, which should be about 250 m apart", i, d)
		}
	}
}
