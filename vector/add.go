package vector

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/formats/features"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// addToGeoPackage puts the layer into a GeoPackage that exists. It works on a copy, so that a write that is cut off
// leaves no trace. But a database with a journal beside it is open in another program, such as QGIS, and a copy would
// lack what the journal holds. There it relies on the database's own transactions.
func (w writer) addToGeoPackage(path string) error {
	real, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	for _, journal := range []string{"-wal", "-journal"} {
		if _, err := os.Stat(real + journal); err != nil {
			continue
		}
		if err := w.updateGeoPackage(real); err != nil {
			return fmt.Errorf("writing %s: %w. If another program is editing it, close the file there", path, err)
		}
		return nil
	}
	return host.AmendFile(path, w.updateGeoPackage)
}

func (w writer) updateGeoPackage(path string) error {
	d, err := gdal.Open(path, gdal.Vector|gdal.Update, "GPKG")
	if err != nil {
		return message.Inputf("it cannot be opened as a GeoPackage (%v), and is left as it is", err)
	}
	err = d.Transaction(func() error {
		same := slices.IndexFunc(d.Layers(), func(l gdal.Layer) bool { return strings.EqualFold(l.Name(), w.name) })
		if same >= 0 {
			if err := d.DeleteLayer(same); err != nil {
				return err
			}
		}
		layer, err := w.createLayer(d)
		if err != nil {
			return err
		}
		return w.addFeatures(layer)
	})
	if err := cmp.Or(err, d.Close()); err != nil { // after a failure, closing only complains of its effects
		if strings.Contains(err.Error(), "disk I/O error") { // SQLite's words for a spent quota too
			return fmt.Errorf("%w. The disk may be full; the file is as it was", err)
		}
		return err
	}
	return w.verify(path)
}

// addToWorkbook puts the layer into a workbook that exists, as a sheet with a header.
func (w writer) addToWorkbook(path string) error {
	if _, err := features.SheetNames(path); err != nil {
		return message.Inputf("%s: cannot be read as a workbook (%v), and is left as it is. Write to another file", path, err)
	}
	rows := [][]any{nil}
	for _, name := range w.fieldNames {
		rows[0] = append(rows[0], name)
	}
	for _, feature := range w.layer.Features {
		rows = append(rows, w.values(feature))
	}
	return host.AmendFile(path, func(copy string) error { return features.PutSheet(copy, w.name, rows) })
}
