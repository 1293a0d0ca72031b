package pointcloud

import (
	"math"

	"sfmap/internal/formats/las"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// The roles of a table's columns.
const (
	columnX = iota
	columnY
	columnZ
	columnClass
	columnHeight
	columnRoles
)

// openTable opens a table of X, Y and Z, and returns the column for each role but the height, or -1 where it has none.
func (s *source) openTable() (r *table.Reader, columns [columnRoles]int, err error) {
	if r, err = table.Open(s.path, table.Options{Columns: []string{"X", "Y", "Z"}}); err != nil {
		return nil, columns, err
	}
	place, err := table.FindCoordinates(r.Header, "", "")
	columns = [columnRoles]int{
		place.X, place.Y, findAny(r.Header, "z", "height", "h", "elevation", "altitude"),
		findAny(r.Header, "classification", "class"), -1,
	}
	if err != nil || place.X < 0 || columns[columnZ] < 0 {
		r.Close()
		return nil, columns, message.Inputf("%s: has the columns %s. Give a LAS or LAZ file, "+
			"or a table with columns named X, Y and Z", s.path, table.List(r.Header))
	}
	return r, columns, nil
}

func (s *source) describeTable(heightName string) error {
	r, columns, err := s.openTable()
	if err != nil {
		return err
	}
	defer r.Close()
	s.parts = []*part{{source: s}}
	i, err := s.findHeights(r.Header, heightName)
	if i == columns[columnZ] && heightName == "" {
		s.heightName = ""
	}
	return err
}

// readTable hands visit a table's returns, and reports how many rows it has.
func (s *source) readTable(p *las.Points, visit func(*las.Points) error) (rows int64, err error) {
	r, columns, err := s.openTable()
	if err != nil {
		return 0, err
	}
	defer r.Close()
	if s.heightName != "" {
		columns[columnHeight] = findAny(r.Header, s.heightName)
	}
	const runLength, noData = 4096, -9999
	for p.Truncate(0); r.Next(); rows++ {
		v, err := s.readRow(r, columns)
		if err != nil {
			return rows, err
		}
		kind := las.KindOf(int(v[columnClass]))
		if math.IsNaN(v[columnX]+v[columnY]) || !(v[columnZ] > noData) || kind == las.Noise {
			continue
		}
		p.Add(v[columnX], v[columnY], v[columnZ], kind)
		if columns[columnHeight] >= 0 {
			if v[columnHeight] <= noData {
				v[columnHeight] = math.NaN()
			}
			p.Height = append(p.Height, v[columnHeight])
		}
		if len(p.X) == runLength {
			if err := visit(p); err != nil {
				return rows, err
			}
			p.Truncate(0)
		}
	}
	if err := r.Err(); err != nil {
		return rows, err
	}
	return rows, visit(p)
}

// readRow returns a row's number for each role. A note among the rows gets an x of NaN.
func (s *source) readRow(r *table.Reader, columns [columnRoles]int) (v [columnRoles]float64, err error) {
	for role, column := range columns {
		if column < 0 {
			continue
		}
		switch v[role], err = r.Number(column); {
		case err == nil:
		case role == columnHeight: // which may not be needed
			v[role] = math.NaN()
		case r.IsNote():
			v[columnX] = math.NaN()
			return v, nil
		default:
			return v, message.Inputf("%s, line %d: %s %.40q %w", s.path, r.Line(), r.Header[column], r.Text(column), err)
		}
	}
	return v, nil
}

func findAny(header []string, names ...string) int {
	for _, name := range names {
		if i, err := table.Find(header, name); err == nil {
			return i
		}
	}
	return -1
}
