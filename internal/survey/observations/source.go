package observations

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"sync"
	"unicode"
	"unicode/utf8"

	"sfmap/internal/config"
	"sfmap/internal/config/filter"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// A Source is a table or layer of points, with the settings of the section that names it.
type Source struct {
	Path     string
	Settings config.Source
	Noun     string   // what a record is, such as "plot"
	KeepAll  bool     // a record without coordinates is refused, not left out
	Needs    []string // names of fields, by which the right one of several layers is known
	// Section is "lidar" or "plots" for a study's own tables. Of GEDI shots, those keep only the ones that pass their
	// flags and exceed Sensitivity.
	Section     string
	Sensitivity float64
	// KeepPlaceless keeps a record without coordinates, which become NaN.
	KeepPlaceless bool
	// Rejected, unless nil, sees each record that fails the section's condition.
	Rejected func()
	// TreeFields, unless nil, are the fields that describe a tree. A record that fails the condition only by those stays,
	// with outcomes of zero, so that its plot does.
	TreeFields []int
	// Compute holds the formulas of further columns, by name.
	Compute map[string]string
	// Classes says which covariates may hold words.
	Classes *TextClasses
}

// A Column is a field, under the name by which the study knows it.
type Column struct {
	Name  string
	Field int
	value filter.Column // of a computed column, which has no field
}

// Open opens the source.
func (s Source) Open() (*features.Points, error) {
	return features.OpenPoints(s.Path, s.Options())
}

// Options returns what the settings say about how to open the source.
func (s Source) Options() features.Options {
	return features.Options{
		Options: table.Options{Encoding: s.Settings.Encoding, Decimal: s.Settings.Decimal, X: s.Settings.X, Y: s.Settings.Y},
		Layer:   s.Settings.Layer,
		Needs:   slices.DeleteFunc(slices.Clone(s.Needs), isGlob),
	}
}

// Read returns the records that have a place and are not screened out, in the source's own CRS, which may be unknown.
// If visit is not nil, it sees each of them. Where only some cells are at fault, the set comes with the
// error, so that it can be checked further.
func (s Source) Read(p *features.Points, outcomes, covariates []Column, log *message.Log, visit func()) (*Set, error) {
	set := &Set{CRS: p.CRS, Files: []File{{s.Path, p.RowWord()}}}
	set.Names, set.CovariateNames = names(outcomes), names(covariates)
	r := rowReader{Points: p, missing: s.Settings.Missing, classes: s.Classes, worded: map[int]bool{}}
	r.survey = sync.OnceValues(s.surveyFields)
	set.zones = findZones(p)
	screen, err := s.screen(p)
	if err != nil {
		return nil, err
	}
	for p.Next() {
		x, y, errPlace := r.place()
		if r.isRemark(errPlace == nil && !math.IsNaN(x)) {
			r.notes = append(r.notes, p.Line())
			continue
		}
		kept, err := screen.keeps()
		switch {
		case err != nil:
			r.faults.AddLike(s.Path+": rows that cannot be tested", func() error { return err })
			continue
		case !kept && (screen.ofPlots == nil || !screen.ofPlots.mayHold()):
			if s.Rejected != nil {
				s.Rejected()
			}
			continue
		case errPlace != nil:
			r.faults.AddLike(s.Path+": coordinates", func() error { return errPlace })
			continue
		case math.IsNaN(x) && !s.KeepPlaceless:
			r.placeless = append(r.placeless, p.Line())
			continue
		}
		set.X, set.Y = append(set.X, x), append(set.Y, y)
		set.Origins = append(set.Origins, Origin{Line: int32(p.Line())})
		set.zones.see(p)
		if kept {
			set.Values = r.appendValues(set.Values, outcomes, namesAsOutcome)
		} else {
			set.Values = append(set.Values, make([]float32, len(outcomes))...)
		}
		set.Covariates = r.appendValues(set.Covariates, covariates, namesAsCovariate)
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
	screen.report(log)
	if set.Rows() == 0 || screen.where.ErrNoneKept() != nil {
		return nil, cmp.Or(r.faults.Err(), screen.errNoneKept(),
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
	classes   *TextClasses
	faults    message.Faults
	notes     []int // lines
	placeless []int
	declared  int // values that equal one of missing

	survey func() (fieldSurvey, error)
	worded map[int]bool // the fields that have been refused as a whole, since they hold words
}

// These are the ways out for a column of class names where numbers are needed.
const (
	namesAsOutcome   = "Only quantities can be mapped: leave it out, or add a column that is 1 for one class and 0 for the others"
	namesAsCovariate = "If they are classes, list it in categorical under [covariates]"
)

// refusesWords refuses a column once, if the current cell is one of its many words and so no slip of the hand.
// A number with its unit, such as "12 m", is no word.
func (r *rowReader) refusesWords(c Column, wayOut string) bool {
	if r.worded[c.Field] {
		return true
	}
	first, _ := utf8.DecodeRuneInString(r.Text(c.Field))
	survey, err := r.survey()
	if err != nil || survey.numeric[c.Field] || !unicode.IsLetter(first) {
		return false
	}
	r.worded[c.Field] = true
	r.faults.AddLike(r.Path+": columns of words", func() error {
		return message.Inputf("%s: column %s holds names, such as %.60q in %s %d, and not numbers. %s",
			r.Path, r.Fields[c.Field], r.Text(c.Field), r.RowWord(), r.Line(), wayOut)
	})
	return true
}

// place returns the current record's coordinates, which are both NaN if either is missing.
func (r *rowReader) place() (x, y float64, err error) {
	x, y, err = r.Place()
	absent := func(v float64) bool { return math.IsNaN(v) || slices.Contains(r.missing, v) }
	if absent(x) || absent(y) || (x == y && x == -9999) {
		return math.NaN(), math.NaN(), err
	}
	return x, y, err
}

// isRemark reports whether the current row holds totals, or has no place and holds units or a note.
func (r *rowReader) isRemark(placed bool) bool {
	return r.Table != nil && (r.Table.IsSummary() || (!placed && r.IsRemark()))
}

func (r *rowReader) appendValues(values []float32, columns []Column, wayOutForWords string) []float32 {
	for _, c := range columns {
		if c.value != nil {
			values = append(values, r.compute(c))
			continue
		}
		v, err := r.Number(c.Field)
		if errors.Is(err, table.ErrText) && r.classes.allows(c.Name) {
			v, err = float64(r.classes.code(r.Text(c.Field))), nil
		}
		if errors.Is(err, table.ErrText) && r.refusesWords(c, wayOutForWords) {
			err = nil
		}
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
	if rows := r.Table.BySize; len(rows) > 0 {
		log.Noticef("%s: in %s, a number was typed as text with a mark before its last three digits. "+
			"The mark is taken to set "+
			"off thousands, which suits the column's other numbers. If it is decimal, set the decimal key",
			r.Path, r.lines(rows))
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
