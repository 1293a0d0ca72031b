// Package fittest fits small models in memory, for the tests of what is built on a fit.
package fittest

import (
	"testing"

	"sfmap/internal/dataset"
	"sfmap/internal/predict"
	"sfmap/internal/sampler"
)

// Fit runs one chain of both stages, and keeps every third draw until it has enough. plots may be nil.
func Fit(t testing.TB, lidar, plots *dataset.Table, footprint dataset.Footprint, opt sampler.Options, draws int) *predict.Fit {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	stage1, err := sampler.NewStage1(lidar, footprint, opt)
	check(err)
	fit := &predict.Fit{Stage1: stage1.Layout(), Sites: stage1.Sites()}
	chain, fields := stage1.NewChain(0), sampler.FieldsInMemory{Sites: fit.Sites}
	for len(fields.Draws) < draws {
		check(chain.Step(nil))
		if chain.Iteration() > opt.Warmup && chain.Iteration()%3 == 0 {
			fit.Rows1, fields.Draws = append(fit.Rows1, chain.Row()), append(fields.Draws, chain.Field())
		}
	}
	fit.Fields = fields
	fit.Regional, err = predict.FitRegional(fit, nil)
	check(err)
	if plots == nil {
		return fit
	}
	links := sampler.Link(fit.Stage1, fit.Sites, plots.X, plots.Y)
	atPlots, err := links.FromFields(fields, fit.Rows1)
	check(err)
	stage2, err := sampler.NewStage2(fit.Stage1, plots, links, opt)
	check(err)
	fit.Stage2 = stage2.Layout()
	fit.Rows2, err = stage2.Cycle(t.Context(), fit.Rows1, atPlots, 0, draws)
	check(err)
	return fit
}
