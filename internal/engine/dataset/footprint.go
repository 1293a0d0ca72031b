package dataset

import "math"

// A Footprint is the ground that a LiDAR site stands for. A place inside it has that site's factors.
type Footprint struct {
	// Column and Row are the steps in metres from a raster cell to the next one in its row and in its
	// column. Both are zero for point sites.
	Column [2]float64 `json:"column"`
	Row    [2]float64 `json:"row"`
	// Within is the distance in metres up to which a place shares a site, whatever its cell.
	Within float64 `json:"within"`
}

// Holds reports whether the place at (dx, dy) from a site lies in its footprint.
// As in GDAL, a cell includes the edges toward the raster's origin.
func (f Footprint) Holds(dx, dy float64) bool {
	const slack = 1e-3 // metres: the model's own rounding of coordinates
	if r := f.Within + slack; dx*dx+dy*dy <= r*r {
		return true
	}
	det := f.Column[0]*f.Row[1] - f.Column[1]*f.Row[0]
	if det == 0 {
		return false
	}
	const tie = 1e-7
	u := (dx*f.Row[1]-dy*f.Row[0])/det + tie
	v := (dy*f.Column[0]-dx*f.Column[1])/det + tie
	return u >= -0.5 && u < 0.5 && v >= -0.5 && v < 0.5
}

// Reach returns a distance in metres beyond which no place lies in a site's footprint.
func (f Footprint) Reach() float64 {
	const slack = 0.01
	diagonal := func(sign float64) float64 { return math.Hypot(f.Column[0]+sign*f.Row[0], f.Column[1]+sign*f.Row[1]) }
	return max(f.Within, diagonal(1)/2, diagonal(-1)/2) + slack
}
