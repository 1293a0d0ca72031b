package sfnngp

import (
	"fmt"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// A linear holds a target's coefficients on an evaluator's rows.
type linear struct {
	predict.Target
	mean, variance []float32
	needs          []int // the places' covariates that it uses
	Outcome
}

// value takes a value from the model's scale to the data's units.
func (t *linear) value(v float64) float64 {
	if t.Column < 0 {
		return t.Constant
	}
	return t.Transform.Invert(t.Mean + t.Scale*v)
}

func (e *evaluator) linear(target predict.Target) (*linear, error) {
	t := &linear{Target: target, mean: make([]float32, len(e.means)), variance: make([]float32, len(e.variances))}
	layout, rows := e.fit.Stage1, e.fit.Rows1
	if target.Kind == predict.Variable {
		layout, rows = e.fit.Stage2, e.fit.Rows2
	}
	count := 0
	if layout != nil {
		if count = len(layout.Outcomes); target.Kind == predict.Factor {
			count = layout.Factors
		}
	}
	if target.Index < 0 || target.Index >= count {
		return nil, fmt.Errorf("the fit has no target %v", target)
	}
	firstFactor := 1 + len(e.places.CovariateNames)
	if target.Kind == predict.Factor {
		t.Outcome = Outcome{Transform: dataset.None, Scale: 1}
		for d := range rows {
			t.mean[(firstFactor+target.Index)*e.width+d] = 1
		}
	} else if t.Outcome = layout.Outcomes[target.Index]; t.Column >= 0 {
		if err := e.regression(t, layout, rows); err != nil {
			return nil, err
		}
		for d, row := range rows {
			t.variance[d] = row[layout.Noise(t.Column)]
			for k := range layout.Inherited + layout.Factors {
				t.mean[(firstFactor+k)*e.width+d] = row[layout.Loading(t.Column, k)]
			}
		}
	}
	loadings := t.mean[firstFactor*e.width:]
	for i, loading := range loadings {
		t.variance[e.width+i] = loading * loading
	}
	if e.regional != nil {
		e.regional.coefficients(t.variance[e.width+len(loadings):], loadings)
	}
	return t, nil
}

// regression sets a target's intercept and slopes, for covariates in their own units.
func (e *evaluator) regression(t *linear, layout *Layout, rows [][]float32) error {
	for d, row := range rows {
		t.mean[d] = row[layout.Intercept(t.Column)]
	}
	for i, covariate := range layout.Covariates {
		if !t.UsesCovariate[i] {
			continue
		}
		c := slices.Index(e.places.CovariateNames, covariate.Name)
		if c < 0 {
			return fmt.Errorf("the places lack the covariate %q, which %s needs", covariate.Name, t.Name)
		}
		t.needs = append(t.needs, c)
		for d, row := range rows {
			slope := layout.Slope(row, &t.Outcome, i) / covariate.Scale
			t.mean[(1+c)*e.width+d] = float32(slope)
			t.mean[d] -= float32(slope * covariate.Mean)
		}
	}
	return nil
}
