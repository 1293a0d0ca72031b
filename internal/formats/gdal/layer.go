package gdal

// #include "api.h"
import "C"

// A Layer is a set of features in a vector file.
type Layer struct{ h C.OGRLayerH }

// A FieldKind is the type of an attribute. Lists and the like count as text.
type FieldKind int

// The kinds, whose values are a string, an int64, a float64, and for dates a string.
const (
	Text FieldKind = iota
	Integer
	Real
	Date
	DateTime
)

// A Field is an attribute's name and type.
type Field struct {
	Name string
	Kind FieldKind
}

// Layers returns the file's layers.
func (d *Dataset) Layers() []Layer {
	layers := make([]Layer, C.GDALDatasetGetLayerCount(d.h))
	for i := range layers {
		layers[i] = Layer{C.GDALDatasetGetLayer(d.h, C.int(i))}
	}
	return layers
}

// Name returns the layer's name.
func (l Layer) Name() string { return C.GoString(C.OGR_L_GetName(l.h)) }

// WKT returns the layer's CRS, or "" if it states none.
func (l Layer) WKT() string { return SpatialRef{C.OGR_L_GetSpatialRef(l.h)}.WKT() }

// HasGeometry reports whether the layer is more than a table.
func (l Layer) HasGeometry() bool { return C.OGR_L_GetGeomType(l.h) != C.wkbNone }

// MayHoldPolygons reports whether the layer's declared type allows polygons.
func (l Layer) MayHoldPolygons() bool {
	switch C.OGR_GT_GetLinear(C.OGR_GT_Flatten(C.OGR_L_GetGeomType(l.h))) {
	case C.wkbUnknown, C.wkbPolygon, C.wkbMultiPolygon, C.wkbGeometryCollection:
		return true
	}
	return false
}

// Fields returns the layer's attributes.
func (l Layer) Fields() []Field {
	definition := C.OGR_L_GetLayerDefn(l.h)
	fields := make([]Field, C.OGR_FD_GetFieldCount(definition))
	for i := range fields {
		f := C.OGR_FD_GetFieldDefn(definition, C.int(i))
		fields[i].Name = C.GoString(C.OGR_Fld_GetNameRef(f))
		switch C.OGR_Fld_GetType(f) {
		case C.OFTDate:
			fields[i].Kind = Date
		case C.OFTDateTime:
			fields[i].Kind = DateTime
		case C.OFTInteger, C.OFTInteger64:
			fields[i].Kind = Integer
		case C.OFTReal:
			fields[i].Kind = Real
		}
	}
	return fields
}

// Rewind makes Next start again from the first feature.
func (l Layer) Rewind() { C.OGR_L_ResetReading(l.h) }

// Next returns the next feature, which the caller closes, or nil after the last.
func (l Layer) Next() (*Feature, error) {
	f := &Feature{}
	err := call(func() bool { f.h = C.OGR_L_GetNextFeature(l.h); return true })
	if err != nil || f.h == nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Each visits the layer's features from the first, and stops at the first error.
func (l Layer) Each(visit func(*Feature) error) error {
	l.Rewind()
	for {
		f, err := l.Next()
		if f == nil {
			return err
		}
		err = visit(f)
		if f.Close(); err != nil {
			return err
		}
	}
}

// A Feature is one record of a layer.
type Feature struct{ h C.OGRFeatureH }

// Close frees the feature and its geometry.
func (f *Feature) Close() { C.OGR_F_Destroy(f.h) }

// IsNull reports whether field i has no value.
func (f *Feature) IsNull(i int) bool { return C.OGR_F_IsFieldSetAndNotNull(f.h, C.int(i)) == 0 }

// Text returns field i as text, which is empty for a null.
func (f *Feature) Text(i int) string { return C.GoString(C.OGR_F_GetFieldAsString(f.h, C.int(i))) }

// Integer returns field i as a whole number.
func (f *Feature) Integer(i int) int64 { return int64(C.OGR_F_GetFieldAsInteger64(f.h, C.int(i))) }

// Real returns field i as a number.
func (f *Feature) Real(i int) float64 { return float64(C.OGR_F_GetFieldAsDouble(f.h, C.int(i))) }

// Geometry returns the feature's own geometry, which may be empty.
func (f *Feature) Geometry() Geometry { return Geometry{C.OGR_F_GetGeometryRef(f.h)} }

// KeyColumn returns the name of the layer's primary key, or "" in a format that only counts its features.
func (l Layer) KeyColumn() string { return C.GoString(C.OGR_L_GetFIDColumn(l.h)) }

// Key returns the feature's value in that column.
func (f *Feature) Key() int64 { return int64(C.OGR_F_GetFID(f.h)) }
