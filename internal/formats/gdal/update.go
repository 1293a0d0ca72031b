package gdal

// #include "api.h"
import "C"

// Update, when added to a Kind, opens a file for writing too.
const Update Kind = C.GDAL_OF_UPDATE

// Transaction makes all that change does to a database take effect together, or not at all.
func (d *Dataset) Transaction(change func() error) error {
	if err := call(func() bool { return C.GDALDatasetStartTransaction(d.h, 0) == C.OGRERR_NONE }); err != nil {
		return err
	}
	if err := change(); err != nil {
		_ = call(func() bool { return C.GDALDatasetRollbackTransaction(d.h) == C.OGRERR_NONE }) // closing does it too
		return err
	}
	return call(func() bool { return C.GDALDatasetCommitTransaction(d.h) == C.OGRERR_NONE })
}

// DeleteLayer removes the layer at an index of Layers.
func (d *Dataset) DeleteLayer(index int) error {
	return call(func() bool { return C.GDALDatasetDeleteLayer(d.h, C.int(index)) == C.OGRERR_NONE })
}

// Query returns the first column of the rows that an SQL query selects, as text.
func (d *Dataset) Query(sql string) ([]string, error) {
	var c arena
	defer c.free()
	var rows Layer
	err := call(func() bool { rows.h = C.GDALDatasetExecuteSQL(d.h, c.text(sql), nil, nil); return rows.h != nil })
	if rows.h != nil {
		defer C.GDALDatasetReleaseResultSet(d.h, rows.h)
	}
	if err != nil {
		return nil, err
	}
	var column []string
	err = rows.Each(func(f *Feature) error { column = append(column, f.Text(0)); return nil })
	return column, err
}
