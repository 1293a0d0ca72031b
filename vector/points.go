package vector

import (
	"cmp"
	"math"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
)

// Options say what to read from a file of points, and settle what the file leaves open.
// With the zero value, only the coordinates are read, and all else is found from the file.
type Options struct {
	Columns  []string // the columns of numbers to read; case, punctuation and a unit in brackets do not count
	Layer    string   // the layer or sheet, where several have the columns
	X, Y     string   // the columns of the coordinates, where their names are none of the usual ones
	CRS      string   // the CRS of a file that states none
	Encoding string   // the code page of text that is not Unicode, where it is not Windows-1252
	Decimal  string   // "." or ",", where the file does not show how to read a number such as 1,234
}

// Points are the records of a table or layer, in the file's order. A missing number is NaN, and so are the
// coordinates of a record without a place.
type Points struct {
	X, Y []float64
	// CRS is the one that the file states, or else Options.CRS, or else WGS 84 where the columns are named as
	// longitude and latitude.
	CRS string
	// Columns holds the numbers of each column that Options.Columns names, under that name.
	Columns map[string][]float64
}

// ReadPoints reads a table, a sheet or a layer. A record's place is in its columns of coordinates, or is the
// centroid of its geometry. A cell that should hold a number and does not is an error, which names its row.
func ReadPoints(path string, opt Options) (*Points, error) {
	file, err := features.OpenPoints(path, features.Options{
		Options: table.Options{Encoding: opt.Encoding, Decimal: opt.Decimal, X: opt.X, Y: opt.Y},
		Layer:   opt.Layer,
		Needs:   opt.Columns,
	})
	if err != nil {
		return nil, err
	}
	defer file.Close()
	points := &Points{CRS: cmp.Or(string(file.CRS), opt.CRS), Columns: map[string][]float64{}}
	if file.Columns.Degrees {
		points.CRS = cmp.Or(points.CRS, string(crs.LonLat))
	}
	fields := make([]int, len(opt.Columns))
	for i, name := range opt.Columns {
		if fields[i], err = file.Find(name); err != nil {
			return nil, err
		}
	}
	columns := make([][]float64, len(fields))
	for file.Next() {
		x, y, values, err := readRecord(file, fields)
		if err != nil {
			return nil, err
		}
		points.X, points.Y = append(points.X, x), append(points.Y, y)
		for i, v := range values {
			columns[i] = append(columns[i], v)
		}
	}
	if err := file.Err(); err != nil {
		return nil, err
	}
	for i, name := range opt.Columns {
		points.Columns[name] = columns[i]
	}
	return points, nil
}

// readRecord returns the place of the current record, and its numbers in the given fields.
// A row of units, notes or totals is a record without a place and without values.
func readRecord(file *features.Points, fields []int) (x, y float64, values []float64, err error) {
	values = make([]float64, len(fields))
	if file.IsRemark() {
		for i := range values {
			values[i] = math.NaN()
		}
		return math.NaN(), math.NaN(), values, nil
	}
	for i, field := range fields {
		if values[i], err = file.Number(field); err != nil {
			return 0, 0, nil, file.Fault(field, err)
		}
	}
	x, y, err = file.Place()
	return x, y, values, err
}
