package features

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
)

// A layerCursor moves over the features of a layer.
type layerCursor struct {
	source  *File
	layer   gdal.Layer
	fields  []gdal.Field
	texts   []table.TextColumn // by field
	decimal string             // the mark that the user stated
	current *gdal.Feature
	count   int
	err     error
}

// newLayerCursor looks through the first features for the decimal marks of numbers that are stored as text.
func newLayerCursor(source *File, layer gdal.Layer, decimal string) *layerCursor {
	const sample = 2000
	f := &layerCursor{source: source, layer: layer, fields: layer.Fields(), decimal: decimal}
	f.texts = make([]table.TextColumn, len(f.fields))
	hasText := slices.ContainsFunc(f.fields, func(field gdal.Field) bool { return field.Kind == gdal.Text })
	for layer.Rewind(); hasText && f.count < sample && f.Next(); {
		for i, field := range f.fields {
			if field.Kind == gdal.Text {
				f.texts[i].See(f.Text(i))
			}
		}
	}
	f.release()
	f.count, f.err = 0, nil // a fault shows again when the features are read
	layer.Rewind()
	return f
}

func (f *layerCursor) release() {
	if f.current != nil {
		f.current.Close()
		f.current = nil
	}
}

func (f *layerCursor) Next() bool {
	f.release()
	f.count++
	var err error
	if f.current, err = f.layer.Next(); err != nil {
		f.err = f.source.damaged(fmt.Errorf("at feature %d: %w", f.count, err))
	}
	return f.current != nil
}

func (f *layerCursor) Err() error { return f.err }
func (f *layerCursor) Line() int  { return f.count }

func (f *layerCursor) Text(field int) string {
	return strings.TrimSpace(table.ToUTF8(f.current.Text(field)))
}

func (f *layerCursor) Number(field int) (float64, error) {
	switch {
	case f.current.IsNull(field):
		return math.NaN(), nil
	case f.fields[field].Kind != gdal.Integer && f.fields[field].Kind != gdal.Real:
		return f.texts[field].Number(f.Text(field), f.decimal)
	}
	v := f.current.Real(field)
	if math.IsInf(v, 0) {
		return math.NaN(), table.ErrText
	}
	return v, nil
}
