package sfnngp

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
)

// CountWithLiDAR counts the places that PlotSites.HasLiDAR will report.
func CountWithLiDAR(lidar *dataset.Table, footprint dataset.Footprint, x, y []float64) int {
	return len(slices.DeleteFunc(RecordsUnder(lidar, footprint, x, y), func(record int) bool { return record < 0 }))
}

// RecordsUnder returns for each place a record whose footprint holds it, or −1. It takes one pass over the table, and
// needs no index of the sites.
func RecordsUnder(lidar *dataset.Table, footprint dataset.Footprint, x, y []float64) []int {
	// A place is entered in every square in which a site that holds it could lie.
	side := 1 + footprint.Within + math.Hypot(footprint.Column[0], footprint.Column[1])
	side += math.Hypot(footprint.Row[0], footprint.Row[1])
	square := func(x, y float64) [2]int { return [2]int{int(math.Floor(x / side)), int(math.Floor(y / side))} }
	near := map[[2]int][]int{}
	for i := range x {
		centre := square(x[i], y[i])
		for k := range 9 {
			around := [2]int{centre[0] + k%3 - 1, centre[1] + k/3 - 1}
			near[around] = append(near[around], i)
		}
	}
	records := slices.Repeat([]int{-1}, len(x))
	for r := range lidar.Rows() {
		for _, i := range near[square(lidar.X[r], lidar.Y[r])] {
			if footprint.Holds(x[i]-lidar.X[r], y[i]-lidar.Y[r]) && !dataset.Blank(lidar.Row(r)) {
				records[i] = r
			}
		}
	}
	return records
}
