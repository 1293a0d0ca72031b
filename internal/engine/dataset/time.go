package dataset

import (
	"fmt"
	"slices"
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
