package sfnngp

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distmv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
	"sfmap/internal/testkit/geweke"
)

// simulated returns LiDAR at n places and three variables at the same places, from two dense
// Gaussian processes with ranges of 600 and 150 m. Band j has noise of variance 0.09 and slope 0.5.
func simulated(n, bands int) (lidar, plots *dataset.Table) {
	rng := random.New(uint64(n))
	lidar = &dataset.Table{CovariateNames: []string{"x"}}
	for range n {
		lidar.X, lidar.Y = append(lidar.X, 1000*rng.Float64()), append(lidar.Y, 1000*rng.Float64())
		lidar.Covariates = append(lidar.Covariates, float32(10+2*rng.NormFloat64()))
	}
	var w [2][]float64
	for k, phi := range []float64{0.005, 0.02} {
		process, _ := distmv.NewNormal(make([]float64, n), geweke.Correlations(lidar.X, lidar.Y, phi), rng)
		w[k] = process.Rand(nil)
	}
	copied := *lidar
	plots = &copied
	for t, h := range map[*dataset.Table]int{lidar: bands, plots: 3} {
		rng.Reset(uint64(h))
		for j := range h {
			t.Names, t.Transforms = append(t.Names, fmt.Sprint("b", j)), append(t.Transforms, dataset.None)
		}
		for i := range n * h {
			sin, cos := math.Sincos(float64(i % h))
			t.Values = append(t.Values, 0.5*t.Covariates[i/h]+float32(cos*w[0][i/h]+sin*w[1][i/h]+0.3*rng.NormFloat64()))
		}
	}
	return lidar, plots
}

func upTo(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// run returns a chain's rows after warm-up, and its draws at the plots unless plotSites is nil.
func run(t *testing.T, s *Stage1, chain, n int, plotSites *PlotSites) (rows, atPlots [][]float32) {
	t.Helper()
	c := s.NewChain(chain)
	for i := range s.opt.Warmup + n {
		if err := c.Step(nil); err != nil {
			t.Fatal(err)
		}
		if i >= s.opt.Warmup {
			rows = append(rows, c.Row())
			if plotSites != nil {
				atPlots = append(atPlots, c.AtPlots(plotSites))
			}
		}
	}
	return rows, atPlots
}
