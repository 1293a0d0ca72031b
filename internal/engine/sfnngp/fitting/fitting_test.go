package fitting

import (
	"math/rand/v2"
	"slices"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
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
		plan, length := Plan{Chains: 1 + rng.IntN(8), Keep: 1 + rng.IntN(100)}, 1+rng.IntN(30)
		kept := 0
		for k := range plan.Chains {
			kept += len(plan.kept(k, length))
		}
		if want := min(plan.Keep, plan.Chains*length); kept != want {
			t.Fatalf("%+v at length %d keeps %d, want %d", plan, length, kept, want)
		}
	}
}

func testData() Data {
	rng := rand.New(rand.NewPCG(2, 2))
	lidar := &dataset.Table{Names: []string{"a", "b", "c"}}
	for i := range 100 {
		lidar.X, lidar.Y = append(lidar.X, float64(i%10*20)), append(lidar.Y, float64(i/10*20))
		w := rng.NormFloat64() + float64(i%10)/3
		lidar.Values = append(lidar.Values,
			float32(w+rng.NormFloat64()), float32(rng.NormFloat64()-w), float32(2*w+rng.NormFloat64()))
	}
	plots := &dataset.Table{Names: []string{"y"}}
	for i := 0; i < 100; i += 4 {
		plots.X, plots.Y = append(plots.X, lidar.X[i]), append(plots.Y, lidar.Y[i]+float64(i%3)) // two in three have no LiDAR
		plots.Values = append(plots.Values, lidar.Row(i)[2]+float32(rng.NormFloat64()))
	}
	return Data{LiDAR: lidar, Plots: plots}
}

var testOptions = sfnngp.Options{Factors: 1, Neighbors: 4, Warmup: 30, Seed: 5}

// The fit must be what the sampler gives when nothing comes between its two stages.
func TestTheDrawsAreTheSamplersOwn(t *testing.T) {
	resources := Resources{Storage: &memory{}, Threads: 2, Progress: message.Discard}
	f := New(testData(), testOptions, Plan{Chains: 1, Iterations: 20, Keep: 5}, resources)
	fit, err := f.Run(t.Context())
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
		row2, err := c2.Step(c1.Row(), c1.AtPlots(f.plotSites))
		if err != nil {
			t.Fatal(err)
		}
		if slices.Contains(sfnngp.Kept(20, 5), row) {
			field, err := fit.Fields.Block(d, 0)
			if err != nil || len(field) == 0 || !slices.Equal(field, c1.Field()[:len(field)]) ||
				!slices.Equal(fit.Rows1[d], c1.Row()) || !slices.Equal(fit.Rows2[d], row2) {
				t.Errorf("kept draw %d is not row %d of the chain (%v)", d, row, err)
			}
			d++
		}
	}
	if d != len(fit.Rows1) {
		t.Errorf("compared %d of %d draws", d, len(fit.Rows1))
	}
}

func TestChainsStopAtTheFirstRoundThatHasConverged(t *testing.T) {
	plan := Plan{Chains: 1, MaxIterations: 10000, Keep: 4}
	fit, err := InMemory(t.Context(), testData(), testOptions, plan, 2)
	if err != nil || !fit.ParametersConverged(nil) {
		t.Fatalf("it has not converged (%v)", err)
	}
	lengths := plan.Lengths()
	round := slices.Index(lengths, len(fit.Chains1[0]))
	if round < 1 {
		t.Fatalf("it stopped at %d, and the test needs a round after the first", len(fit.Chains1[0]))
	}
	plan.Iterations = lengths[round-1]
	shorter, err := InMemory(t.Context(), testData(), testOptions, plan, 2)
	if err != nil || shorter.ParametersConverged(nil) {
		t.Errorf("it had converged a round earlier (%v)", err)
	}
}
