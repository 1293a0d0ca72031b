// Package fittest fits small models in memory, for the tests of what is built on a fit.
package fittest

import (
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/inmemory"
)

// Fit runs one chain of both stages, and keeps a third of its draws. plots may be nil.
func Fit(t testing.TB, lidar, plots *dataset.Table, footprint dataset.Footprint, opt sampler.Options, draws int) *predict.Fit {
	t.Helper()
	result, err := inmemory.Fit(t.Context(), lidar, plots, footprint, opt, inmemory.Plan{Chains: 1, Lengths: []int{3 * draws}, Keep: draws})
	if err != nil {
		t.Fatal(err)
	}
	return &result.Fit
}
