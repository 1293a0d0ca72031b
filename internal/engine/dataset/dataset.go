// Package dataset holds the plain values that pass from the file readers to the model.
package dataset

import (
	"math"
	"slices"
)

// Limits on a model's size.
const (
	MaxBands      = 1024
	MaxVariables  = 256
	MaxCovariates = 63
	MaxFactors    = 32
	MaxNeighbors  = 63
	MaxSites      = 1_000_000_000
)

// A Table holds outcomes (LiDAR bands or plot variables) and covariates at places, a record per row.
type Table struct {
	X, Y        []float64   // metres
	Names       []string    // of the outcomes
	Values      []float32   // rows × outcomes, in the data's own units; NaN is missing
	Transforms  []Transform // one per outcome; nil means Auto for all
	ValueBounds []Bounds    // one per outcome; nil means none

	CovariateNames []string
	Covariates     []float32 // rows × covariates, all finite
	Uses           [][]bool  // Uses[outcome][covariate]; nil means that every outcome uses all
	Pixels         Pixels    // of the first covariate raster

	// Clusters numbers the plots that were laid out together. It is nil unless the user has said which they are.
	Clusters []int

	Digest *Digest `key:"-"` // usually nil
}

// A Digest is what the store has worked out of a large table, so that it need not read it again.
type Digest struct {
	Of    *Table // a copy of the table, which may be changed, has a Digest that is not of it
	State []byte
}

// Rows returns the number of records.
func (t *Table) Rows() int { return len(t.X) }

// Row returns record i's outcomes.
func (t *Table) Row(i int) []float32 {
	h := len(t.Names)
	return t.Values[i*h : (i+1)*h]
}

// CovariateRow returns record i's covariates.
func (t *Table) CovariateRow(i int) []float32 {
	p := len(t.CovariateNames)
	return t.Covariates[i*p : (i+1)*p]
}

// Subset returns a copy that holds the given rows, in that order.
func (t *Table) Subset(rows []int) *Table {
	s := *t
	s.X, s.Y = make([]float64, len(rows)), make([]float64, len(rows))
	s.Values = make([]float32, 0, len(rows)*len(t.Names))
	s.Covariates = make([]float32, 0, len(rows)*len(t.CovariateNames))
	for k, i := range rows {
		s.X[k], s.Y[k] = t.X[i], t.Y[i]
		s.Values = append(s.Values, t.Row(i)...)
		s.Covariates = append(s.Covariates, t.CovariateRow(i)...)
	}
	if t.Clusters != nil {
		s.Clusters = Pick(t.Clusters, 1, rows)
	}
	return &s
}

// Join returns a copy with the records of another table after its own. That has the same columns, or no records.
func (t *Table) Join(other *Table) *Table {
	s := *t
	s.X, s.Y = slices.Concat(t.X, other.X), slices.Concat(t.Y, other.Y)
	s.Values, s.Covariates = slices.Concat(t.Values, other.Values), slices.Concat(t.Covariates, other.Covariates)
	return &s
}

// Pixels are a north-up grid of square cells with a corner at (X, Y). The zero value is no grid.
type Pixels struct {
	X    float64 `json:"x"`
	Y    float64 `json:"y"`
	Side float64 `json:"side"`
}

// Central reports whether a place lies in the middle quarter of its pixel.
func (p Pixels) Central(x, y float64) bool {
	middle := func(offset float64) bool { return math.Abs(math.Remainder(offset-p.Side/2, p.Side)) < p.Side/4 }
	return p.Side > 0 && middle(x-p.X) && middle(y-p.Y)
}

// Places are where predictions are wanted.
type Places struct {
	X, Y           []float64 // metres
	CovariateNames []string  // in any order; those that the model does not use are ignored
	Covariates     []float32 // rows × covariates; an outcome that needs a NaN one is not predicted there
	Surroundings   Features  // of the raster covariates, for a predictor that uses them
}

// Empty reports whether the table has neither outcomes nor records, as the LiDAR of a study that has none.
func (t *Table) Empty() bool { return len(t.Names) == 0 && t.Rows() == 0 }
