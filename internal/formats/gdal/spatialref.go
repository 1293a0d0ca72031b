package gdal

// #include "api.h"
import "C"

import (
	"math"
	"unsafe"
)

// A SpatialRef is a coordinate reference system whose x is the easting or longitude.
type SpatialRef struct{ h C.OGRSpatialReferenceH }

// NewSpatialRef reads an authority's code, WKT or a PROJ string, and keeps the horizontal part.
func NewSpatialRef(definition string) (SpatialRef, error) {
	var c arena
	defer c.free()
	var s SpatialRef
	ok := false
	err := call(func() bool {
		s.h = C.OSRNewSpatialReference(nil)
		ok = C.OSRSetFromUserInput(s.h, c.text(definition)) == C.OGRERR_NONE
		if ok && C.OSRGetAxesCount(s.h) > 2 {
			C.OSRDemoteTo2D(s.h, nil)
		}
		return ok
	})
	if !ok {
		s.Close()
		return SpatialRef{}, err
	}
	C.OSRSetAxisMappingStrategy(s.h, C.OAMS_TRADITIONAL_GIS_ORDER)
	return s, nil
}

// Close frees the system.
func (s SpatialRef) Close() { C.OSRRelease(s.h) }

// WKT returns the system as WKT 2, or "" if there is none.
func (s SpatialRef) WKT() string {
	if s.h == nil {
		return ""
	}
	var c arena
	defer c.free()
	var wkt *C.char
	C.OSRExportToWktEx(s.h, &wkt, c.list([]string{"FORMAT=WKT2_2018", "MULTILINE=NO"}))
	defer C.VSIFree(unsafe.Pointer(wkt))
	return C.GoString(wkt)
}

// Name returns the system's name.
func (s SpatialRef) Name() string { return C.GoString(C.OSRGetName(s.h)) }

// Code returns an identifier such as "EPSG:32606", or "" if the system has none.
func (s SpatialRef) Code() string {
	code := C.GoString(C.OSRGetAuthorityCode(s.h, nil))
	if code == "" {
		return ""
	}
	return C.GoString(C.OSRGetAuthorityName(s.h, nil)) + ":" + code
}

// Geographic reports whether coordinates are angles.
func (s SpatialRef) Geographic() bool { return C.OSRIsGeographic(s.h) != 0 }

// Projected reports whether the system is a map projection.
func (s SpatialRef) Projected() bool { return C.OSRIsProjected(s.h) != 0 }

// Local reports whether the system is tied to no place on Earth.
func (s SpatialRef) Local() bool { return C.OSRIsLocal(s.h) != 0 }

// Same reports whether two systems give every place the same coordinates.
func (s SpatialRef) Same(other SpatialRef) bool {
	var c arena
	defer c.free()
	return C.OSRIsSameEx(s.h, other.h, c.list([]string{"IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"})) != 0
}

// Unit returns the metres in a unit of a projected or local system.
func (s SpatialRef) Unit() float64 { return float64(C.OSRGetLinearUnits(s.h, nil)) }

// UseMetres changes the system's unit to the metre, and keeps its projection and origin.
func (s SpatialRef) UseMetres() error {
	var c arena
	defer c.free()
	return call(func() bool {
		return C.OSRSetLinearUnitsAndUpdateParameters(s.h, c.text("metre"), 1) == C.OGRERR_NONE
	})
}

// AreaOfUse returns the west, south, east and north limits in degrees, if the system states them.
func (s SpatialRef) AreaOfUse() (box [4]float64, ok bool) {
	const unknown = -1000
	side := func(i int) *C.double { return (*C.double)(&box[i]) }
	ok = C.OSRGetAreaOfUse(s.h, side(0), side(1), side(2), side(3), nil) != 0
	return box, ok && box[0] != unknown
}

// A Transformation takes coordinates from one system to another.
type Transformation struct {
	h C.OGRCoordinateTransformationH
}

// NewTransformation finds the way between two systems, which may be closed afterwards.
func NewTransformation(from, to SpatialRef) (*Transformation, error) {
	t := &Transformation{}
	err := call(func() bool { t.h = C.OCTNewCoordinateTransformation(from.h, to.h); return t.h != nil })
	if t.h == nil {
		return nil, err
	}
	return t, nil
}

// Apply transforms points in place. One that has no place in the target becomes NaN.
func (t *Transformation) Apply(x, y []float64) {
	const batch = 1 << 14
	ok := make([]C.int, min(batch, len(x)))
	for lo := 0; lo < len(x); lo += batch {
		n := min(batch, len(x)-lo)
		xs, ys := x[lo:lo+n], y[lo:lo+n]
		C.OCTTransformEx(t.h, C.int(n), (*C.double)(&xs[0]), (*C.double)(&ys[0]), nil, &ok[0])
		for i := range xs {
			if ok[i] == 0 || math.IsInf(xs[i], 0) || math.IsInf(ys[i], 0) {
				xs[i], ys[i] = math.NaN(), math.NaN()
			}
		}
	}
}

// Close frees the transformation.
func (t *Transformation) Close() { C.OCTDestroyCoordinateTransformation(t.h) }

// PROJJSON returns a whole coordinate reference system, with any vertical part, in PROJ's JSON form.
// It returns "" for a definition that GDAL cannot read.
func PROJJSON(definition string) (text string) {
	var c arena
	defer c.free()
	_ = call(func() bool { // the empty text tells of a failure
		s := SpatialRef{C.OSRNewSpatialReference(nil)}
		defer s.Close()
		var out *C.char
		if C.OSRSetFromUserInput(s.h, c.text(definition)) == C.OGRERR_NONE {
			C.OSRExportToPROJJSON(s.h, &out, nil)
		}
		text = C.GoString(out)
		C.VSIFree(unsafe.Pointer(out))
		return true
	})
	return text
}
