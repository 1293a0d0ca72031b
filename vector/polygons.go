package vector

import (
	"math"
	"slices"

	"sfmap/internal/crs"
	"sfmap/internal/gdal"
	"sfmap/internal/message"
	"sfmap/internal/table"
)

// A Field is an attribute's name and kind.
type Field = gdal.Field

// The kinds of Field, whose values are a string, an int64 and a float64.
const (
	Text    = gdal.Text
	Integer = gdal.Integer
	Real    = gdal.Real
)

// A Feature is a record with a shape, a point or neither.
type Feature struct {
	Values []any // one for each field; nil or NaN is null
	Shape  Shape
	Point  *[2]float64
}

// A Layer is features in memory.
type Layer struct {
	Path     string  // where it was read from
	CRS      crs.CRS // empty if the source states none
	Fields   []Field
	Features []Feature
}

// ReadPolygons reads the named layer of a source, or else its only one with polygons, in its own CRS.
// A feature without a polygon has an empty shape.
func ReadPolygons(path, layerName string) (*Layer, error) {
	s, err := openSource(path)
	if err != nil {
		return nil, err
	}
	defer s.close()
	layer, err := s.choose(path, layerName, gdal.Layer.MayHoldPolygons)
	if err != nil {
		return nil, err
	}
	l := &Layer{Path: path, CRS: crs.Stated(layer.WKT()), Fields: layer.Fields()}
	for i := range l.Fields {
		l.Fields[i].Name = table.ToUTF8(l.Fields[i].Name)
	}
	err = s.each(layer, func(f *gdal.Feature) error {
		feature := Feature{Values: values(f, l.Fields)}
		for _, rings := range f.Geometry().Polygons() {
			feature.Shape = append(feature.Shape, NewPolygon(rings...))
		}
		l.Features = append(l.Features, feature)
		return nil
	})
	if err == nil && !slices.ContainsFunc(l.Features, func(f Feature) bool { return len(f.Shape) > 0 }) {
		err = message.Inputf("%s: none of its %d features is a polygon. Give a layer of polygons; points and lines can be buffered into some", path, len(l.Features))
	}
	return l, err
}

func values(f *gdal.Feature, fields []Field) []any {
	out := make([]any, len(fields))
	for i, field := range fields {
		switch {
		case f.IsNull(i):
		case field.Kind == Integer:
			out[i] = f.Integer(i)
		case field.Kind == Real:
			out[i] = f.Real(i)
		default:
			out[i] = table.ToUTF8(f.Text(i))
		}
	}
	return out
}

// Shapes returns each feature's shape in another CRS. A layer that states none is taken to be in assumed.
func (l *Layer) Shapes(assumed, to crs.CRS) ([]Shape, error) {
	from := l.CRS
	if from == "" {
		from = assumed
	}
	t, err := crs.NewTransform(from, to)
	if err != nil {
		return nil, message.Inputf("%s: %w. Give it a CRS that can be converted", l.Path, err)
	}
	defer t.Close()
	step := 1000.0 // metres or feet
	if t.Identity() {
		step = math.Inf(1)
	} else if from.Geographic() {
		step = 0.01
	}
	shapes := make([]Shape, len(l.Features))
	for i, f := range l.Features {
		var ok bool
		if shapes[i], ok = f.Shape.Convert(t, step); !ok {
			return nil, message.Inputf("%s: feature %d (%v) has no place in %s. Check that the file's CRS really is %s",
				l.Path, i+1, f.Shape.Bounds(), to.Name(), from.Name())
		}
	}
	return shapes, nil
}
