package pointcloud

import (
	"math"

	"sfmap/internal/message"
	"sfmap/internal/pointcloud/las"
	"sfmap/internal/table"
)

// readTable reads X, Y, Z and, where there is one, a column of ASPRS classes.
func (s *source) readTable(visit func(*las.Points) error) error {
	r, err := table.Open(s.path, table.Options{Columns: []string{"X", "Y", "Z"}})
	if err != nil {
		return err
	}
	defer r.Close()
	place, err := table.FindCoordinates(r.Header, "", "")
	columns := []int{place.X, place.Y, findAny(r.Header, "z", "height", "h", "elevation", "altitude")}
	if err != nil || place.X < 0 || columns[2] < 0 {
		return message.Inputf("%s: has the columns %s. Give a LAS file, or a table with columns named X, Y and Z",
			s.path, table.List(r.Header))
	}
	if class := findAny(r.Header, "classification", "class"); class >= 0 {
		columns = append(columns, class)
	}
	var p las.Points
	for s.records = 0; r.Next(); s.records++ {
		var v [4]float64
		for i, column := range columns {
			if v[i], err = r.Number(column); err != nil && !r.IsNote() {
				return message.Inputf("%s, line %d: %s %.40q %w", s.path, r.Line(), r.Header[column], r.Text(column), err)
			} else if err != nil {
				v[0] = math.NaN()
				break
			}
		}
		if !math.IsNaN(v[0]+v[1]) && v[2] > -9999 && !las.IsNoise(int(v[3])) {
			p.Add(v[0], v[1], v[2], v[3] == las.ClassGround)
		}
		if len(p.X) == 4096 {
			if err := visit(&p); err != nil {
				return err
			}
			p.Truncate(0)
		}
	}
	if err := r.Err(); err != nil {
		return err
	}
	return visit(&p)
}

func findAny(header []string, names ...string) int {
	for _, name := range names {
		if i, err := table.Find(header, name); err == nil {
			return i
		}
	}
	return -1
}
