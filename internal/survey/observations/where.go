package observations

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/config/filter"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// LineColumn is the name by which a condition asks for a record's line, row or feature number, as messages give it.
const LineColumn = "@line"

// A Where applies a section's where key to the records of a file, and counts what it leaves out.
type Where struct {
	path, key, text string
	filter          *filter.Filter
	tested, failed  int
	unknown         int // of those that failed, how many did for want of a value
}

// NewWhere binds the condition under a section to a file's columns, which find looks up.
func NewWhere(path, section, condition string, find func(name string) (filter.Column, error)) (*Where, error) {
	w := &Where{path: path, key: section + ".where", text: condition}
	if condition == "" {
		return w, nil
	}
	var err error
	if w.filter, err = filter.Parse(condition); err != nil {
		return nil, message.Inputf("%s: %s is no condition: %w", path, w.key, err)
	}
	if err := w.filter.Bind(find); err != nil {
		cause := strings.TrimRight(strings.TrimPrefix(err.Error(), path+": "), "?.")
		return nil, message.Inputf("%s: %s. Correct %s, where text goes in 'single quotes'", path, cause, w.key)
	}
	return w, nil
}

// Keeps reports whether the current record meets the condition. The label names the record in an error.
func (w *Where) Keeps(label func() string) (bool, error) {
	if w.filter == nil {
		return true, nil
	}
	truth, err := w.filter.Test()
	if err != nil && !message.IsInput(err) {
		err = message.Inputf("%s: %s: %s %w. Correct the cell or the condition", w.path, label(), w.key, err)
	}
	w.tested++
	if truth != filter.True {
		w.failed++
	}
	if truth == filter.Unknown {
		w.unknown++
	}
	return truth == filter.True && err == nil, err
}

// Reason is the name under which the records that fail are counted.
func (w *Where) Reason(noun string) string { return noun + "s that fail " + w.key }

// Report counts the records that were left out, and says so.
func (w *Where) Report(noun string, log *message.Log) {
	if !log.Leave(w.Reason(noun), w.failed) {
		return
	}
	gaps := ""
	if w.unknown > 0 {
		gaps = fmt.Sprintf("; in %d of the others a value that it asks about is missing", w.unknown)
	}
	log.Noticef("%s: %d of %d rows meet %s (%s)%s", w.path, w.tested-w.failed, w.tested, w.key, w.text, gaps)
}

// ErrNoneKept returns the refusal of a condition that no record meets, or nil if some does.
func (w *Where) ErrNoneKept() error {
	if w.failed == 0 || w.failed < w.tested {
		return nil
	}
	return message.Inputf("%s: none of its %d rows meets %s (%s). Check the condition against the file",
		w.path, w.tested, w.key, w.text)
}

// where binds the source's condition to its open file, and returns the fields that it asks about too. Unless hidden is
// nil, the condition is left open as to those fields.
func (s Source) where(p *features.Points, isGEDI bool, hidden []int) (*Where, []int, error) {
	b := &binder{Source: s, points: p, isGEDI: isGEDI, hidden: hidden}
	w, err := NewWhere(s.Path, s.Section, s.Settings.Where, b.find)
	return w, b.fields, err
}

// mayHold reports whether the current record meets the condition, or would with other values in the hidden fields.
func (w *Where) mayHold() bool {
	truth, err := w.filter.Test()
	return truth == filter.True || errors.Is(err, filter.ErrOpen)
}

// Keep leaves out the records that fail a section's condition on their outcomes and coordinates. It serves sets that
// come from no table.
func (s *Set) Keep(section, condition, noun string, log *message.Log) error {
	row := 0
	names := slices.Concat(s.Names, []string{"x", "y"})
	w, err := NewWhere(s.Path(), section, condition, func(name string) (filter.Column, error) {
		j, err := table.Find(names, name)
		return func() (filter.Cell, error) {
			if j >= len(s.Names) {
				return filter.Number([]float64{s.X[row], s.Y[row]}[j-len(s.Names)]), nil
			}
			return filter.Number(Decimal(s.Row(row)[j])), nil
		}, err
	})
	if err != nil {
		return err
	}
	var failed []int
	for ; row < s.Rows() && condition != ""; row++ {
		kept, err := w.Keeps(func() string { return s.Label(row) })
		if err != nil {
			return err
		}
		if !kept {
			failed = append(failed, row)
		}
	}
	s.Drop(failed)
	w.Report(noun, log)
	return w.ErrNoneKept()
}

// Decimal returns the number with the fewest digits that a float32 stands for, so that a stored 0.9 equals a typed 0.9.
func Decimal(v float32) float64 {
	var digits [32]byte
	exact, _ := strconv.ParseFloat(string(strconv.AppendFloat(digits[:0], float64(v), 'g', -1, 32)), 64)
	return exact
}
