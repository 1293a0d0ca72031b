package features

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// A Destination is the file that a layer is written to, and the layer's name where the user gave one.
type Destination struct{ File, Layer string }

// qgisSetting matches a setting in a destination of QGIS's, whose value is in single quotes, in double quotes or bare.
var (
	qgisSetting = regexp.MustCompile(`(\w+)=(?:'((?:\\.|[^'\\])*)'|"((?:\\.|[^"\\])*)"|(\S*))`)
	qgisEscape  = regexp.MustCompile(`\\(['"\\])`)
)

// ParseDestination takes apart "forest.gpkg", "forest.gpkg|layername=totals", and the form in which QGIS's Processing
// names a layer to be written: ogr:dbname='forest.gpkg' table="totals" (geom).
func ParseDestination(text string) Destination {
	text, fromQGIS := strings.CutPrefix(text, "ogr:")
	var d Destination
	for _, m := range qgisSetting.FindAllStringSubmatch(text, -1) {
		switch value := qgisEscape.ReplaceAllString(m[2]+m[3]+m[4], "$1"); m[1] {
		case "dbname":
			d.File = value
		case "table":
			d.Layer = value
		}
	}
	if !fromQGIS || d.File == "" {
		d.File, d.Layer = host.SplitLayer(text)
	}
	return d
}

// String returns the destination in a form that ParseDestination reads.
func (d Destination) String() string {
	if d.Layer == "" {
		return d.File
	}
	return d.File + "|layername=" + d.Layer
}

// Name returns the name that the layer gets: the user's, or else the file's.
func (d Destination) Name() string { return d.numbered(1) }

// numbered returns the layer's name, with a number from 2 on.
func (d Destination) numbered(n int) string {
	name, suffix := cmp.Or(d.Layer, host.Stem(d.File)), ""
	if n > 1 {
		suffix = fmt.Sprint("_", n)
	}
	if isWorkbook(d.File) {
		return SheetName(name, suffix)
	}
	if host.Extension(d.File) == ".gpkg" && reservedStart.MatchString(name) {
		name = "layer " + name
	}
	return name + suffix
}

// reservedStart matches the beginnings that GDAL or SQLite refuse in the name of a GeoPackage's layer.
var reservedStart = regexp.MustCompile(`(?i)^($|gpkg|sqlite_|[^_[:^punct:]])`)

// CheckName refuses a name that the user gave to the layer, if the format cannot have it.
func (d Destination) CheckName() error {
	if d.Layer != "" && host.Extension(d.File) == ".gpkg" && d.Name() != d.Layer {
		return message.Inputf("%s: a GeoPackage cannot have a layer named %q. "+
			"Begin the name with a letter or a digit, and not with gpkg or sqlite_", d.File, d.Layer)
	}
	return nil
}

// Adds reports whether the file is a GeoPackage or workbook that exists already, so that its other layers must be kept.
func (d Destination) Adds() bool {
	info, err := os.Stat(d.File)
	return (host.Extension(d.File) == ".gpkg" || isWorkbook(d.File)) && err == nil && info.Mode().IsRegular() && info.Size() > 0
}

// Settle returns the destination of a command's result, with a layer's name under which nothing of the user's is lost.
// It refuses where the result would replace one of the inputs, which are paths that may name their layers.
//
// In a GeoPackage or workbook, a result replaces the layer that the user named. If they named none, it takes the file's
// name, with a number where a layer that is no earlier result of this kind has that name. The carried
// columns are those of the input that follow the result's own.
func (d Destination) Settle(kind ResultKind, carried []string, inputs ...string) (Destination, error) {
	if !d.Adds() {
		return d, host.CheckOutput(d.File, inputs...)
	}
	layers, err := contents(d.File, carried)
	if err != nil {
		return d, message.Inputf("%s: exists but cannot be read (%v), so what it holds could not be kept. "+
			"Move it away, or write to another file", d.File, err)
	}
	for _, input := range inputs {
		if err := d.checkAgainst(input, layers); err != nil {
			return d, err
		}
	}
	for n := 1; d.Layer == ""; n++ {
		held, taken := layers[strings.ToLower(d.numbered(n))]
		if !taken || held == kind || (held != NoResult && len(layers) == 1) {
			d.Layer = d.numbered(n)
		}
	}
	return d, nil
}

// checkAgainst refuses to write into the file of an input, unless the layer is named, and is not the one that is read.
func (d Destination) checkAgainst(input string, layers map[string]ResultKind) error {
	if !host.SameFile(host.OnDisk(input), d.File) {
		return nil
	}
	if d.Layer == "" {
		return message.Inputf(`%s: is an input too. Write to another file, or name a layer to add to it, as "%s"`,
			d.File, Destination{d.File, "results"})
	}
	held, taken := layers[strings.ToLower(d.Name())]
	_, read := host.SplitLayer(input)
	// An input that names no layer is never an earlier result, unless the file holds nothing else.
	mayBeRead := read == "" && (held == NoResult || !slices.Contains(slices.Collect(maps.Values(layers)), NoResult))
	if _, err := table.Find([]string{d.Name()}, read); taken && (err == nil || mayBeRead) {
		return message.Inputf("%s: is an input too, and its layer %s would be lost. Give the result another name",
			d.File, d.Name())
	}
	return nil
}

// contents says of each layer, sheet or raster of a file, by its name in lower case, what kind of result it holds.
func contents(path string, carried []string) (map[string]ResultKind, error) {
	var names []string
	var err error
	if isWorkbook(path) {
		if names, err = SheetNames(path); err != nil {
			return nil, err
		}
	}
	d, err := gdal.Open(path, gdal.Vector|gdal.Raster)
	if err != nil && !isWorkbook(path) { // GDAL opens a GeoPackage without layers only to write to it
		d, err = gdal.Open(path, gdal.Vector|gdal.Update, "GPKG")
	}
	if err != nil {
		return nil, err
	}
	defer d.Close()
	if !isWorkbook(path) {
		if d.Driver() != "GPKG" {
			return nil, errors.New("it is no GeoPackage")
		}
		if names, err = d.Query("SELECT table_name FROM gpkg_contents"); err != nil {
			return nil, err
		}
	}
	kinds := map[string]ResultKind{}
	for _, name := range names {
		kinds[strings.ToLower(name)] = NoResult
	}
	for _, layer := range d.Layers() {
		kinds[strings.ToLower(layer.Name())] = resultIn(path, layer, carried)
	}
	return kinds, nil
}
