package blend

import (
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/waves"
)

// A Model is all that the blend has learned beside the SF-NNGP's fit.
type Model struct {
	// Variables and Bands are in the order of their tables. One that is nil is left to the SF-NNGP.
	Variables []*quantity `json:"variables"`
	Bands     []*quantity `json:"bands"`

	Components *components   `json:"components,omitempty"` // of the profiles; nil if no variable has a step 1
	Forests    []*siteForest `json:"forests"`
	Loadings   [][]float32   `json:"loadings,omitempty"` // of the variables that have a step 2; see learnLoadings
	Region     waves.Region  `json:"region"`

	// BlockSide is that of the squares of sites that were held out, in metres, or zero if none could be.
	BlockSide float64 `json:"block_side"`
	// Notices say what is left to the SF-NNGP alone, and why.
	Notices []string `json:"notices,omitempty"`
}

// A quantity is a variable or a band. Where it lacks the step for a place, the SF-NNGP predicts it there.
type quantity struct {
	support
	Step1    *plotModel `json:"step1,omitempty"`
	Step2    *siteModel `json:"step2,omitempty"`
	Evidence Evidence   `json:"evidence"`
}

// quantity returns a target's, or nil.
func (m *Model) quantity(t predict.Target) *quantity {
	var list []*quantity
	switch t.Kind {
	case predict.Variable:
		list = m.Variables
	case predict.Band:
		list = m.Bands
	default:
	}
	if t.Index < 0 || t.Index >= len(list) {
		return nil
	}
	return list[t.Index]
}

// quantities visits the variables and then the bands that are blended.
func (m *Model) quantities(yield func(predict.Target, *quantity) bool) {
	for kind, list := range [][]*quantity{predict.Variable: m.Variables, predict.Band: m.Bands} {
		for i, q := range list {
			if q != nil && !yield(predict.Target{Kind: predict.Kind(kind), Index: i}, q) {
				return
			}
		}
	}
}

// Evidence returns what the held-out data showed of each variable and then each band that is blended.
func (m *Model) Evidence() (all []Evidence) {
	for target, q := range m.quantities {
		e := q.Evidence
		e.Target = target
		all = append(all, e)
	}
	return all
}

// NeedsProfiles reports whether predictions need the sites' profiles.
func (m *Model) NeedsProfiles() bool { return m.Components != nil }
