package vector

import (
	"encoding/binary"
	"math"
)

// These are the codes of well-known binary (WKB), the form in which GDAL takes a geometry.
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
	b = binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(y))
}

func (f Feature) hasGeometry() bool {
	if f.Point != nil {
		return !math.IsNaN(f.Point[0] + f.Point[1])
	}
	return len(f.Polygons) > 0 && len(f.Polygons[0]) > 0 && len(f.Polygons[0][0].X) > 0
}

// wkb returns the geometry of a feature that has one.
func (f Feature) wkb() []byte {
	if f.Point != nil {
		return pointWKB(f.Point[0], f.Point[1])
	}
	return multiPolygonWKB(f.Polygons)
}

func pointWKB(x, y float64) []byte { return appendXY(appendHeader(nil, wkbPoint), x, y) }

func multiPolygonWKB(polygons []Polygon) []byte {
	b := appendCount(appendHeader(nil, wkbMultiPolygon), len(polygons))
	for _, p := range polygons {
		b = appendCount(appendHeader(b, wkbPolygon), len(p))
		for _, r := range p {
			b = appendCount(b, len(r.X))
			for i := range r.X {
				b = appendXY(b, r.X[i], r.Y[i])
			}
		}
	}
	return b
}
