package records

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"

	"sfmap/internal/config"
	"sfmap/internal/features"
	"sfmap/internal/message"
	"sfmap/internal/table"
)

// A Source is a table or layer of points, with the settings of the section that names it.
type Source struct {
	Path     string
	Settings config.Source
	Noun     string   // what a record is, such as "plot"
	KeepAll  bool     // a record without coordinates is refused, not left out
	Needs    []string // names of fields, by which the right one of several layers is known
}

// A Column is a field, under the name by which the study knows it.
type Column struct {
	Name  string
	Field int
}

// Open opens the source.
func (s Source) Open() (*features.Points, error) {
	return features.OpenPoints(s.Path, features.Options{
		Options: table.Options{Encoding: s.Settings.Encoding, Decimal: s.Settings.Decimal, X: s.Settings.X, Y: s.Settings.Y},
		Layer:   s.Settings.Layer,
		Needs:   slices.DeleteFunc(slices.Clone(s.Needs), isGlob),
	})
}

// Read returns the records that have a place, in the source's own CRS, which may be unknown.
// If visit is not nil, it sees each of them. Where only some cells are at fault, the set comes with the
// error, so that it can be checked further.
func (s Source) Read(p *features.Points, outcomes, covariates []Column, log *message.Log, visit func()) (*Set, error) {
	set := &Set{CRS: p.CRS, Files: []File{{s.Path, p.RowWord()}}}
	set.Names, set.CovariateNames = names(outcomes), names(covariates)
	r := rowReader{Points: p, missing: s.Settings.Missing}
	for p.Next() {
		x, y, ok := r.place()
		if !ok {
			continue
		}
		set.X, set.Y = append(set.X, x), append(set.Y, y)
		set.Origins = append(set.Origins, Origin{Line: int32(p.Line())})
		set.Values, set.Covariates = r.appendValues(set.Values, outcomes), r.appendValues(set.Covariates, covariates)
		if visit != nil {
			visit()
		}
		if set.Rows()%(1<<16) == 0 {
			if err := CheckSize(s.Path, set.Rows(), len(outcomes)+len(covariates)); err != nil {
				return nil, err
			}
		}
	}
	r.faults.Add(p.Err())
	if s.KeepAll && len(r.placeless) > 0 {
		r.faults.Add(message.Inputf("%s: has no coordinates in %s. Fill them in, or remove those rows",
			s.Path, r.lines(r.placeless)))
	}
	if set.Rows() == 0 {
		return nil, cmp.Or(r.faults.Err(),
			message.Inputf("%s: holds no %s with coordinates. Check that it is the right file, and that it was saved whole",
				s.Path, s.Noun))
	}
	r.report(s.Noun, log)
	return set, r.faults.Err()
}

func names(columns []Column) []string {
	var out []string
	for _, c := range columns {
		out = append(out, c.Name)
	}
	return out
}

// A rowReader reads the fields of each record, and keeps count of what is amiss.
type rowReader struct {
	*features.Points
	missing   []float64
	faults    message.Faults
	notes     []int // lines
	placeless []int
	declared  int // values that equal one of missing
}

func (r *rowReader) place() (x, y float64, ok bool) {
	x, y, err := r.Place()
	absent := func(v float64) bool { return math.IsNaN(v) || slices.Contains(r.missing, v) }
	switch {
	case r.Table != nil && r.Table.IsSummary():
		r.notes = append(r.notes, r.Line())
	case err == nil && !absent(x) && !absent(y) && (x != y || x != -9999):
		return x, y, true
	case r.Table != nil && r.Columns.WKT < 0 && r.Table.IsNote():
		r.notes = append(r.notes, r.Line())
	case err != nil:
		r.faults.AddLike(r.Path+": coordinates", func() error { return err })
	default:
		r.placeless = append(r.placeless, r.Line())
	}
	return 0, 0, false
}

func (r *rowReader) appendValues(values []float32, columns []Column) []float32 {
	for _, c := range columns {
		v, err := r.Number(c.Field)
		if math.Abs(v) >= 1.001*math.MaxFloat32 {
			err = errors.New("is too large. Correct it, or leave the cell empty if the value is unknown")
		}
		if err != nil {
			r.faults.AddLike(r.Path+": values", func() error { return r.Fault(c.Field, err) })
		} else if slices.Contains(r.missing, v) {
			v = math.NaN()
			r.declared++
		}
		values = append(values, float32(max(min(v, math.MaxFloat32), -math.MaxFloat32)))
	}
	return values
}

func (r *rowReader) lines(numbers []int) string {
	return r.RowWord() + " " + message.Few(len(numbers), func(i int) string { return strconv.Itoa(numbers[i]) })
}

func (r *rowReader) report(noun string, log *message.Log) {
	if n := len(r.placeless); log.Leave(noun+"s without coordinates", n) {
		log.Warnf("%s: left out %s without coordinates (%s). Fill those in to use them",
			r.Path, message.Count(n, noun), r.lines(r.placeless))
	}
	if n := len(r.notes); log.Leave("rows of notes or totals among the "+noun+"s", n) {
		log.Noticef("%s: skipped %s of units, notes or totals (%s)", r.Path, message.Count(n, "row"), r.lines(r.notes))
	}
	if log.Leave(noun+" values listed as missing", r.declared) {
		log.Noticef("%s: took %s as missing, as the missing key says", r.Path, message.Count(r.declared, "value"))
	}
	if c := r.Columns; c.Guessed {
		log.Noticef("%s: took the columns %s and %s as x and y", r.Path, r.Fields[c.X], r.Fields[c.Y])
	}
	if r.Table == nil {
		return
	}
	if n := r.Table.Titles; n > 0 {
		log.Noticef("%s: skipped %s above the header", r.Path, message.Count(n, "row"))
	}
	if n := r.Table.Short; n > 0 {
		log.Warnf("%s: the last cells are absent from %s, and count as missing. "+
			"Check that no value has slipped into another column",
			r.Path, message.Count(n, "row"))
	}
	if r.Table.GuessedEncoding() {
		log.Noticef("%s: is not Unicode, and was read as Windows-1252. If names look wrong, set the encoding key", r.Path)
	}
}
