package store

import (
	"slices"
	"strings"
)

// Totals say how much there is in the whole mapped area. totals.csv holds the same numbers.
type Totals struct {
	Hectares   float64 `json:"area_ha"`      // of the ground that has all its covariates
	Unmapped   float64 `json:"unmapped_ha"`  // not masked, but under cloud or without a covariate
	Drawn      int     `json:"drawn_pixels"` // the most places that any interval was drawn at
	Draws      int     `json:"draws"`        // the maps that were drawn jointly
	Quantities []Total `json:"quantities"`
}

// A Total is the mean of one variable or band over the area, and that mean times the area, with their intervals.
type Total struct {
	Name       string `json:"name"`
	Units      string `json:"units,omitempty"`
	Mean       Number `json:"mean"`
	MeanLower  Number `json:"mean_lower"`
	MeanUpper  Number `json:"mean_upper"`
	TotalUnits string `json:"total_units,omitempty"`
	Total      Number `json:"total"`
	TotalLower Number `json:"total_lower"`
	TotalUpper Number `json:"total_upper"`

	MeanSE      Number  `json:"mean_se"`
	MeanPercent Number  `json:"mean_percent"` // half the interval's width, over the mean
	SharedError float64 `json:"shared_error,omitempty"`
	Areas       []Area  `json:"areas,omitempty"`
}

// HoldsZero reports whether the interval of the mean does.
func (t Total) HoldsZero() bool { return t.MeanLower <= 0 && t.MeanUpper >= 0 }

// IsChange reports whether a mapped quantity is a change between two years.
func (s *Summary) IsChange(name string) bool {
	return slices.ContainsFunc(s.Maps, func(l Layer) bool { return l.Name == name && l.Change })
}

// Span returns the number of years between the two.
func (s *Summary) Span() Number { return Number(s.Years[1] - s.Years[0]) }

// An Area is the ground on which a quantity lies beyond a threshold, with its interval.
type Area struct {
	Name     string `json:"name"` // such as above_300
	Hectares Number `json:"area_ha"`
	Lower    Number `json:"lower"`
	Upper    Number `json:"upper"`
}

// Words returns the area's name as it is read, such as "above 300".
func (a Area) Words() string { return strings.ReplaceAll(a.Name, "_", " ") }

// DesignBased has two estimates of a variable's mean over the mapped area that rest on how the plots were sampled, and
// not on the model: the plots' own mean, and the model-assisted one.
type DesignBased struct {
	Plots        int    `json:"plots"` // on the map
	Mean         Number `json:"mean"`
	MeanSE       Number `json:"mean_se"`
	Assisted     Number `json:"assisted"`
	AssistedSE   Number `json:"assisted_se"`
	LonelyStrata int    `json:"strata_of_one,omitempty"` // those with a single plot or cluster
}
