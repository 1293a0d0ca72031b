package plotmodel

import (
	"errors"
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/plotmodel/plotgp"
)

// A Model is the plot model of some variables.
type Model struct {
	// Bands are those that the model sees, with the scales on which it sees them.
	Bands      []dataset.Band `json:"bands"`
	Components *Components    `json:"components"`
	// Variables are in the order of the plots' table. One that had too few plots is nil.
	Variables []*Variable `json:"variables"`
	Yearly    *Yearly     `json:"yearly,omitempty"` // nil unless a variable is Pooled
}

// A Variable is the plot model of one variable.
type Variable struct {
	blend.Support
	Covariates []dataset.Covariate `json:"covariates"`
	Compass    forest.Compass      `json:"compass"`
	Process    *plotgp.Model       `json:"process"`
	Forest     *forest.Forest      `json:"forest"`
	Values     *forest.Target      `json:"values"`
	Mix        blend.Mix           `json:"mix"`
	Evidence   blend.Evidence      `json:"evidence"`
	// Gain, unless zero, multiplies the Gaussian process's predictions; see matchMean.
	Gain float32 `json:"gain,omitempty"`
	// WeightErrors are, by draw, how far the weight of the Gaussian process may be from the best.
	WeightErrors []float32 `json:"weight_errors,omitempty"`
	Pooled       *Pooled   `json:"pooled,omitempty"` // usually nil
}

// Variable returns variable j's model, or nil if it has none. The model may be nil too.
func (m *Model) Variable(j int) *Variable {
	if m == nil || j < 0 || j >= len(m.Variables) {
		return nil
	}
	return m.Variables[j]
}

// Each visits the variables that have a model, with their numbers.
func (m *Model) Each(yield func(int, *Variable) bool) {
	for j := 0; m != nil && j < len(m.Variables); j++ {
		if v := m.Variables[j]; v != nil && !yield(j, v) {
			return
		}
	}
}

// Move converts in place the coordinates that the model holds. It must come before any prediction.
func (m *Model) Move(convert func(x, y []float64)) {
	for _, v := range m.Each {
		x, y := []float64{v.Compass.X}, []float64{v.Compass.Y}
		convert(x, y)
		v.Compass.X, v.Compass.Y = x[0], y[0]
		convert(v.Process.X, v.Process.Y)
	}
}

// ErrNotWhole is the fault of a model that was read from a file, and whose parts do not fit each other.
var ErrNotWhole = errors.New("the plot model is not whole")

// Arrays returns pointers to the slices that are too large for JSON, in the order in which they are stored.
func (m *Model) Arrays() (all []any, err error) {
	for _, v := range m.Each {
		if v.Process == nil || v.Forest == nil || v.Values == nil {
			return nil, ErrNotWhole
		}
		all = append(all, v.Arrays()...)
	}
	return all, nil
}

// Arrays is the variable's part of Model.Arrays.
func (v *Variable) Arrays() []any {
	return slices.Concat(v.Process.Arrays(), v.Forest.Arrays(), v.Values.Arrays(), []any{&v.Evidence.Plots})
}

// Check reports whether a model that was read from a file is whole, so that predicting cannot go out of bounds.
func (m *Model) Check() error {
	if !m.seesBands() || m.Yearly != nil && (!m.Yearly.model(0).seesBands() || !m.Yearly.model(1).seesBands()) {
		return ErrNotWhole
	}
	var problems []error
	for _, v := range m.Each {
		own, v := m.plain(v)
		c := own.Components
		if v.Pooled != nil || len(v.Mix) != 1 ||
			v.Forest.Features() != c.forestFeatures()+len(v.Covariates)+v.Compass.Directions {
			return ErrNotWhole
		}
		problems = append(problems,
			v.Process.Check(c.count()+c.nearbyCount()+len(v.Covariates)), v.Values.Check(), v.Forest.Check(len(v.Values.Bins)))
	}
	return errors.Join(problems...)
}

// seesBands reports whether the components are those of the model's bands.
func (m *Model) seesBands() bool {
	c := m.Components
	return c != nil && c.Bands == len(m.Bands) && (c.Bands == 0 || len(c.Weights) > 0 && len(c.Weights)%c.Bands == 0)
}

// importances ranks what a variable's forest used. A principal component's share goes to the bands that make it up.
func (m *Model) importances(v *Variable) []blend.Importance {
	m, v = m.plain(v)
	c, gains := m.Components, v.Forest.Gains
	leading := c.forestComponents()
	var all []blend.Importance
	for j, band := range m.Bands {
		share, weights := gains[j], c.Weights[j*c.count():]
		for k, w := range weights[:leading] {
			share += gains[c.Bands+k] * float64(w*w)
		}
		for k, w := range weights[:c.nearbyCount()] {
			share += gains[c.Bands+leading+k] * float64(w*w)
		}
		all = append(all, blend.Importance{Name: band.Name, Kind: blend.BandInput, Share: share})
	}
	widths := append(slices.Repeat([]int{1}, len(v.Covariates)), v.Compass.Directions)
	names := dataset.NamesOf(v.Covariates)
	if i := slices.Index(names, yearColumn); i >= 0 {
		names[i] = "the year"
	}
	return blend.Ranked(all, names, widths, gains[c.forestFeatures():])
}
