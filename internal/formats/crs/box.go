package crs

import (
	"fmt"
	"math"
)

// A Box is an extent: xmin, ymin, xmax, ymax.
type Box [4]float64

// Bounds returns the box around those points that are not NaN. It is empty if there are none.
func Bounds(x, y []float64) Box {
	b := Box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}
	for i := range x {
		if !math.IsNaN(x[i] + y[i]) {
			b = b.Union(Box{x[i], y[i], x[i], y[i]})
		}
	}
	return b
}

// Empty reports whether the box holds no point.
func (b Box) Empty() bool { return !(b[0] <= b[2] && b[1] <= b[3]) }

// Union returns the box around both.
func (b Box) Union(o Box) Box {
	return Box{min(b[0], o[0]), min(b[1], o[1]), max(b[2], o[2]), max(b[3], o[3])}
}

// Meets reports whether the boxes share a point.
func (b Box) Meets(o Box) bool { return b[0] <= o[2] && o[0] <= b[2] && b[1] <= o[3] && o[1] <= b[3] }

// Holds reports whether a point lies in the box or on its edge.
func (b Box) Holds(x, y float64) bool { return b.Meets(Box{x, y, x, y}) }

// Grow moves the sides outward.
func (b Box) Grow(dx, dy float64) Box { return Box{b[0] - dx, b[1] - dy, b[2] + dx, b[3] + dy} }

// Center returns the middle of the box.
func (b Box) Center() (x, y float64) { return (b[0] + b[2]) / 2, (b[1] + b[3]) / 2 }

// Diagonal returns the distance between opposite corners.
func (b Box) Diagonal() float64 { return math.Hypot(b[2]-b[0], b[3]-b[1]) }

// String describes the box for a message.
func (b Box) String() string {
	return fmt.Sprintf("x %.9g to %.9g, y %.9g to %.9g", b[0], b[2], b[1], b[3])
}

// Convert returns the box that holds this one in another system, where its sides may be curved.
func (b Box) Convert(from, to CRS) (Box, error) {
	const steps = 16
	var x, y []float64
	for i := range steps + 1 {
		for j := range steps + 1 {
			u, v := float64(i)/steps, float64(j)/steps
			x, y = append(x, b[0]*(1-u)+b[2]*u), append(y, b[1]*(1-v)+b[3]*v)
		}
	}
	err := Convert(from, to, x, y)
	return Bounds(x, y), err
}

// WrapLongitudes brings longitudes into the range of a box in degrees whose own run from 0 to 360. It leaves others alone.
func (c CRS) WrapLongitudes(b Box, x []float64) {
	if c.Geographic() && b[2] > 181 {
		for i := range x {
			x[i] = math.Mod(x[i]+360, 360)
		}
	}
}
