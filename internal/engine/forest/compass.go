package forest

import "math"

// A Compass measures places along evenly spread directions. A forest that had only x and y would draw boxes.
type Compass struct {
	X          float64 `json:"x"` // the origin, which keeps the coordinates within float32
	Y          float64 `json:"y"`
	Directions int     `json:"directions"`
}

// Appender returns a function that appends a place's coordinates along the directions.
func (c Compass) Appender() func(dst []float32, x, y float64) []float32 {
	sin, cos := make([]float64, c.Directions), make([]float64, c.Directions)
	for k := range sin {
		// No direction follows the grid's axes, since flight strips often do.
		sin[k], cos[k] = math.Sincos(math.Pi * (float64(k) + 0.5) / float64(c.Directions))
	}
	return func(dst []float32, x, y float64) []float32 {
		for k := range sin {
			dst = append(dst, float32((x-c.X)*cos[k]+(y-c.Y)*sin[k]))
		}
		return dst
	}
}
