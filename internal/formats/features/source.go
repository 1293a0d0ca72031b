// Package features opens tables, workbooks and GDAL's vector formats alike, chooses the right layer or sheet,
// and streams its records with their places.
package features

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// A File is an open vector file, or the files in an archive.
type File struct {
	path     string
	datasets []*gdal.Dataset
	layers   []gdal.Layer
}

// Open opens a vector file or a workbook with GDAL.
func Open(path string) (*File, error) {
	if err := vfs.Check(path); err != nil {
		return nil, err
	}
	file, _ := host.SplitLayer(path)
	names := []string{vfs.Name(file)}
	if inArchive := strings.HasPrefix(names[0], "/vsizip/") || strings.HasPrefix(names[0], "/vsitar/"); inArchive &&
		isWorkbook(file) && host.Extension(file) != ".xls" {
		names[0] = "/vsizip/{" + names[0] + "}" // such a workbook is a zip file itself
	}
	if vfs.IsArchive(file) {
		names = members(file)
		if len(names) == 0 {
			return nil, message.Inputf("%s: is damaged, or holds neither a layer nor just one table. "+
				"Unpack it and name the file inside", file)
		}
	}
	s := &File{path: file}
	for _, name := range names {
		d, err := gdal.Open(name, gdal.Vector)
		if err != nil {
			s.Close()
			return nil, unreadable(file, err)
		}
		s.datasets, s.layers = append(s.datasets, d), append(s.layers, d.Layers()...)
	}
	if len(s.layers) == 0 {
		s.Close()
		return nil, message.Inputf("%s: holds no layer or sheet with data. Export it again", file)
	}
	return s, nil
}

func unreadable(file string, cause error) error {
	advice := "Check it with ogrinfo, or export it again as a GeoPackage or CSV"
	switch host.Extension(file) {
	case ".shp":
		return message.Inputf("%s: cannot be read as a shapefile. "+
			"It may be damaged, or lack the .shx and .dbf files that belong beside it. Copy them all again", file)
	case ".las", ".laz":
		advice = "A point cloud must first be made into a raster, with sfmap waveforms"
	}
	return message.Inputf("%s: cannot be read as a table or a layer (%v). %s", file, cause, advice)
}

// members returns GDAL's names for the vector files in an archive, in whatever folder they lie.
func members(archive string) []string {
	var names []string
	for _, name := range vfs.Members(archive) {
		if folder := name[:strings.LastIndex(name, "/")]; host.Extension(folder) == ".gdb" {
			name = folder
		}
		known := slices.Contains([]string{".shp", ".gpkg", ".geojson", ".fgb", ".gdb"}, host.Extension(name))
		if known && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// onlyTableIn returns the one table or workbook in an archive that holds no layer, and any other path as it is.
// A .txt counts only where there is no other, since it is mostly a note about the data.
func onlyTableIn(archive string) string {
	file, sheet := host.SplitLayer(archive)
	if !vfs.IsArchive(file) || vfs.Check(file) != nil || len(members(file)) > 0 {
		return archive
	}
	tables := slices.DeleteFunc(vfs.Members(file), func(name string) bool { return !table.IsText(name) && !isWorkbook(name) })
	if len(tables) > 1 {
		tables = slices.DeleteFunc(tables, func(name string) bool { return host.Extension(name) == ".txt" })
	}
	if len(tables) != 1 {
		return archive
	}
	return Destination{tables[0], sheet}.String()
}

// Close closes the file.
func (file *File) Close() {
	for _, d := range file.datasets {
		_ = d.Close() // nothing was written
	}
}

func layerNames(layers []gdal.Layer) []string {
	names := make([]string, len(layers))
	for i, l := range layers {
		names[i] = l.Name()
	}
	return names
}

// Choose returns the named layer, or else the only one that suits.
func (file *File) Choose(path, name string, suits func(gdal.Layer) bool) (gdal.Layer, error) {
	_, inPath := host.SplitLayer(path)
	name = cmp.Or(inPath, name)
	if name != "" {
		i, err := table.Find(layerNames(file.layers), name)
		if err != nil {
			return gdal.Layer{}, message.Inputf("%s: has no layer %q. Name one of %s",
				file.path, name, table.List(layerNames(file.layers)))
		}
		return file.layers[i], nil
	}
	layers := file.layers
	if len(layers) > 1 {
		layers = slices.DeleteFunc(slices.Clone(layers), func(l gdal.Layer) bool { return !suits(l) })
	}
	// A result that was added to the file must not make its first layer ambiguous.
	isResult := func(l gdal.Layer) bool {
		return beginsAsPredictions(file.path, l) || resultIn(file.path, l, nil) != NoResult
	}
	if len(layers) > 1 {
		if own := slices.DeleteFunc(slices.Clone(layers), isResult); len(own) == 1 {
			layers = own
		}
	}
	switch len(layers) {
	case 1:
		return layers[0], nil
	case 0:
		return gdal.Layer{}, message.Inputf(`%s: none of its layers (%s) has the geometry and the columns that are needed. `+
			`To see what one lacks, name it as "%s|layername=NAME"`,
			file.path, table.List(layerNames(file.layers)), filepath.Base(file.path))
	}
	return gdal.Layer{}, message.Inputf(`%s: has several layers that could be meant: %s. `+
		`Name one with the layer key, or as "%s|layername=%s"`,
		file.path, table.List(layerNames(layers)), filepath.Base(file.path), layers[0].Name())
}

// Each visits the features of one of the file's layers.
func (file *File) Each(layer gdal.Layer, visit func(*gdal.Feature)) error {
	if err := layer.Each(func(f *gdal.Feature) error { visit(f); return nil }); err != nil {
		return file.damaged(err)
	}
	return nil
}

func (file *File) damaged(cause error) error {
	return message.Inputf("%s: is damaged or cut short (%v). Copy or export it again", file.path, cause)
}

func isWorkbook(path string) bool {
	return slices.Contains([]string{".xlsx", ".xlsm", ".xls", ".ods"}, host.Extension(path))
}

// sheet reads a layer of a workbook as a table.
func (file *File) sheet(layer gdal.Layer, opt table.Options) (*table.Reader, error) {
	var rows [][]string
	columns := len(layer.Fields())
	err := file.Each(layer, func(f *gdal.Feature) {
		cells := make([]string, columns)
		for i := range cells {
			cells[i] = f.Text(i)
		}
		rows = append(rows, cells)
	})
	if err != nil {
		return nil, err
	}
	texts, err := Texts(file.path, layer.Name())
	if err != nil {
		texts = nil // GDAL has read the cells, so only their types are unknown
	}
	return table.FromSheet(file.path, table.Sheet{Rows: rows, Texts: texts}, opt)
}

// findField is table.Find for fields whose names a shapefile may have cut to ten bytes.
func findField(fields []string, name string) (int, error) {
	const limit = 10
	i, err := table.Find(fields, name)
	var absent *table.AbsentError
	if len(name) <= limit || !errors.As(err, &absent) {
		return i, err
	}
	cut := strings.ToValidUTF8(name[:limit], "")
	i, cutErr := table.Find(fields, cut)
	if cutErr != nil || len(fields[i]) > limit {
		return -1, err
	}
	// Names that are alike up to the cut come out as the first's, then as eight letters and a number.
	for _, other := range fields {
		numbered := len(other) == limit && strings.HasSuffix(other, "_1")
		if numbered && other != fields[i] && strings.EqualFold(other[:8], name[:8]) {
			return -1, fmt.Errorf("has fields cut to ten letters, and both %s and %s could be %s. "+
				"Use the short name that you mean", fields[i], other, name)
		}
	}
	return i, nil
}
