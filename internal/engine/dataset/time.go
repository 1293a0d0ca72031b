package dataset

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// Time describes tables that hold two years side by side. A variable, band or covariate NAME has the column NAME_2012 for
// each year in which it was measured. A variable or band has NAME_change too, if enough places were measured in both.
// A nil Time stands for tables of one date.
type Time struct {
	Years [2]int `json:"years"`
	// These are the names without a year. A band or covariate that only one year has is not among them.
	Variables  []string `json:"variables,omitempty"`
	Bands      []string `json:"bands,omitempty"`
	Covariates []string `json:"covariates,omitempty"`
}

// InYear returns the name of a quantity in the earlier year, for 0, or in the later, for 1.
func (t *Time) InYear(name string, which int) string { return fmt.Sprint(name, "_", t.Years[which]) }

// ChangeOf returns the name of the change in a variable or band.
func ChangeOf(name string) string { return name + "_change" }

// Series returns the names of a quantity in the earlier year, in the later, and of its change.
func (t *Time) Series(name string) [3]string {
	return [3]string{t.InYear(name, 0), t.InYear(name, 1), ChangeOf(name)}
}

// Base returns the name that the user knows a quantity by: AGB for AGB_2012 and AGB_change. Any other name is its own.
func (t *Time) Base(name string) string {
	if t == nil {
		return name
	}
	for _, base := range slices.Concat(t.Variables, t.Bands, t.Covariates) {
		if len(name) <= len(base) || name[:len(base)] != base {
			continue
		}
		if series := t.Series(base); slices.Contains(series[:], name) {
			return base
		}
	}
	return name
}

// IsChange reports whether a name is that of a change between the years.
func (t *Time) IsChange(name string) bool { return t != nil && name == ChangeOf(t.Base(name)) }

// WithBases returns some names, followed by their bases.
func (t *Time) WithBases(names []string) []string {
	all := slices.Clone(names)
	for _, name := range names {
		if base := t.Base(name); !slices.Contains(all, base) {
			all = append(all, base)
		}
	}
	return all
}

// WithSeries returns some names that have no year, followed by each one's years and change.
func (t *Time) WithSeries(bases []string) []string {
	all := slices.Clone(bases)
	for i := 0; t != nil && i < len(bases); i++ {
		series := t.Series(bases[i])
		all = append(all, series[:]...)
	}
	return all
}

// Complete returns some variables' or bands' names, followed by each year and change that they lack. What it adds was not
// measured, and is predicted from the rest.
func (t *Time) Complete(names []string) []string {
	all := slices.Clone(names)
	for _, name := range names {
		base := t.Base(name)
		if base == name {
			continue
		}
		for _, dated := range t.Series(base) {
			if !slices.Contains(all, dated) {
				all = append(all, dated)
			}
		}
	}
	return all
}

// InOrder returns the names that Complete gave, with each quantity's two years and its change together.
func (t *Time) InOrder(names []string) (ordered []string) {
	if t == nil {
		return names
	}
	for _, name := range names {
		switch series := t.Series(t.Base(name)); {
		case t.Base(name) == name:
			ordered = append(ordered, name)
		case !slices.Contains(ordered, name):
			ordered = append(ordered, series[:]...)
		}
	}
	return ordered
}

// Widen returns a table with an empty column for each name that Complete adds. It has the settings of its variable's first.
func (t *Time) Widen(table *Table) *Table {
	wide := *table
	wide.Names, wide.Values = t.Complete(table.Names), nil
	empty := slices.Repeat([]float32{float32(math.NaN())}, len(wide.Names)-len(table.Names))
	for i := range table.Rows() {
		wide.Values = append(append(wide.Values, table.Row(i)...), empty...)
	}
	for _, name := range wide.Names[len(table.Names):] {
		first := slices.IndexFunc(table.Names, func(other string) bool { return t.Base(other) == t.Base(name) })
		if table.ValueBounds != nil {
			wide.ValueBounds = append(slices.Clip(wide.ValueBounds), Bounds{})
			if !t.IsChange(name) {
				wide.ValueBounds[len(wide.ValueBounds)-1] = table.ValueBounds[first]
			}
		}
		if table.Transforms != nil {
			wide.Transforms = append(slices.Clip(wide.Transforms), table.Transforms[first])
		}
		if table.Uses != nil {
			wide.Uses = append(slices.Clip(wide.Uses), table.Uses[first])
		}
	}
	return &wide
}

// YearlyCovariates returns, for each year, those of some names that stand for the same in both: the year's own of each
// that both have, and those that have no year.
func (t *Time) YearlyCovariates(names []string) (yearly [2][]string) {
	dated := regexp.MustCompile(fmt.Sprintf(`_(%d|%d)($|[_=])`, t.Years[0], t.Years[1]))
	for _, name := range names {
		later := strings.Replace(name, t.InYear("", 0), t.InYear("", 1), 1) // a class's name goes on after the year
		if later != name && slices.Contains(names, later) || !dated.MatchString(name) {
			if !slices.Contains(names, later) {
				later = name
			}
			yearly[0], yearly[1] = append(yearly[0], name), append(yearly[1], later)
		}
	}
	return yearly
}

// YearlyBands returns each year's own of some bands, on the same scales in both. A band that has no year serves both.
func (t *Time) YearlyBands(bands []Band) (yearly [2][]Band) {
	var seen []string
	for _, band := range bands {
		base := t.Base(band.Name)
		if slices.Contains(seen, base) || t.IsChange(band.Name) {
			continue
		}
		seen = append(seen, base)
		for which := range yearly {
			own := band
			if base != band.Name {
				own.Name = t.InYear(base, which)
			}
			yearly[which] = append(yearly[which], own)
		}
	}
	return yearly
}
