package vector

import (
	"encoding/binary"
	"math"

	"sfmap/internal/crs"
	"sfmap/internal/gdal"
)

// A Ring is a closed line.
type Ring = gdal.Ring

// A Polygon is an outer ring and its holes.
type Polygon struct {
	Rings  []Ring
	Bounds crs.Box
}

// NewPolygon returns the polygon with the given outer ring and holes.
func NewPolygon(rings ...Ring) Polygon {
	p := Polygon{Rings: rings, Bounds: crs.Bounds(nil, nil)}
	for _, r := range rings {
		p.Bounds = p.Bounds.Union(crs.Bounds(r.X, r.Y))
	}
	return p
}

// A Shape is the union of some polygons.
type Shape []Polygon

// Bounds returns the box around the shape.
func (s Shape) Bounds() crs.Box {
	b := crs.Bounds(nil, nil)
	for _, p := range s {
		b = b.Union(p.Bounds)
	}
	return b
}

// Convert returns a copy of the shape in another CRS. Edges longer than step are first cut up, since they
// may bend. It reports whether every vertex has a place there.
func (s Shape) Convert(t *crs.Transform, step float64) (converted Shape, ok bool) {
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
		converted = append(converted, NewPolygon(rings...))
	}
	return converted, true
}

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

// The codes of well-known binary.
const (
	wkbLittleEndian = 1
	wkbPoint        = 1
	wkbPolygon      = 3
	wkbMultiPolygon = 6
)

func appendHeader(b []byte, kind uint32) []byte {
	return binary.LittleEndian.AppendUint32(append(b, wkbLittleEndian), kind)
}

func appendCount(b []byte, n int) []byte { return binary.LittleEndian.AppendUint32(b, uint32(n)) }

func appendXY(b []byte, x, y float64) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b, math.Float64bits(x)), math.Float64bits(y))
}

func (s Shape) wkb() []byte {
	b := appendCount(appendHeader(nil, wkbMultiPolygon), len(s))
	for _, p := range s {
		b = appendCount(appendHeader(b, wkbPolygon), len(p.Rings))
		for _, r := range p.Rings {
			b = appendCount(b, len(r.X))
			for i := range r.X {
				b = appendXY(b, r.X[i], r.Y[i])
			}
		}
	}
	return b
}
