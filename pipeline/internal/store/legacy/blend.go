// Package legacy reads what earlier releases stored and this one no longer writes. Its types spell out those formats,
// and must not follow later changes.
//
// Format 1 (0.1.0) has chains alone, whose files have not changed. Format 2 (0.2.0) adds a blend: one file that holds
// the plot model as "step 1" and the site model as "step 2", and one with the sites' profiles as float32.
package legacy

import (
	"path"
	"slices"
	"strings"

	"sfmap/internal/engine"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sitemodel"
)

// BlendSums are the checksums of a blend's two files, as the manifest has them.
type BlendSums struct {
	Model    uint32 `json:"model_crc32c"`
	Profiles uint32 `json:"profiles_crc32c"`
}

const blendPrefix = "blend-"

// BlendNames returns the names of a blend's files, which lie in the folder of its stage 1.
func BlendNames(stage, key string) (model, profiles string) {
	stem := path.Join(stage, blendPrefix+key)
	return stem + ".bin", stem + "-profiles.bin"
}

// IsBlendFile reports whether a file in a folder of stage 1 belongs to a blend.
func IsBlendFile(name string) bool { return strings.HasPrefix(path.Base(name), blendPrefix) }

// A Blend is the content of the first file.
type Blend struct {
	Variables  []*quantity           `json:"variables"`
	Bands      []*quantity           `json:"bands"`
	Components *plotmodel.Components `json:"components"`
	Forests    []*sitemodel.Forest   `json:"forests"`
	Loadings   [][]float32           `json:"loadings"`
	Region     random.Region         `json:"region"`
	BlockSide  float64               `json:"block_side"`
	Notices    []string              `json:"notices"`
}

// A quantity is a variable or a band. Its steps lack the support and the evidence, which it holds for both.
type quantity struct {
	blend.Support
	Step1    *plotmodel.Variable `json:"step1"`
	Step2    *sitemodel.Quantity `json:"step2"`
	Evidence blend.Evidence      `json:"evidence"`
}

// Arrays returns pointers to the slices that follow the JSON, in their order.
func (b *Blend) Arrays() (all []any, err error) {
	for _, q := range slices.Concat(b.Variables, b.Bands) {
		if q == nil {
			continue
		}
		if one := q.Step1; one != nil {
			if one.Process == nil || one.Forest == nil || one.Values == nil {
				return nil, plotmodel.ErrNotWhole
			}
			one.Support, one.Evidence = q.Support, q.Evidence
			all = append(all, one.Arrays()...)
		}
		if two := q.Step2; two != nil {
			if two.Values == nil {
				return nil, sitemodel.ErrNotWhole
			}
			two.Support, two.Evidence = q.Support, q.Evidence
			all = append(all, two.Arrays()...)
		}
	}
	ofForests, err := (&sitemodel.Model{Forests: b.Forests}).Arrays()
	return append(all, ofForests...), err
}

// PlotModel returns the blend's step 1, which saw the bands on the scales of stage 1. It is nil if there is none.
func (b *Blend) PlotModel(stage1 *sfnngp.Layout) (*plotmodel.Model, error) {
	if b.Components == nil {
		return nil, nil //nolint:nilnil // A blend without one is no fault.
	}
	m := &plotmodel.Model{Components: b.Components, Variables: make([]*plotmodel.Variable, len(b.Variables))}
	m.Bands = slices.DeleteFunc(stage1.Bands(), func(band dataset.Band) bool { return band.Column < 0 })
	for j, q := range b.Variables {
		if q != nil {
			m.Variables[j] = q.Step1
		}
	}
	return m, m.Check()
}

// Parts returns the blend as today's parts. profiles reads a block of the second file.
func (b *Blend) Parts(fit *sfnngp.Fit, profiles func(block int) ([]float32, error)) (*engine.Parts, error) {
	plots, err := b.PlotModel(fit.Stage1)
	if err != nil {
		return nil, err
	}
	survey := &dataset.Survey{Bands: fit.Stage1.Bands(), Footprint: fit.Stage1.Footprint, Sites: fit.Sites}
	survey.Profiles = fit.Sites.ByBlocks(survey.Width(), profiles)
	sites := &sitemodel.Model{
		Variables: secondSteps(b.Variables), Bands: secondSteps(b.Bands),
		Forests: b.Forests, Region: b.Region, BlockSide: b.BlockSide,
	}
	if len(b.Bands) > len(survey.Bands) || b.Loadings != nil && fit.Stage2 == nil {
		return nil, sitemodel.ErrNotWhole
	}
	for j, q := range b.Bands {
		survey.Bands[j].NonNegative = q != nil && q.NonNegative
	}
	if b.Loadings != nil { // they are laid out as stage 2 would be without its plots and its v
		layout := *fit.Stage2
		layout.Slopes, layout.Factors, layout.Plots, layout.SiteX, layout.SiteY = true, 0, 0, nil, nil
		sites.Regression = &sfnngp.Regression{Layout: &layout, Rows: b.Loadings}
	}
	return &engine.Parts{Linear: fit, Survey: survey, Plots: plots, Sites: sites, Notices: b.Notices}, nil
}

func secondSteps(list []*quantity) []*sitemodel.Quantity {
	steps := make([]*sitemodel.Quantity, len(list))
	for j, q := range list {
		if q != nil {
			steps[j] = q.Step2
		}
	}
	return steps
}
