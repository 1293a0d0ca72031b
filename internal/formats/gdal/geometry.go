package gdal

/*
#include "api.h"

static OGRErr parseWKT(char *text, OGRGeometryH *g) { return OGR_G_CreateFromWkt(&text, NULL, g); }
*/
import "C"

import "unsafe"

// A Geometry is a point, line, polygon or collection of them. Heights are ignored.
type Geometry struct{ h C.OGRGeometryH }

// ParseGeometry reads well-known text. The caller closes the result.
func ParseGeometry(wkt string) (Geometry, error) {
	var c arena
	defer c.free()
	var g Geometry
	err := call(func() bool { return C.parseWKT(c.text(wkt), &g.h) == C.OGRERR_NONE })
	return g, err
}

// ParseGeoJSON reads a geometry in GeoJSON. The caller closes the result.
func ParseGeoJSON(text string) (Geometry, error) {
	var c arena
	defer c.free()
	var g Geometry
	if err := call(func() bool { g.h = C.OGR_G_CreateGeometryFromJson(c.text(text)); return g.h != nil }); err != nil {
		g.Close()
		return Geometry{}, err
	}
	return g, nil
}

// ParseWKB reads well-known binary, which must not be empty. The caller closes the result.
func ParseWKB(wkb []byte) (Geometry, error) {
	var g Geometry
	err := call(func() bool {
		return C.OGR_G_CreateFromWkb(unsafe.Pointer(&wkb[0]), nil, &g.h, C.int(len(wkb))) == C.OGRERR_NONE
	})
	return g, err
}

// Close frees a geometry that belongs to no feature.
func (g Geometry) Close() { C.OGR_G_DestroyGeometry(g.h) }

// Empty reports whether there is no geometry, or one without coordinates.
func (g Geometry) Empty() bool { return g.h == nil || C.OGR_G_IsEmpty(g.h) != 0 }

func (g Geometry) flatType() C.OGRwkbGeometryType {
	return C.OGR_GT_Flatten(C.OGR_G_GetGeometryType(g.h))
}

// Centroid returns the centre of mass of a geometry that is not empty.
func (g Geometry) Centroid() (x, y float64, err error) {
	point := g
	if g.flatType() != C.wkbPoint {
		point = Geometry{C.OGR_G_CreateGeometry(C.wkbPoint)}
		defer point.Close()
		err = call(func() bool { return C.OGR_G_Centroid(g.h, point.h) == C.OGRERR_NONE && !point.Empty() })
	}
	return float64(C.OGR_G_GetX(point.h, 0)), float64(C.OGR_G_GetY(point.h, 0)), err
}

// A Ring is a closed line.
type Ring struct{ X, Y []float64 }

// Polygons returns the rings of each polygon in the geometry, the outer one first. Arcs become short lines.
func (g Geometry) Polygons() [][]Ring {
	if g.Empty() {
		return nil
	}
	linear := Geometry{C.OGR_G_GetLinearGeometry(g.h, 0, nil)}
	defer linear.Close()
	return linear.appendPolygons(nil)
}

func (g Geometry) appendPolygons(polygons [][]Ring) [][]Ring {
	if g.Empty() {
		return polygons
	}
	var rings []Ring
	for i := range C.OGR_G_GetGeometryCount(g.h) {
		part := Geometry{C.OGR_G_GetGeometryRef(g.h, i)}
		if g.flatType() != C.wkbPolygon {
			polygons = part.appendPolygons(polygons)
		} else if n := C.OGR_G_GetPointCount(part.h); n > 0 {
			r := Ring{make([]float64, n), make([]float64, n)}
			C.OGR_G_GetPoints(part.h, unsafe.Pointer(&r.X[0]), 8, unsafe.Pointer(&r.Y[0]), 8, nil, 0)
			rings = append(rings, r)
		}
	}
	if rings != nil {
		polygons = append(polygons, rings)
	}
	return polygons
}
