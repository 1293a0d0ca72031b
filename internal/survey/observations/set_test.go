package observations

import (
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/testkit"
)

func TestSortAndDropKeepRecordsWhole(t *testing.T) {
	testkit.Seed(t)
	rapid.Check(t, func(t *rapid.T) {
		s := &Set{Table: dataset.Table{Names: []string{"a", "b"}, CovariateNames: []string{"c"}}}
		keys := rapid.SliceOf(rapid.IntRange(0, 9)).Draw(t, "keys")
		var want []int
		for i, key := range keys {
			s.X, s.Y, s.Origins = append(s.X, float64(key)), append(s.Y, float64(i)), append(s.Origins, Origin{Line: int32(i)})
			s.Values, s.Covariates = append(s.Values, float32(i), float32(-i)), append(s.Covariates, float32(2*i))
			if key != 3 {
				want = append(want, i)
			}
		}
		slices.SortStableFunc(want, func(a, b int) int { return keys[a] - keys[b] })
		s.Sort(func(a, b int) int { return cmp.Compare(s.X[a], s.X[b]) })
		s.Drop(s.Which(func(i int) bool { return s.X[i] == 3 }))
		if s.Rows() != len(want) {
			t.Fatalf("%d rows, want %d", s.Rows(), len(want))
		}
		for row, i := range want {
			values := s.Row(row)
			got := []float32{float32(s.Y[row]), float32(s.Origins[row].Line), values[0], -values[1], s.CovariateRow(row)[0] / 2}
			if !slices.Equal(got, slices.Repeat([]float32{float32(i)}, 5)) {
				t.Fatalf("row %d is %v, want record %d", row, got, i)
			}
		}
	})
}

func TestOnlyIsolatedCodesCount(t *testing.T) {
	for _, c := range []struct {
		ordinary Range
		value    float32
		code     bool
	}{
		{Range{0, 15000}, -9999, true},
		{Range{-3, 20000}, -9999, true},
		{Range{0, 15000}, 9999, false},
		{Range{0, 400}, 9999, true},
		{Range{-120, 80}, -99, false},
		{Range{-2, 40}, -99, true},
		{Range{990, 992}, 999, false},
		{Range{0, 400}, -9998, false},
	} {
		if c.ordinary.IsCode(c.value) != c.code {
			t.Errorf("%v among %v: want %v", c.value, c.ordinary, c.code)
		}
	}
}

func TestTooManySitesAreRefused(t *testing.T) {
	testkit.Refused(t, CheckSize("a.tif", dataset.MaxSites+1, 1), "a.tif", "limit is 1000000000")
	testkit.Refused(t, CheckSize("a.tif", dataset.MaxSites, 1<<20), "GiB of memory")
	if err := CheckSize("a.tif", 50_000, 57); err != nil {
		t.Error(err)
	}
}
