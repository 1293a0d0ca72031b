package sfnngp

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
	"sfmap/internal/testkit/geweke"
)

// smallStage2 has ten plots with two variables and two factors. Four have no LiDAR, and two pairs share a place.
func smallStage2(plotFactors int) (*Stage2, []float32) {
	lidar, plots := simulated(20, 3)
	plots = plots.Subset([]int{0, 1, 2, 3, 4, 4, 5, 6, 7, 7})
	for i := 6; i < 10; i++ {
		plots.X[i] += 20
	}
	opt := Options{Factors: 2, PlotFactors: plotFactors, Neighbors: 3, BetaVariance: 1, Range: [2]float64{200, 5000}}
	s1 := must(NewStage1(lidar, dataset.Footprint{}, opt))
	s := must(NewStage2(s1.Layout(), plots, LocatePlots(s1.Layout(), s1.Sites(), plots.X, plots.Y), opt))
	s.model.NoiseScale, s.model.Floor, s.inner = 0.7, []float64{0.02, 0.02, 0.1}, 5
	return s, s1.NewChain(0).Row()
}

func TestGewekeStage2(t *testing.T) {
	for _, plotFactors := range []int{0, 2} {
		t.Run(fmt.Sprint("v=", plotFactors), func(t *testing.T) {
			if testing.Short() && plotFactors > 0 {
				t.Skip("one design is enough for a short run")
			}
			t.Parallel()
			s, row1 := smallStage2(plotFactors)
			if len(s.plotSites.latent) != 3 || s.plotSites.HasLiDAR(9) || !s.plotSites.HasLiDAR(5) {
				t.Fatalf("the plots' sites are %+v", s.plotSites)
			}
			for _, failure := range gewekeStage2(s, row1).Failures(true) {
				t.Error(failure)
			}
		})
	}
}

func gewekeStage2(s *Stage2, row1 []float32) geweke.Changes {
	l, rng, changes := s.layout, random.New(3), geweke.Changes{}
	p := &geweke.Problem{Model: s.model, Graph: s.graph, Site: s.site, Fixed: make([]float64, len(s.model.Free))}
	at := make([]float32, s.plotSites.Width())
	for i := range at {
		// Plots 4 and 5, and 8 and 9, are alike. The variances come last.
		place := []int{0, 1, 2, 3, 4, 4, 5, 6, 7, 7, 8, 9, 10}[i/2]
		if at[i] = float32(math.Sin(float64(3 * place * (1 + i%2)))); i >= 2*l.Plots {
			at[i] = 0.2 + at[i]*at[i]
		}
	}
	c := s.NewChain(0)
	must(c.Step(row1, at))
	x := make([][]float64, l.Plots)
	statistics := func() map[string]float64 {
		for r := range x {
			x[r] = append(slices.Clone(s.x[r]), c.w[2*r:2*r+2]...)
		}
		values := p.Statistics(c.gibbs, x, s.y)
		for i := 12; i < 18; i++ {
			values[fmt.Sprint("latent ", i)], values[fmt.Sprint("latent² ", i)] = c.w[i], math.Abs(c.w[i]-float64(at[i]))
		}
		return values
	}
	for range geweke.Replicates(1500) {
		p.FromPrior(c.gibbs, rng)
		for i, place := range s.plotSites.latent {
			for k := range 2 {
				w := float64(at[2*place.plots[0]+k]) + math.Sqrt(float64(at[2*(l.Plots+i)+k]))*rng.NormFloat64()
				for _, plot := range place.plots {
					c.w[2*plot+k] = w
				}
			}
		}
		statistics()
		for r, y := range s.y {
			for j := range y {
				if y[j] = p.Mean(c.gibbs, r, x[r], j) + math.Sqrt(c.gibbs.Psi[j])*rng.NormFloat64(); (r+j)%7 == 1 {
					y[j] = math.NaN()
				}
			}
		}
		c.data.Load(c.record)
		before := statistics()
		must(c.Step(row1, at))
		changes.Add(before, statistics())
	}
	return changes
}

// TestStage2KeepsUpWithStage1 compares the usual number of inner steps with a long run on each draw of w.
func TestStage2KeepsUpWithStage1(t *testing.T) {
	if testing.Short() {
		t.Skip("long")
	}
	for _, plotFactors := range []int{0, 1} {
		t.Run(fmt.Sprint("v=", plotFactors), func(t *testing.T) {
			t.Parallel()
			lidar, plots := simulated(150, 4)
			lidar, plots = lidar.Subset(upTo(150)[15:]), plots.Subset(upTo(40))
			opt := Options{Factors: 3, PlotFactors: plotFactors, Neighbors: 5, Warmup: 100} // the third factor is loose
			s1 := must(NewStage1(lidar, dataset.Footprint{}, opt))
			plotSites := LocatePlots(s1.Layout(), s1.Sites(), plots.X, plots.Y)
			rows, at := run(t, s1, 0, geweke.Replicates(500), plotSites)
			s := must(NewStage2(s1.Layout(), plots, plotSites, opt))
			usual := summaries(s.layout, must(s.Cycle(t.Context(), rows, at, 0, len(rows))))
			s.inner = 100
			for name, long := range summaries(s.layout, must(s.Cycle(t.Context(), rows, at, 1, len(rows)))) {
				short := usual[name]
				noise := math.Sqrt(1/short.ESSBulk + 1/long.ESSBulk)
				if math.Abs(short.Mean-long.Mean) > 4.4*noise*long.SD ||
					strings.HasPrefix(name, "fitted") && math.Abs(math.Log(short.SD/long.SD)) > 4.4*noise {
					t.Errorf("%s is %.3g ± %.3g, and after long runs %.3g ± %.3g", name, short.Mean, short.SD, long.Mean, long.SD)
				}
			}
		})
	}
}

func TestStoredFieldsAndStatesGiveTheSameDraws(t *testing.T) {
	lidar, plots := simulated(80, 4)
	lidar, plots = lidar.Subset(upTo(80)[5:]), plots.Subset(upTo(30))
	opt := Options{Factors: 2, PlotFactors: 2, Neighbors: 6}
	s1 := must(NewStage1(lidar, dataset.Footprint{}, opt))
	plotSites := LocatePlots(s1.Layout(), s1.Sites(), plots.X, plots.Y)
	s := must(NewStage2(s1.Layout(), plots, plotSites, opt))
	c, whole, broken := s1.NewChain(0), s.NewChain(0), s.NewChain(0)
	for range 4 {
		if err := c.Step(nil); err != nil {
			t.Fatal(err)
		}
		stored := must(plotSites.FromFields(FieldsInMemory{s1.Sites(), [][]float32{c.Field()}}, [][]float32{c.Row()}))
		row := must(whole.Step(c.Row(), c.AtPlots(plotSites)))
		if !slices.Equal(row, must(broken.Step(c.Row(), stored[0]))) {
			t.Fatal("the draws differ")
		}
		if l := s.layout; row[l.Loading(0, 2)] <= 0 || row[l.Loading(1, 3)] <= 0 || row[l.Loading(0, 3)] != 0 {
			t.Error("Γ is not lower triangular with a positive diagonal")
		}
		broken = must(s.Resume(0, broken.State()))
	}
}
