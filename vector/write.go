package vector

import (
	"errors"
	"maps"
	"math"
	"os"
	"slices"
	"strings"

	"sfmap/internal/crs"
	"sfmap/internal/gdal"
	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/table"
)

// A format is a driver of GDAL's, or none for plain text.
type format struct {
	driver  string
	spatial bool
	options []string
}

var formats = map[string]format{
	".csv":     {},
	".tsv":     {},
	".txt":     {},
	".xlsx":    {driver: "XLSX"},
	".ods":     {driver: "ODS"},
	".gpkg":    {"GPKG", true, nil},
	".geojson": {"GeoJSON", true, nil},
	".json":    {"GeoJSON", true, nil},
	".fgb":     {"FlatGeobuf", true, []string{"SPATIAL_INDEX=NO"}}, // the index would reorder the features
	".shp":     {"ESRI Shapefile", true, []string{"ENCODING=UTF-8"}},
}

// CheckDestination refuses a path that Write could not write to, so that a command can fail before its work.
func CheckDestination(path string) error {
	if _, ok := formats[host.Extension(path)]; !ok {
		return message.Inputf("%s: the extension chooses the format. Use one of %s",
			path, table.List(slices.Sorted(maps.Keys(formats))))
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return message.Inputf("%s: is a folder. Name a file", path)
	}
	return nil
}

// Write saves a layer in the format that the path's extension names. Tables and workbooks get no geometry.
// A field whose name repeats an earlier one's is numbered. The file appears only when it is complete.
func Write(path string, l *Layer) error {
	if err := CheckDestination(path); err != nil {
		return err
	}
	names := make([]string, len(l.Fields))
	for i, field := range l.Fields {
		names[i] = field.Name
	}
	names = table.Unique(names)
	f := formats[host.Extension(path)]
	if f.driver == "" {
		return table.WriteFile(path, names, func(w *table.Writer) error {
			for _, feature := range l.Features {
				if err := w.Row(feature.Values...); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return host.CreateFile(path, func(temp string) error {
		d, err := gdal.Create(f.driver, temp, 0, 0, 0)
		if err != nil {
			return err
		}
		if err := errors.Join(f.writeLayer(d, host.Stem(path), l, names), d.Close()); err != nil {
			return err
		}
		if err := f.verify(temp, len(l.Features)); err != nil {
			return err
		}
		return removeIndexes(path)
	})
}

// removeIndexes removes the spatial indexes of a shapefile that is about to be replaced, which would hide features
// of the new one.
func removeIndexes(path string) error {
	stem, isShapefile := strings.CutSuffix(path, ".shp")
	if !isShapefile {
		return nil
	}
	for _, extension := range []string{".qix", ".sbn", ".sbx"} {
		if err := os.Remove(stem + extension); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (f format) writeLayer(d *gdal.Dataset, name string, l *Layer, names []string) error {
	system := crs.CRS(l.CRS)
	options, wkt, holds := f.options, system.WKT(), l.geometryType()
	if !f.spatial {
		wkt, holds = "", gdal.NoGeometry
	}
	if f.driver == "GPKG" { // its own two columns must not take the name of an attribute
		own := table.Unique(slices.Concat(names, []string{"fid", "geom"}))[len(names):]
		options = []string{"FID=" + own[0], "GEOMETRY_NAME=" + own[1]}
	}
	if f.driver == "GeoJSON" && wkt != "" && system.Code() == "" && !system.IsLocal() {
		options = []string{"RFC7946=YES"} // GeoJSON can state only a code, so the features go into its default, degrees
	}
	layer, err := d.CreateLayer(name, wkt, holds, options...)
	if err != nil {
		return err
	}
	for i, field := range l.Fields {
		if err := layer.AddField(gdal.Field{Name: f.text(names[i]), Kind: gdalKinds[field.Kind]}); err != nil {
			return err
		}
	}
	return layer.Transaction(func() error {
		for _, feature := range l.Features {
			if err := layer.Add(f.values(feature), f.geometry(feature)); err != nil {
				return err
			}
		}
		return nil
	})
}

// verify reads the file back, because some drivers do not report a failed write.
func (f format) verify(path string, want int) error {
	d, err := gdal.Open(path, gdal.Vector, f.driver)
	if err != nil {
		return err
	}
	defer d.Close()
	found := 0
	for _, layer := range d.Layers() {
		if layer.Each(func(*gdal.Feature) error { found++; return nil }) != nil {
			found = -1
		}
	}
	if found < want && f.spatial {
		return errors.New("the file came out incomplete; the disk may be full")
	}
	return nil
}

func (l *Layer) geometryType() gdal.GeometryType {
	for _, f := range l.Features {
		if f.Point != nil {
			return gdal.Points
		} else if len(f.Polygons) > 0 {
			return gdal.MultiPolygons
		}
	}
	return gdal.NoGeometry
}

// text guards against the one prefix by which GDAL makes a formula of a workbook's cell.
func (f format) text(s string) string {
	if f.driver == "ODS" && strings.HasPrefix(s, "of:=") {
		return "'" + s
	}
	return s
}

func (f format) values(feature Feature) []any {
	out := slices.Clone(feature.Values)
	for i, value := range out {
		switch v := value.(type) {
		case string:
			out[i] = f.text(v)
		case int:
			out[i] = int64(v)
		case float32:
			out[i] = float64(v)
		}
		if v, ok := out[i].(float64); ok && math.IsNaN(0*v) {
			out[i] = nil
		}
	}
	return out
}

func (f format) geometry(feature Feature) []byte {
	switch p := feature.Point; {
	case !f.spatial:
	case p != nil && !math.IsNaN(p[0]+p[1]):
		return pointWKB(p[0], p[1])
	case len(feature.Polygons) > 0:
		return multiPolygonWKB(feature.Polygons)
	}
	return nil
}
