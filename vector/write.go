package vector

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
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

var errIncomplete = errors.New("the file came out incomplete; the disk may be full")

// CheckDestination refuses a destination that Write could not write to, so that a program can fail before its work.
func CheckDestination(destination string) error {
	to := features.ParseDestination(destination)
	if err := to.CheckName(); err != nil {
		return err
	}
	file := to.File
	if _, ok := formats[host.Extension(file)]; !ok {
		return message.Inputf("%s: the extension chooses the format. Use one of %s",
			file, table.List(slices.Sorted(maps.Keys(formats))))
	}
	return host.CheckOutput(file)
}

// Write saves a layer in the format that the file's extension names: .gpkg, .geojson, .json, .fgb or .shp, or without
// the geometry .csv, .tsv, .txt, .xlsx or .ods. A field whose name repeats an earlier one's is numbered.
//
// The layer takes the file's name, unless the destination gives another, as in "forest.gpkg|layername=totals".
// In a GeoPackage or workbook that exists, it replaces only the layer or sheet of its name. A file of another format
// is replaced, and its stale indexes and other sidecars are removed. If Write fails, the file stays as it was.
func Write(destination string, l *Layer) error {
	if err := CheckDestination(destination); err != nil {
		return err
	}
	to := features.ParseDestination(destination)
	w := writer{format: formats[host.Extension(to.File)], layer: l, name: to.Name()}
	for _, field := range l.Fields {
		w.fieldNames = append(w.fieldNames, field.Name)
	}
	w.fieldNames = table.Unique(w.fieldNames)
	if err := w.checkValues(to.File); err != nil {
		return err
	}
	if w.driver == "" {
		return w.writeText(to.File)
	}
	// Two programs that add their layers to one file at once must not both start from the same copy.
	defer host.TakeTurn(filepath.Dir(to.File))()
	_ = host.SweepFiles(filepath.Dir(to.File), filepath.Base(to.File)) // a killed write may have left a whole copy
	switch {
	case !to.Adds():
		return host.CreateFile(to.File, w.create)
	case w.spatial:
		return w.addToGeoPackage(to.File)
	}
	return w.addToWorkbook(to.File)
}

// A writer writes one layer in one format.
type writer struct {
	format
	layer      *Layer
	name       string
	fieldNames []string // each different from the others
}

// checkValues refuses a layer whose features do not match its fields.
func (w writer) checkValues(path string) error {
	for i, feature := range w.layer.Features {
		if len(feature.Values) != len(w.layer.Fields) {
			return message.Inputf("%s: feature %d has %s for %s. Give it one for each, or nil", path, i+1,
				message.Count(len(feature.Values), "value"), message.Count(len(w.layer.Fields), "field"))
		}
	}
	return nil
}

func (w writer) writeText(path string) error {
	return table.WriteFile(path, w.fieldNames, func(rows *table.Writer) error {
		for _, feature := range w.layer.Features {
			if err := rows.Row(feature.Values...); err != nil {
				return err
			}
		}
		return nil
	})
}

// create makes a file that holds only this layer.
func (w writer) create(path string) error {
	d, err := gdal.Create(w.driver, path, 0, 0, 0)
	if err != nil {
		return err
	}
	layer, err := w.createLayer(d)
	if err == nil {
		err = layer.Transaction(func() error { return w.addFeatures(layer) })
	}
	if err := errors.Join(err, d.Close()); err != nil {
		return err
	}
	if w.driver == "FlatGeobuf" {
		if err := w.clearStandIns(path); err != nil {
			return err
		}
	}
	return w.verify(path)
}

// createLayer adds the layer and its fields to a dataset, as yet without features.
func (w writer) createLayer(d *gdal.Dataset) (gdal.Layer, error) {
	system := crs.CRS(w.layer.CRS)
	options, wkt, holds := w.options, system.WKT(), w.geometryType()
	if !w.spatial {
		wkt = ""
	}
	if w.driver == "GPKG" { // its own two columns must not take the name of an attribute
		own := table.Unique(slices.Concat(w.fieldNames, []string{"fid", "geom"}))[len(w.fieldNames):]
		options = []string{"FID=" + own[0], "GEOMETRY_NAME=" + own[1]}
	}
	if w.driver == "GeoJSON" && wkt != "" && system.Code() == "" && !system.IsLocal() {
		options = []string{"RFC7946=YES"} // GeoJSON can state only a code, so the features go into its default, degrees
	}
	layer, err := d.CreateLayer(w.name, wkt, holds, options...)
	for i := 0; i < len(w.fieldNames) && err == nil; i++ {
		kind := w.layer.Fields[i].Kind
		if kind == DateTime && w.driver == "ESRI Shapefile" { // it would keep the day alone
			kind = Text
		}
		err = layer.AddField(gdal.Field{Name: w.text(w.fieldNames[i]), Kind: gdalKinds[kind]})
	}
	return layer, err
}

func (w writer) addFeatures(layer gdal.Layer) error {
	var standIn []byte
	if w.driver == "FlatGeobuf" {
		standIn = w.standIn()
	}
	for _, feature := range w.layer.Features {
		geometry := standIn
		if w.spatial && feature.hasGeometry() {
			geometry = feature.wkb()
		}
		if err := layer.Add(w.values(feature), geometry); err != nil {
			return err
		}
	}
	return nil
}

// verify reads the file back, because some drivers do not report a failed write.
func (w writer) verify(path string) error {
	d, err := gdal.Open(path, gdal.Vector, w.driver)
	if err != nil {
		return err
	}
	defer d.Close()
	found, layers := 0, d.Layers()
	for _, layer := range layers {
		if len(layers) == 1 || strings.EqualFold(layer.Name(), w.name) {
			err = layer.Each(func(*gdal.Feature) error { found++; return nil })
		}
	}
	if w.spatial && (err != nil || found < len(w.layer.Features)) {
		return errIncomplete
	}
	return nil
}

func (w writer) geometryType() gdal.GeometryType {
	if !w.spatial {
		return gdal.NoGeometry
	}
	for _, f := range w.layer.Features {
		if f.Point != nil {
			return gdal.Points
		} else if len(f.Polygons) > 0 {
			return gdal.MultiPolygons
		}
	}
	if w.driver == "FlatGeobuf" || w.driver == "ESRI Shapefile" { // these formats have no plain tables
		return gdal.Points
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

// values returns a feature's values, each as a string, an int64, a finite float64 or nil.
func (f format) values(feature Feature) []any {
	out := make([]any, len(feature.Values))
	for i, value := range feature.Values {
		switch v := reflect.ValueOf(value); {
		case value == nil:
		case v.CanInt():
			out[i] = v.Int()
		case v.CanUint():
			out[i] = int64(v.Uint())
		case v.CanFloat() && !math.IsNaN(v.Float()) && !math.IsInf(v.Float(), 0):
			out[i] = v.Float()
		case !v.CanFloat():
			out[i] = f.text(fmt.Sprint(value))
		}
	}
	return out
}
