package vector

import (
	"cmp"
	"math"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
)

// A part is a polygon with its bounds.
type part struct {
	Rings  []Ring
	Bounds crs.Box
}

// newPart returns the polygon with the given outer ring and holes.
func newPart(rings ...Ring) part {
	p := part{Rings: rings, Bounds: crs.Bounds(nil, nil)}
	for _, r := range rings {
		p.Bounds = p.Bounds.Union(crs.Bounds(r.X, r.Y))
	}
	return p
}

// A Shape is the union of some polygons.
type Shape []part

// ShapeOf returns the shape of a feature, which is empty if the feature has no polygon.
func ShapeOf(f Feature) Shape {
	var shape Shape
	for _, rings := range f.Polygons {
		// Some writers list further outer rings among the holes.
		var own []Ring
		outer := newPart(rings[:min(len(rings), 1)]...).Bounds
		for i, ring := range rings {
			if other := newPart(ring); i > 0 && !other.Bounds.Meets(outer) {
				shape = append(shape, other)
			} else {
				own = append(own, ring)
			}
		}
		shape = append(shape, newPart(own...))
	}
	return shape
}

// Shapes returns the shape of each feature of a layer, in another CRS. A layer that states no CRS is taken to be
// in assumed. The path names the layer in errors.
//
// A projection tears and folds the far side of the Earth. So only what lies in or near a box of the new CRS is kept.
func Shapes(layer *Layer, path string, assumed, to crs.CRS, near [4]float64) ([]Shape, error) {
	from := cmp.Or(crs.CRS(layer.CRS), assumed)
	t, err := crs.NewTransform(from, to)
	if err != nil {
		return nil, message.Inputf("%s: %w. Give it a CRS that can be converted", path, err)
	}
	defer t.Close()
	step := 1000.0 // metres or feet
	if t.Identity() {
		step = math.Inf(1)
	} else if from.Geographic() {
		step = 0.01
	}
	boxes, err := boxesAround(near, from, to)
	if err != nil {
		return nil, err
	}
	shapes := make([]Shape, len(layer.Features))
	for i, f := range layer.Features {
		shape := ShapeOf(f)
		b := shape.Bounds()
		possible := !from.Geographic() || len(shape) == 0 || max(-b[0], b[2]) <= 361 && max(-b[1], b[3]) <= 90.001
		if !possible {
			return nil, message.Inputf("%s: feature %d (%v) is not in degrees, but the file is taken to be in %s, as GeoJSON "+
				"that names no CRS is. If those are metres, save it in a format that states its CRS, such as GeoPackage",
				path, i+1, b, from.Name())
		}
		if !t.Identity() {
			shape = shape.clip(boxes)
		}
		converted, ok := shape.convert(t, step)
		if !ok {
			return nil, message.Inputf("%s: feature %d (%v) has no place in %s. Check that the file's CRS really is %s",
				path, i+1, b, to.Name(), from.Name())
		}
		shapes[i] = converted
	}
	return shapes, nil
}

// Bounds returns the box around the shape.
func (s Shape) Bounds() crs.Box {
	b := crs.Bounds(nil, nil)
	for _, p := range s {
		b = b.Union(p.Bounds)
	}
	return b
}

// convert returns a copy of the shape in another CRS. Edges longer than step are first cut up, since they
// may bend. It reports whether every vertex has a place there.
func (s Shape) convert(t *crs.Transform, step float64) (converted Shape, ok bool) {
	for _, p := range s {
		rings := make([]Ring, len(p.Rings))
		for i, r := range p.Rings {
			rings[i] = densify(r, step)
			t.Apply(rings[i].X, rings[i].Y)
			for k, x := range rings[i].X {
				if math.IsNaN(0 * (x + rings[i].Y[k])) {
					return nil, false
				}
			}
		}
		converted = append(converted, newPart(rings...))
	}
	return converted, true
}

// densify cuts each edge of a ring into equal pieces of at most step, but into no more than 256.
func densify(r Ring, step float64) Ring {
	const mostPieces = 256
	out := Ring{X: []float64{r.X[0]}, Y: []float64{r.Y[0]}}
	for i := 1; i < len(r.X); i++ {
		dx, dy := r.X[i]-r.X[i-1], r.Y[i]-r.Y[i-1]
		pieces := min(math.Ceil(math.Hypot(dx, dy)/step), mostPieces)
		for k := 1.0; k < pieces; k++ {
			out.X, out.Y = append(out.X, r.X[i-1]+dx*k/pieces), append(out.Y, r.Y[i-1]+dy*k/pieces)
		}
		out.X, out.Y = append(out.X, r.X[i]), append(out.Y, r.Y[i])
	}
	return out
}
