package observations

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/config/filter"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// A binder finds the columns that conditions and formulas name: computed ones, and else those of an open file.
type binder struct {
	Source
	points *features.Points
	isGEDI bool
	hidden []int // fields that a condition is to leave open

	fields []int    // those that were asked for
	inside []string // the computed columns that are being bound
}

func (b *binder) find(name string) (filter.Column, error) {
	p := b.points
	open := func() (filter.Cell, error) { return filter.Cell{}, filter.ErrOpen }
	if strings.EqualFold(name, LineColumn) {
		if b.hidden != nil {
			return open, nil
		}
		return func() (filter.Cell, error) { return filter.Number(float64(p.Line())), nil }, nil
	}
	// Within its own formula, a name is that of the file's column.
	computed := b.computed(name)
	if computed != "" && !slices.Contains(b.inside, computed) {
		return b.bindFormula(computed)
	}
	field, err := p.Find(name)
	if err != nil && computed != "" {
		return nil, fmt.Errorf("%s is computed from itself, and is no column of the file", name)
	} else if err != nil {
		return nil, err
	}
	if b.fields = append(b.fields, field); slices.Contains(b.hidden, field) {
		return open, nil
	}
	codes := b.Settings.Missing
	if b.isGEDI {
		codes = slices.Concat(codes, GEDIFills(p.Fields[field]))
	}
	return func() (filter.Cell, error) {
		v, err := p.Number(field)
		switch {
		case errors.Is(err, table.ErrText):
			return filter.Cell{Text: p.Text(field), Number: math.NaN()}, nil
		case err != nil:
			return filter.Cell{}, p.Fault(field, err)
		}
		missing := math.IsNaN(v) || slices.Contains(codes, v) || len(b.Compute) > 0 && v == -9999
		return filter.Cell{Text: p.Text(field), Number: v, Missing: missing}, nil
	}, nil
}

// computed returns the name of a computed column as the configuration spells it, or "" if there is none.
func (s Source) computed(name string) string {
	for _, own := range slices.Sorted(maps.Keys(s.Compute)) {
		if strings.EqualFold(own, name) {
			return own
		}
	}
	return ""
}

func (b *binder) bindFormula(name string) (filter.Column, error) {
	b.inside = append(b.inside, name)
	defer func() { b.inside = b.inside[:len(b.inside)-1] }()
	formula, err := filter.ParseFormula(b.Compute[name])
	if err != nil {
		return nil, err
	}
	return func() (filter.Cell, error) {
		v, err := formula.Value()
		return filter.Number(v), err
	}, formula.Bind(b.find)
}

// Variables is Outcomes for a source that may have computed columns. With no patterns, those are all that it returns.
func (s Source) Variables(p *features.Points, patterns, others []string, log *message.Log) (all []Column, err error) {
	if len(s.Compute) == 0 {
		return s.Outcomes(p, patterns, others, log)
	}
	var faults message.Faults
	var computed []Column
	for _, name := range slices.Sorted(maps.Keys(s.Compute)) {
		value, err := (&binder{Source: s, points: p}).bindFormula(name)
		if err != nil {
			cause := strings.TrimRight(strings.TrimPrefix(err.Error(), s.Path+": "), "?.")
			faults.Add(message.Inputf("%s: %s. Correct %s in compute under [plots]", s.Path, cause, name))
		}
		computed = append(computed, Column{Name: name, value: value})
	}
	if patterns == nil || faults.Err() != nil {
		return slices.DeleteFunc(computed, func(Column) bool { return faults.Err() != nil }), faults.Err()
	}
	for _, pattern := range patterns {
		own := slices.DeleteFunc(slices.Clone(computed), func(c Column) bool { return !config.Matches(pattern, c.Name) })
		if len(own) == 0 || isGlob(pattern) {
			inFile, err := s.Outcomes(p, []string{pattern}, others, log)
			if len(own) == 0 {
				faults.Add(err)
			}
			own = append(own, slices.DeleteFunc(inFile, func(c Column) bool { return s.computed(c.Name) != "" })...)
		}
		for _, c := range own {
			if !slices.ContainsFunc(all, func(other Column) bool { return strings.EqualFold(other.Name, c.Name) }) {
				all = append(all, c)
			}
		}
	}
	return all, faults.Err()
}

// compute returns a computed column's value in the current record.
func (r *rowReader) compute(c Column) float32 {
	cell, err := c.value()
	if err == nil && math.Abs(cell.Number) > math.MaxFloat32 {
		err = fmt.Errorf("comes to %g", cell.Number)
	}
	if err == nil {
		return float32(cell.Number)
	}
	r.faults.AddLike(r.Path+": "+c.Name, func() error {
		if message.IsInput(err) {
			return err
		}
		return message.Inputf("%s: %s %d: the formula of %s %w. Correct the row, or compute under [plots]",
			r.Path, r.RowWord(), r.Line(), c.Name, err)
	})
	return float32(math.NaN())
}

// ConditionFields returns the fields that the source's condition asks about, itself or through a formula.
func (s Source) ConditionFields(p *features.Points) []int {
	_, fields, _ := s.where(p, false, nil) // Read reports a fault
	return slices.Compact(slices.Sorted(slices.Values(fields)))
}
