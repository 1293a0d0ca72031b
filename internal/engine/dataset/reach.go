package dataset

import "math"

// Reach returns a distance in metres beyond which no place lies in a site's footprint.
func (f Footprint) Reach() float64 {
	const slack = 0.01
	diagonal := func(sign float64) float64 { return math.Hypot(f.Column[0]+sign*f.Row[0], f.Column[1]+sign*f.Row[1]) }
	return max(f.Within, diagonal(1)/2, diagonal(-1)/2) + slack
}
