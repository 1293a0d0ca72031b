package sitemodel

import (
	"math"
	"slices"
	"testing"

	"sfmap/internal/engine/dataset"
)

func TestNeededRecordsAreThoseNearAGapAndASampleOfTheRest(t *testing.T) {
	const side = 400
	footprint := dataset.Footprint{Column: [2]float64{8, 6}, Row: [2]float64{6, -8}} // turned, with cells of 10 m
	at := func(column, row int) (x, y float64) { return float64(8*column + 6*row), float64(6*column - 8*row) }
	lidar, rowOf := &dataset.Table{Names: []string{"height"}}, map[[2]int]int{}
	for i := range side * side {
		if column, row := i%side, i/side; column/10 != 7 || row/10 != 9 { // a gap of 10 by 10
			x, y := at(column, row)
			rowOf[[2]int{column, row}] = lidar.Rows()
			lidar.X, lidar.Y, lidar.Values = append(lidar.X, x), append(lidar.Y, y), append(lidar.Values, 1)
		}
	}
	lidar.Values[rowOf[[2]int{300, 300}]] = float32(math.NaN())
	x, y := at(200, 40)
	needed := Needed(lidar, footprint, &dataset.Table{X: []float64{x + 1}, Y: []float64{y}})
	for _, cell := range [][2]int{{0, 0}, {1, 200}, {398, 398}, {68, 88}, {81, 95}, {300, 300}, {302, 298}, {200, 40}} {
		if _, found := slices.BinarySearch(needed, rowOf[cell]); !found {
			t.Errorf("the cell %v is left out", cell)
		}
	}
	if rim := 4 * rimCells * side; len(needed) < rim+interiorSites*3/4 || len(needed) > rim+interiorSites*5/4 {
		t.Errorf("%d of %d records are needed", len(needed), lidar.Rows())
	}
	if Needed(lidar, dataset.Footprint{}, nil) != nil {
		t.Error("points are thinned")
	}
}
