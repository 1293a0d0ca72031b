package sampler

import (
	"math"

	"sfmap/internal/engine/dataset"
)

// CountWithLiDAR counts the places that PlotSites.HasLiDAR will report, in one pass over the table and without its index.
func CountWithLiDAR(lidar *dataset.Table, footprint dataset.Footprint, x, y []float64) int {
	// A place is entered in every square in which a site that holds it could lie.
	side := 1 + footprint.Within + math.Hypot(footprint.Column[0], footprint.Column[1]) + math.Hypot(footprint.Row[0], footprint.Row[1])
	square := func(x, y float64) [2]int { return [2]int{int(math.Floor(x / side)), int(math.Floor(y / side))} }
	near := map[[2]int][]int{}
	for i := range x {
		centre := square(x[i], y[i])
		for k := range 9 {
			around := [2]int{centre[0] + k%3 - 1, centre[1] + k/3 - 1}
			near[around] = append(near[around], i)
		}
	}
	held := map[int]bool{}
	for r := range lidar.Rows() {
		for _, i := range near[square(lidar.X[r], lidar.Y[r])] {
			if footprint.Holds(x[i]-lidar.X[r], y[i]-lidar.Y[r]) && !blank(lidar.Row(r)) {
				held[i] = true
			}
		}
	}
	return len(held)
}
