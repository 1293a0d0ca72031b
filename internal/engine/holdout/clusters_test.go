package holdout

import (
	"slices"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
)

func TestClustersAreFoundWhereTheGroundIsFartherThanTheyAreWide(t *testing.T) {
	rng := random.New(1)
	scatter := func(n int) *dataset.Table {
		places := &dataset.Table{}
		for range n {
			places.X, places.Y = append(places.X, 1e4*rng.Float64()), append(places.Y, 1e4*rng.Float64())
		}
		return places
	}
	ground, centres, fours := scatter(1000), scatter(100), &dataset.Table{}
	var want []int
	for i := range 4 * 30 {
		fours.X, fours.Y = append(fours.X, centres.X[i/4]+float64(i%2*30)), append(fours.Y, centres.Y[i/4]+float64(i/2%2*30))
		want = append(want, i-i%4)
	}
	if got := Clusters(centres, ground.X, ground.Y); !slices.Equal(got, dataset.Rows(0, 100)) {
		t.Errorf("scattered plots are in the clusters %v", got)
	}
	for _, got := range [][]int{Clusters(fours, ground.X, ground.Y), Clusters(fours, nil, nil)} {
		if !slices.Equal(got, want) {
			t.Errorf("plots in fours are in the clusters %v", got)
		}
	}
	beside := slices.Clone(fours.X)
	for i := range beside {
		beside[i] += float64(i%2*60 - 30)
	}
	if got := Clusters(fours, beside, fours.Y); !slices.Equal(got, dataset.Rows(0, 120)) {
		t.Errorf("for ground that adjoins them, they are in the clusters %v", got)
	}
}
