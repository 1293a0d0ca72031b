// Package observations reads values measured at places from a table or layer: LiDAR sites, field plots and points to
// predict at. It chooses the columns and rows, takes codes such as −9999 as missing, and settles the CRS. Each record
// remembers its file and line, so that a message can name it.
package observations

import (
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
)

// A File is a source of records.
type File struct {
	Path    string
	RowWord string // "line", "row", "feature" or "shot"; empty for a raster
}

// An Origin is a record's place in the input.
type Origin struct{ File, Line int32 }

// A Set is a table whose coordinates are in CRS, and whose covariates may still be missing.
type Set struct {
	dataset.Table
	CRS     crs.CRS
	Files   []File
	Origins []Origin

	zones *zoneColumn // nil unless a column of the table says which CRS each row is in
}

// Path names the set's files in a message.
func (s *Set) Path() string {
	paths := slices.CompactFunc(slices.Clone(s.Files), func(a, b File) bool { return a.Path == b.Path })
	if more := len(paths) - 1; more > 0 {
		return fmt.Sprintf("%s (and %s)", s.Files[0].Path, message.Count(more, "more file"))
	}
	return s.Files[0].Path
}

// Label names a record within its file, as in "line 12".
func (s *Set) Label(row int) string {
	o := s.Origins[row]
	if word := s.Files[o.File].RowWord; word != "" {
		return fmt.Sprint(word, " ", o.Line)
	}
	return fmt.Sprintf("the cell at (%.9g, %.9g)", s.X[row], s.Y[row])
}

// Labels names the first few of some records.
func (s *Set) Labels(rows []int) string {
	return message.Few(len(rows), func(i int) string { return s.Label(rows[i]) })
}

// Where names a record with its file.
func (s *Set) Where(row int) string { return s.Files[s.Origins[row].File].Path + ": " + s.Label(row) }

// Which returns the rows that pass a test.
func (s *Set) Which(test func(row int) bool) []int {
	var rows []int
	for i := range s.Rows() {
		if test(i) {
			rows = append(rows, i)
		}
	}
	return rows
}

// Copy overwrites one record with another.
func (s *Set) Copy(to int, from *Set, row int) {
	s.X[to], s.Y[to], s.Origins[to] = from.X[row], from.Y[row], from.Origins[row]
	copy(s.Row(to), from.Row(row))
	copy(s.CovariateRow(to), from.CovariateRow(row))
}

// Drop removes the given rows, which are in ascending order, in place.
func (s *Set) Drop(rows []int) {
	if len(rows) == 0 {
		return
	}
	n := 0
	for i := range s.Rows() {
		if len(rows) > 0 && rows[0] == i {
			rows = rows[1:]
			continue
		}
		s.Copy(n, s, i)
		n++
	}
	s.X, s.Y, s.Origins = s.X[:n], s.Y[:n], s.Origins[:n]
	s.Values, s.Covariates = s.Values[:n*len(s.Names)], s.Covariates[:n*len(s.CovariateNames)]
}

// Sort orders the records, in place and stably, by a comparison of their present rows.
func (s *Set) Sort(compare func(a, b int) int) {
	order := make([]int32, s.Rows())
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		if c := compare(int(a), int(b)); c != 0 {
			return c
		}
		return int(a - b)
	})
	if len(order) == 0 {
		return
	}
	held := &Set{Table: *s.Subset([]int{0}), Origins: make([]Origin, 1)}
	for start := range order {
		if int(order[start]) == start {
			continue
		}
		held.Copy(0, s, start)
		to := start
		for from := int(order[to]); from != start; from = int(order[to]) {
			s.Copy(to, s, from)
			order[to], to = int32(to), from
		}
		s.Copy(to, held, 0)
		order[to] = int32(to)
	}
}

// Append adds the records of a set with the same CRS and columns.
func (s *Set) Append(other *Set) {
	s.X, s.Y = append(s.X, other.X...), append(s.Y, other.Y...)
	s.Values, s.Covariates = append(s.Values, other.Values...), append(s.Covariates, other.Covariates...)
	for _, o := range other.Origins {
		s.Origins = append(s.Origins, Origin{o.File + int32(len(s.Files)), o.Line})
	}
	s.Files = append(s.Files, other.Files...)
}

// KeepColumns reduces a matrix with the given names to some of its columns, in ascending order, in place.
func KeepColumns(names []string, values []float32, columns []int) ([]string, []float32) {
	if len(columns) == len(names) {
		return names, values
	}
	kept := values[:0]
	for row := range slices.Chunk(values, len(names)) {
		for _, j := range columns {
			kept = append(kept, row[j])
		}
	}
	return Pick(names, columns), kept
}

// Pick returns the items at the given indices.
func Pick[T any](items []T, indices []int) []T {
	picked := make([]T, len(indices))
	for k, i := range indices {
		picked[k] = items[i]
	}
	return picked
}

// Bounds returns the box around the records.
func (s *Set) Bounds() crs.Box { return crs.Bounds(s.X, s.Y) }

// Convert moves the records to another CRS, and refuses those that have no place there.
func (s *Set) Convert(to crs.CRS) error {
	t, err := crs.NewTransform(s.CRS, to)
	if err != nil {
		return message.Inputf("%s: %w. Give all inputs a CRS on the Earth, or none", s.Path(), err)
	}
	defer t.Close()
	var faults message.Faults
	if !t.Identity() {
		x, y := slices.Clone(s.X), slices.Clone(s.Y)
		t.Apply(x, y)
		for i := range x {
			if math.IsNaN(x[i]) {
				faults.AddLike(s.Path(), func() error {
					return message.Inputf("%s: (%.9g, %.9g) in %s has no place in %s. "+
						"Check the CRS, and that x and y are not swapped",
						s.Where(i), s.X[i], s.Y[i], s.CRS.Name(), to.Name())
				})
			}
		}
		s.X, s.Y = x, y
	}
	s.CRS = to
	return faults.Err()
}

// Missing reports whether a value is NaN.
func Missing(v float32) bool { return math.IsNaN(float64(v)) }
