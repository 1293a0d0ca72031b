package model

import (
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
)

// A Table holds values at places, a row for each. Rows may share their coordinates.
type Table struct {
	X, Y       []float64 // metres, in a projected system
	Outcomes   []Column  // LiDAR bands or plot variables; NaN is missing
	Covariates []Column  // all finite
}

// A Column has a value for each row. The model holds them in single precision.
type Column struct {
	Name   string
	Values []float64
	// Transform is the scale on which an outcome is Gaussian: "none", "sqrt" or "log". Left empty, it is "sqrt"
	// for an outcome that is never negative and else "none"; under the paper's preset, always "none".
	Transform string
}

func (t *Table) records(paper bool) (*dataset.Table, error) {
	if t == nil {
		return nil, nil
	}
	n := len(t.X)
	for _, c := range slices.Concat(t.Outcomes, t.Covariates, []Column{{Name: "Y", Values: t.Y}}) {
		if len(c.Values) != n {
			return nil, fmt.Errorf("%s has %d values, and X has %d", c.Name, len(c.Values), n)
		}
	}
	for _, c := range append([]Column{{Name: "X", Values: t.X}, {Name: "Y", Values: t.Y}}, t.Covariates...) {
		if i := slices.IndexFunc(c.Values, func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat32) }); i >= 0 {
			return nil, fmt.Errorf("%s is %v at index %d", c.Name, c.Values[i], i)
		}
	}
	records := &dataset.Table{X: t.X, Y: t.Y}
	records.Names, records.Values = byRow(t.Outcomes, n)
	records.CovariateNames, records.Covariates = byRow(t.Covariates, n)
	for _, c := range t.Outcomes {
		transform := dataset.Transform(c.Transform)
		switch {
		case transform == "" && paper:
			transform = dataset.None
		case !slices.Contains([]dataset.Transform{"", dataset.None, dataset.Sqrt, dataset.Log}, transform):
			return nil, fmt.Errorf("%s has the transform %q: use none, sqrt or log", c.Name, c.Transform)
		}
		records.Transforms = append(records.Transforms, transform)
	}
	return records, nil
}

func byRow(columns []Column, rows int) (names []string, values []float32) {
	values = make([]float32, rows*len(columns))
	for j, c := range columns {
		names = append(names, c.Name)
		for i, v := range c.Values {
			values[i*len(columns)+j] = float32(v)
		}
	}
	return names, values
}
