package fitting

import (
	"math/rand/v2"
	"slices"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/progress"
	"sfmap/pipeline/internal/store"
)

func TestEachFieldIsPairedWithADrawMadeFromIt(t *testing.T) {
	for chains := 1; chains <= 5; chains++ {
		for length := 1; length <= 12; length++ {
			for fields := 1; fields <= chains*length; fields++ {
				for d, pair := range pairsOf(fields, chains, length) {
					if pair.Chain >= chains || pair.Row < 0 || pair.Row >= length || fieldOf(pair, fields, length) != d {
						t.Fatalf("%d chains of %d, %d fields: field %d has %v", chains, length, fields, d, pair)
					}
				}
			}
		}
	}
}

func TestTheChainsKeepAsManyFieldsAsAskedOrAll(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		f, length := &Fitter{mcmc: config.MCMC{Chains: 1 + rng.IntN(8), Keep: 1 + rng.IntN(100)}}, 1+rng.IntN(30)
		kept := 0
		for k := range f.mcmc.Chains {
			kept += len(f.kept(k, length))
		}
		if want := min(f.mcmc.Keep, f.mcmc.Chains*length); kept != want {
			t.Fatalf("%+v at length %d keeps %d, want %d", f.mcmc, length, kept, want)
		}
	}
}

func testData() Data {
	rng := rand.New(rand.NewPCG(2, 2))
	lidar := &dataset.Table{Names: []string{"a", "b", "c"}}
	for i := range 100 {
		lidar.X, lidar.Y = append(lidar.X, float64(i%10*20)), append(lidar.Y, float64(i/10*20))
		w := rng.NormFloat64() + float64(i%10)/3
		lidar.Values = append(lidar.Values, float32(w+rng.NormFloat64()), float32(rng.NormFloat64()-w), float32(2*w+rng.NormFloat64()))
	}
	plots := &dataset.Table{Names: []string{"y"}}
	for i := 0; i < 100; i += 4 {
		plots.X, plots.Y = append(plots.X, lidar.X[i]), append(plots.Y, lidar.Y[i]+float64(i%3)) // two in three have no LiDAR
		plots.Values = append(plots.Values, lidar.Row(i)[2]+float32(rng.NormFloat64()))
	}
	return Data{LiDAR: lidar, Plots: plots}
}

var testOptions = sampler.Options{Factors: 1, Neighbors: 4, Warmup: 30, Seed: 5}

func testFitter(t *testing.T, mcmc config.MCMC) *Fitter {
	return New(testData(), testOptions, mcmc, Means{Folder: store.In(t.TempDir()), Threads: 2, Checkpoint: 1 << 60, Progress: progress.Discard})
}

// The stored fit must be what the sampler gives when nothing comes between its two stages.
func TestStoredDrawsAreTheSamplersOwn(t *testing.T) {
	f := testFitter(t, config.MCMC{Chains: 1, Iterations: 20, Keep: 5})
	m, err := f.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	fit, err := f.Folder.Open(m)
	if err != nil {
		t.Fatal(err)
	}
	c1, c2, d := f.stage1.NewChain(0), f.stage2.NewChain(0), 0
	for row := -testOptions.Warmup; row < 20; row++ {
		if err := c1.Step(nil); err != nil {
			t.Fatal(err)
		}
		if row < 0 {
			continue
		}
		row2, err := c2.Step(c1.Row(), c1.AtPlots(f.links))
		if err != nil {
			t.Fatal(err)
		}
		if slices.Contains(sampler.Kept(20, 5), row) {
			field, err := fit.Model.Fields.Block(d, 0)
			if err != nil || len(field) == 0 || !slices.Equal(field, c1.Field()[:len(field)]) ||
				!slices.Equal(fit.Model.Rows1[d], c1.Row()) || !slices.Equal(fit.Model.Rows2[d], row2) {
				t.Errorf("kept draw %d is not row %d of the chain (%v)", d, row, err)
			}
			d++
		}
	}
	if d != len(fit.Model.Rows1) {
		t.Errorf("compared %d of %d draws", d, len(fit.Model.Rows1))
	}
}

func TestChainsStopAtTheFirstRoundThatHasConverged(t *testing.T) {
	f := testFitter(t, config.MCMC{Chains: 2, MaxIterations: 10000, Keep: 4})
	m, err := f.Run(t.Context())
	if err != nil || !m.Summary.Converged {
		t.Fatalf("%v, %+v", err, m)
	}
	lengths := Lengths(f.mcmc)
	round := slices.Index(lengths, m.Summary.Draws)
	if round < 1 {
		t.Fatalf("it stopped at %d, and the test needs a round after the first", m.Summary.Draws)
	}
	shorter, err := testFitter(t, config.MCMC{Chains: 2, Iterations: lengths[round-1], Keep: 4}).Run(t.Context())
	if err != nil || shorter.Summary.Converged {
		t.Errorf("it had converged a round earlier (%v)", err)
	}
}

func TestOnlyWhatStage1ReadsChangesItsFolder(t *testing.T) {
	base := New(testData(), testOptions, config.MCMC{Chains: 2, Iterations: 9}, Means{})
	for name, c := range map[string]struct {
		change func(*Data, *sampler.Options)
		stage1 bool
	}{
		"a band's value":   {func(d *Data, _ *sampler.Options) { d.LiDAR.Values[7]++ }, true},
		"a site":           {func(d *Data, _ *sampler.Options) { d.LiDAR.Y[7]++ }, true},
		"a transform":      {func(d *Data, _ *sampler.Options) { d.LiDAR.Transforms = []dataset.Transform{"none", "none", "log"} }, true},
		"the cells":        {func(d *Data, _ *sampler.Options) { d.Footprint.Column[0] = 13 }, true},
		"the pixels":       {func(d *Data, _ *sampler.Options) { d.LiDAR.Pixels.X = 15 }, true},
		"the seed":         {func(_ *Data, o *sampler.Options) { o.Seed++ }, true},
		"a plot's value":   {func(d *Data, _ *sampler.Options) { d.Plots.Values[0]++ }, false},
		"no plots":         {func(d *Data, _ *sampler.Options) { d.Plots = nil }, false},
		"within":           {func(d *Data, _ *sampler.Options) { d.Footprint.Within = 5 }, false},
		"the plots' own v": {func(_ *Data, o *sampler.Options) { o.PlotFactors = 1 }, false},
	} {
		data, options := testData(), testOptions
		c.change(&data, &options)
		if f := New(data, options, base.mcmc, Means{}); f.Key() == base.Key() || (f.Stage() != base.Stage()) != c.stage1 {
			t.Errorf("%s: key %s and folder %s, against %s and %s", name, f.Key(), f.Stage(), base.Key(), base.Stage())
		}
	}
}
