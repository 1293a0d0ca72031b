// Package fittest fits small models in memory, for the tests of what is built on a fit.
package fittest

import (
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
)

// Fit runs one chain of both stages, and keeps a third of its draws. plots may be nil.
func Fit(t testing.TB, lidar, plots *dataset.Table, footprint dataset.Footprint, opt sfnngp.Options, draws int) *sfnngp.Fit {
	t.Helper()
	data := fitting.Data{LiDAR: lidar, Plots: plots, Footprint: footprint}
	result, err := fitting.InMemory(t.Context(), data, opt, fitting.Plan{Chains: 1, Iterations: 3 * draws, Keep: draws}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return &result.Fit
}
