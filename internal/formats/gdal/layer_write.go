package gdal

// #include "api.h"
import "C"

import "unsafe"

// A GeometryType says what a new layer holds.
type GeometryType uint

// The types of layer that sfmap writes.
const (
	NoGeometry    GeometryType = C.wkbNone
	Points        GeometryType = C.wkbPoint
	MultiPolygons GeometryType = C.wkbMultiPolygon
)

// CreateLayer adds a layer to a new vector file. An empty wkt leaves its CRS unstated.
func (d *Dataset) CreateLayer(name, wkt string, holds GeometryType, options ...string) (Layer, error) {
	var ref SpatialRef
	if wkt != "" {
		var err error
		if ref, err = NewSpatialRef(wkt); err != nil {
			return Layer{}, err
		}
		defer ref.Close()
	}
	var c arena
	defer c.free()
	var l Layer
	err := call(func() bool {
		l.h = C.GDALDatasetCreateLayer(d.h, c.text(name), ref.h, C.OGRwkbGeometryType(holds), c.list(options))
		return l.h != nil
	})
	return l, err
}

// AddField appends an attribute. The format may shorten its name.
func (l Layer) AddField(f Field) error {
	var c arena
	defer c.free()
	kinds := [...]C.OGRFieldType{
		Text: C.OFTString, Integer: C.OFTInteger64, Real: C.OFTReal, Date: C.OFTDate, DateTime: C.OFTDateTime,
	}
	definition := C.OGR_Fld_Create(c.text(f.Name), kinds[f.Kind])
	defer C.OGR_Fld_Destroy(definition)
	return call(func() bool { return C.OGR_L_CreateField(l.h, definition, 1) == C.OGRERR_NONE })
}

// Transaction runs fill as one transaction, where the format has them.
func (l Layer) Transaction(fill func() error) error {
	if err := call(func() bool { return C.OGR_L_StartTransaction(l.h) == C.OGRERR_NONE }); err != nil {
		return err
	}
	if err := fill(); err != nil {
		return err
	}
	return call(func() bool { return C.OGR_L_CommitTransaction(l.h) == C.OGRERR_NONE })
}

// Add appends a feature. Each value is a string, an int64, a float64 or nil; wkb may be empty.
func (l Layer) Add(values []any, wkb []byte) error {
	var c arena
	defer c.free()
	f := Feature{C.OGR_F_Create(C.OGR_L_GetLayerDefn(l.h))}
	defer f.Close()
	return call(func() bool {
		for i, value := range values {
			switch v := value.(type) {
			case string:
				C.OGR_F_SetFieldString(f.h, C.int(i), c.text(v))
			case int64:
				C.OGR_F_SetFieldInteger64(f.h, C.int(i), C.GIntBig(v))
			case float64:
				C.OGR_F_SetFieldDouble(f.h, C.int(i), C.double(v))
			default:
				C.OGR_F_SetFieldNull(f.h, C.int(i))
			}
		}
		if len(wkb) > 0 {
			var g Geometry
			if C.OGR_G_CreateFromWkb(unsafe.Pointer(&wkb[0]), nil, &g.h, C.int(len(wkb))) != C.OGRERR_NONE {
				return false
			}
			C.OGR_F_SetGeometryDirectly(f.h, g.h)
		}
		return C.OGR_L_CreateFeature(l.h, f.h) == C.OGRERR_NONE
	})
}
