package vector

import (
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// gdalKinds gives GDAL's type for each Kind.
var gdalKinds = []gdal.FieldKind{
	Text: gdal.Text, Integer: gdal.Integer, Real: gdal.Real, Date: gdal.Date, DateTime: gdal.DateTime,
}

// ReadPolygons reads the named layer of a file. With an empty name, it reads the only layer that holds polygons.
// Arcs become short lines. A feature that is no polygon keeps its attributes, and has no geometry.
// A table or sheet may have its polygons in a column, as well-known text or binary, or as GeoJSON.
func ReadPolygons(path, layerName string) (*Layer, error) {
	layer, err := polygonsInFile(path, layerName)
	if err != nil {
		return nil, err
	}
	if !layer.hasPolygons() {
		return nil, message.Inputf("%s: none of its %d features is a polygon. "+
			"Give a layer of polygons; points and lines can be buffered into some", path, len(layer.Features))
	}
	return layer, nil
}

// polygonsInFile chooses between GDAL and package table. GDAL reads a text table's WKT too, but takes a faulty cell
// for no geometry and may lose the rows below it. So it goes first only where a .csvt file gives it the columns' types.
func polygonsInFile(path, layerName string) (*Layer, error) {
	if table.IsText(path) && !hasColumnTypes(path) {
		if layer, err := polygonsInTable(path, layerName); layer != nil || err != nil {
			return layer, err
		}
		if err := checkCSV(path); err != nil {
			return nil, err
		}
	}
	layer, err := polygonsInLayer(path, layerName)
	if err != nil || !layer.hasPolygons() {
		if inTable, errTable := polygonsInTable(path, layerName); inTable != nil || errTable != nil {
			return inTable, errTable
		}
	} else if layer.CRS == "" {
		layer.CRS = string(systemOfTable(path))
	}
	return layer, err
}

func (l *Layer) hasPolygons() bool {
	return slices.ContainsFunc(l.Features, func(f Feature) bool { return len(f.Polygons) > 0 })
}

func polygonsInLayer(path, layerName string) (*Layer, error) {
	file, err := features.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	source, err := file.Choose(path, layerName, gdal.Layer.MayHoldPolygons)
	if err != nil {
		return nil, err
	}
	layer := &Layer{CRS: string(crs.Stated(source.WKT()))}
	for _, field := range source.Fields() {
		layer.Fields = append(layer.Fields, Field{table.ToUTF8(field.Name), Kind(slices.Index(gdalKinds, field.Kind))})
	}
	err = file.Each(source, func(f *gdal.Feature) {
		layer.Features = append(layer.Features, Feature{Values: values(f, layer.Fields), Polygons: polygons(f.Geometry())})
	})
	return layer, err
}

func polygons(g gdal.Geometry) []Polygon {
	var out []Polygon
	for _, rings := range g.Polygons() {
		polygon := make(Polygon, len(rings))
		for i, ring := range rings {
			polygon[i] = Ring(ring)
		}
		out = append(out, polygon)
	}
	return out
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
