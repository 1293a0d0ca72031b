package holdout

import (
	"math"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
)

func TestHeldOutSitesLieAsFarFromLiDARAsTheGroundDoes(t *testing.T) {
	for _, gap := range []float64{200, 600} {
		var x, y []float64
		for i := range 4 * 8 * 400 { // eight strips of four rows
			x, y = append(x, float64(i%400)*20), append(y, float64(i/400%4)*20+float64(i/1600)*(gap+60))
		}
		b, ok := ChooseSquares(x, y, random.New(1))
		_, foldOf, _ := b.Deal(x, y)
		var mean float64
		probes := random.New(2).Sample(dataset.Rows(0, len(x)), 200)
		for _, i := range probes {
			least := math.Inf(1)
			for j := range x {
				if foldOf[j] != foldOf[i] {
					least = min(least, math.Hypot(x[i]-x[j], y[i]-y[j]))
				}
			}
			mean += least / float64(len(probes))
		}
		// Between the strips the mean distance is a quarter of the gap, and the margin around them adds to it.
		if !ok || mean < gap/5 || mean > gap {
			t.Errorf("with gaps of %v m, held-out sites lie %v m from the rest (%v)", gap, mean, ok)
		}
	}
}
