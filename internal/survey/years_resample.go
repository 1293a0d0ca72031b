package survey

import (
	"math"
	"slices"

	"sfmap/internal/survey/observations"
)

// resampled is one year's LiDAR at the sites of another.
type resampled struct {
	values   []float32 // the other's sites × this year's bands; NaN where this year has none
	used     []bool    // by this year's site: it went into some value
	shared   int       // the sites that have values
	averaged bool      // some site took more than one of this year's
}

// resample averages a flight's bands over the sites of another. Each site is a square, and counts by the area that the two
// share. A site gets values if at least half of the smaller square is shared.
func resample(from, onto *flight) *resampled {
	bands, reach := len(from.Names), (from.side+onto.side)/2
	r := &resampled{values: slices.Repeat([]float32{nan}, onto.Rows()*bands), used: make([]bool, from.Rows())}
	smaller, index := min(from.side, onto.side), newSquares(from.X, from.Y, reach)
	overlap := func(distance float64) float64 { return min(max(reach-math.Abs(distance), 0)/smaller, 1) }
	sums, weights := make([]float64, bands), make([]float64, bands)
	var parts []int
	for site := range onto.Rows() {
		clear(sums)
		clear(weights)
		parts = parts[:0]
		covered := 0.0
		index.around(onto.X[site], onto.Y[site], func(i int) {
			const sliver = 1e-3
			share := overlap(from.X[i]-onto.X[site]) * overlap(from.Y[i]-onto.Y[site])
			if share < sliver {
				return
			}
			covered, parts = covered+share, append(parts, i)
			for j, v := range from.Row(i) {
				if !observations.Missing(v) {
					sums[j], weights[j] = sums[j]+share*float64(v), weights[j]+share
				}
			}
		})
		if covered < 0.5 {
			continue
		}
		r.shared, r.averaged = r.shared+1, r.averaged || len(parts) > 1
		for _, i := range parts {
			r.used[i] = true
		}
		for j := range bands {
			r.values[site*bands+j] = float32(sums[j] / weights[j])
		}
	}
	return r
}

// pointSpacing returns the usual distance between the points of a table, but no more than a GEDI shot's width.
func pointSpacing(x, y []float64) float64 {
	const tried, least = 500, 1 // metres
	index := newSquares(x, y, gediFootprint)
	var distances []float64
	for i := 0; i < len(x); i += 1 + len(x)/tried {
		nearest := float64(gediFootprint)
		index.around(x[i], y[i], func(k int) {
			if distance := math.Hypot(x[k]-x[i], y[k]-y[i]); distance >= least {
				nearest = min(nearest, distance)
			}
		})
		distances = append(distances, nearest)
	}
	slices.Sort(distances)
	return distances[len(distances)/2]
}

// squares sort points into a grid, so that those near a place are found at once.
type squares struct {
	side  float64
	first map[[2]int32]int32 // by square: one more than its first point
	next  []int32            // by point: one more than the next in its square
}

func newSquares(x, y []float64, side float64) *squares {
	s := &squares{side: side, first: map[[2]int32]int32{}, next: make([]int32, len(x))}
	for i := range slices.Backward(x) {
		key := s.key(x[i], y[i])
		s.next[i], s.first[key] = s.first[key], int32(i+1)
	}
	return s
}

func (s *squares) key(x, y float64) [2]int32 {
	return [2]int32{int32(math.Floor(x / s.side)), int32(math.Floor(y / s.side))}
}

// around visits every point within one side of a place along both axes, and some that lie farther.
func (s *squares) around(x, y float64, visit func(point int)) {
	own := s.key(x, y)
	for k := range int32(9) {
		for i := s.first[[2]int32{own[0] + k%3 - 1, own[1] + k/3 - 1}]; i > 0; i = s.next[i-1] {
			visit(int(i - 1))
		}
	}
}
