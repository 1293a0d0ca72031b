package vector

import (
	"math"

	"sfmap/internal/formats/crs"
)

// boxesAround returns the boxes of the system from that hold a box of the system to, with room to spare. In degrees
// there are three, a turn of the Earth apart, so that it does not matter how a file counts its longitudes.
func boxesAround(box crs.Box, from, to crs.CRS) ([]crs.Box, error) {
	const steps, spare = 16, 0.1
	centreX, centreY := box.Center()
	x, y := []float64{centreX}, []float64{centreY}
	for i := range (steps + 1) * (steps + 1) {
		u, v := float64(i%(steps+1))/steps, float64(i/(steps+1))/steps
		x, y = append(x, box[0]+u*(box[2]-box[0])), append(y, box[1]+v*(box[3]-box[1]))
	}
	if err := crs.Convert(to, from, x, y); err != nil {
		return nil, err
	}
	for i := 1; from.Geographic() && i < len(x); i++ {
		x[i] = x[0] + math.Remainder(x[i]-x[0], 360)
	}
	b := crs.Bounds(x, y)
	if b.Empty() {
		return nil, nil
	}
	b = b.Grow(spare*b.Diagonal(), spare*b.Diagonal())
	if !from.Geographic() {
		return []crs.Box{b}, nil
	}
	return []crs.Box{b, {b[0] - 360, b[1], b[2] - 360, b[3]}, {b[0] + 360, b[1], b[2] + 360, b[3]}}, nil
}

// clip returns the parts of a shape that lie in some boxes.
func (s Shape) clip(boxes []crs.Box) (clipped Shape) {
	for _, box := range boxes {
		for _, p := range s {
			if !box.Meets(p.Bounds) {
				continue
			}
			var rings []Ring
			for _, r := range p.Rings {
				for side := range box {
					r = r.cutAt(box, side)
				}
				if len(r.X) > 0 {
					rings = append(rings, r)
				}
			}
			if rings != nil {
				clipped = append(clipped, newPart(rings...))
			}
		}
	}
	return clipped
}

// cutAt returns the part of a ring on the inner side of one of a box's sides (Sutherland and Hodgman 1974).
func (r Ring) cutAt(box crs.Box, side int) (cut Ring) {
	along := [2][]float64{r.X, r.Y}[side%2]
	depth := func(i int) float64 { return (along[i] - box[side]) * float64(1-side/2*2) }
	for i := range r.X {
		before := (i + len(r.X) - 1) % len(r.X)
		if a, b := depth(before), depth(i); (a < 0) != (b < 0) {
			t := a / (a - b)
			cut.X, cut.Y = append(cut.X, r.X[before]+t*(r.X[i]-r.X[before])), append(cut.Y, r.Y[before]+t*(r.Y[i]-r.Y[before]))
		}
		if depth(i) >= 0 {
			cut.X, cut.Y = append(cut.X, r.X[i]), append(cut.Y, r.Y[i])
		}
	}
	if last := len(cut.X) - 1; last > 0 && (cut.X[0] != cut.X[last] || cut.Y[0] != cut.Y[last]) {
		cut.X, cut.Y = append(cut.X, cut.X[0]), append(cut.Y, cut.Y[0])
	}
	return cut
}
