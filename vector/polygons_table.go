package vector

import (
	"os"
	"path/filepath"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// polygonsInTable reads a table or sheet that has its polygons in a column, in any of the forms that points may take.
// Its other columns become text. It returns nil and no error for a file that has no such column.
func polygonsInTable(path, layerName string) (*Layer, error) {
	file, err := features.OpenPoints(path, features.Options{Layer: layerName, PreferGeometry: true})
	if err != nil {
		return nil, nil // the caller has a better account of what is wrong
	}
	defer file.Close()
	column := file.Columns.WKT
	if column < 0 {
		return nil, nil
	}
	layer := &Layer{CRS: string(file.CRS)}
	// A column named WKT stays an attribute too, as it does when GDAL reads it.
	isAttribute := func(i int) bool { return i != column || strings.EqualFold(file.Fields[i], "WKT") }
	for i, name := range file.Fields {
		if isAttribute(i) {
			layer.Fields = append(layer.Fields, Field{name, Text})
		}
	}
	for file.Next() {
		g, system, err := file.Geometry()
		if err != nil && file.IsRemark() {
			continue
		} else if err != nil {
			return nil, err
		}
		feature := Feature{Polygons: polygons(g)}
		g.Close()
		if system != file.CRS {
			return nil, message.Inputf("%s: %s %d is in %s, and the first in %s. Export all rows in one CRS",
				path, file.RowWord(), file.Line(), system.Name(), file.CRS.Name())
		}
		for i := range file.Fields {
			if isAttribute(i) {
				feature.Values = append(feature.Values, file.Text(i))
			}
		}
		layer.Features = append(layer.Features, feature)
	}
	return layer, file.Err()
}

// checkCSV refuses a CSV file that is no sound table. Files of other extensions may be in a format of GDAL's.
func checkCSV(path string) error {
	if host.Extension(path) != ".csv" {
		return nil
	}
	r, err := table.Open(path, table.Options{})
	if err == nil {
		r.Close()
	}
	return err
}

func hasColumnTypes(path string) bool {
	_, err := os.Stat(strings.TrimSuffix(path, filepath.Ext(path)) + ".csvt")
	return err == nil
}

// systemOfTable returns the CRS that a text table states in its geometries or in a .prj, which GDAL overlooks.
func systemOfTable(path string) crs.CRS {
	if !table.IsText(path) {
		return ""
	}
	file, err := features.OpenPoints(path, features.Options{PreferGeometry: true})
	if err != nil {
		return ""
	}
	defer file.Close()
	return file.CRS
}
