package sitemodel

import (
	"errors"

	"sfmap/internal/engine/areas"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp"
)

// A Model is what was learned at the sites, beside stage 1.
type Model struct {
	// Variables and Bands are in the order of their tables. One that was not learned is nil.
	Variables []*Quantity `json:"variables"`
	Bands     []*Quantity `json:"bands"`

	Forests    []*Forest          `json:"forests"`
	Regression *sfnngp.Regression `json:"regression,omitempty"` // of the variables on the factors
	Rough      bool               `json:"rough_kriging"`        // see sfnngp.Fit
	Region     random.Region      `json:"region"`
	// BlockSide is that of the squares of sites that were held out, in metres.
	BlockSide float64 `json:"block_side"`
}

// A Quantity is the site model of one variable or band.
type Quantity struct {
	blend.Support
	areas.Between
	Forest   int            `json:"forest"` // among the Model's
	Values   *forest.Target `json:"values"`
	Mix      blend.Mix      `json:"mix"`
	Evidence blend.Evidence `json:"evidence"`
}

// Quantity returns a target's, or nil if it has none. The model may be nil too.
func (m *Model) Quantity(t predict.Target) *Quantity {
	if m == nil || t.Kind == predict.Factor {
		return nil
	}
	list := m.Variables
	if t.Kind == predict.Band {
		list = m.Bands
	}
	if t.Index < 0 || t.Index >= len(list) {
		return nil
	}
	return list[t.Index]
}

// Each visits the variables and then the bands that were learned.
func (m *Model) Each(yield func(predict.Target, *Quantity) bool) {
	if m == nil {
		return
	}
	for kind, list := range [][]*Quantity{predict.Variable: m.Variables, predict.Band: m.Bands} {
		for i, q := range list {
			if q != nil && !yield(predict.Target{Kind: predict.Kind(kind), Index: i}, q) {
				return
			}
		}
	}
}

// ErrNotWhole is the fault of a model that was read from a file, and whose parts do not fit each other.
var ErrNotWhole = errors.New("the site model is not whole, or belongs to another fit")

// Arrays returns pointers to the slices that are too large for JSON, in the order in which they are stored.
func (m *Model) Arrays() (all []any, err error) {
	for _, q := range m.Each {
		if q.Values == nil {
			return nil, ErrNotWhole
		}
		all = append(all, q.Arrays()...)
	}
	for _, f := range m.Forests {
		if f == nil || f.Forest == nil {
			return nil, ErrNotWhole
		}
		all = append(all, f.Forest.Arrays()...)
	}
	return all, nil
}

// Arrays is the quantity's part of Model.Arrays.
func (q *Quantity) Arrays() []any {
	if q.Trend == nil {
		return q.Values.Arrays()
	}
	return append(q.Values.Arrays(), &q.Trend.Coefficients)
}

// check reports whether the model's parts fit each other and the fit, so that predicting cannot go out of bounds.
func (m *Model) check(fit *sfnngp.Fit) error {
	if fit.Stage1 == nil || len(m.Bands) > len(fit.Stage1.Outcomes) {
		return ErrNotWhole
	}
	var problems []error
	checked := map[int]bool{} // forests
	for target, q := range m.Each {
		if q.Forest < 0 || q.Forest >= len(m.Forests) || len(q.Mix) == 0 || len(q.Copula.Shares) != len(q.Copula.Decays) {
			return ErrNotWhole
		}
		if target.Kind == predict.Variable && (!q.Trend.Whole() || m.Regression == nil || m.Regression.Layout == nil) {
			return ErrNotWhole
		}
		problems = append(problems, q.Values.Check())
		if !checked[q.Forest] {
			problems, checked[q.Forest] = append(problems, m.Forests[q.Forest].check(len(q.Values.Bins))), true
		}
	}
	return errors.Join(problems...)
}
