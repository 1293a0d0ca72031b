package dataset

import (
	"fmt"
	"math"
	"slices"
)

// A Covariate enters a model as (value − Mean) / Scale.
type Covariate struct {
	Name  string  `json:"name"`
	Mean  float64 `json:"mean"`
	Scale float64 `json:"scale"`
}

// Standard returns a value on the model's scale, Bounded.
func (c Covariate) Standard(value float64) float32 {
	return Bounded(float32((value - c.Mean) / c.Scale))
}

// Bounded holds a standardised input within six standard deviations. A band that is nearly always zero has values far
// beyond that, along which a linear term must not be followed.
func Bounded(z float32) float32 {
	const farthest = 6
	switch {
	case z > farthest:
		return farthest
	case z < -farthest:
		return -farthest
	default:
		return z
	}
}

// NamesOf returns the names of some covariates.
func NamesOf(covariates []Covariate) (names []string) {
	for _, c := range covariates {
		names = append(names, c.Name)
	}
	return names
}

// ColumnsOf returns the place of each wanted name among those that there are, or −1.
func ColumnsOf(wanted, have []string) []int {
	columns := make([]int, len(wanted))
	for i, name := range wanted {
		columns[i] = slices.Index(have, name)
	}
	return columns
}

// RequireColumns is ColumnsOf for names that must all be there.
func RequireColumns(wanted, have []string) ([]int, error) {
	columns := ColumnsOf(wanted, have)
	if i := slices.Index(columns, -1); i >= 0 {
		return nil, fmt.Errorf("the places lack the covariate %q", wanted[i])
	}
	return columns, nil
}

// Lacks reports whether a place has no value in any of some columns of its covariates.
func (p *Places) Lacks(place int, columns []int) bool {
	row := p.CovariateRow(place)
	return slices.ContainsFunc(columns, func(column int) bool { return row[column]*0 != 0 })
}

// Missing reports whether a value is missing.
func Missing(v float32) bool { return math.IsNaN(float64(v)) }

// Blank reports whether all of a record's values are missing.
func Blank(values []float32) bool {
	return !slices.ContainsFunc(values, func(v float32) bool { return !Missing(v) })
}
