package schedule

import (
	"math/rand/v2"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/store"
)

var stripForest = FitSize{
	Records: 50_000, Bands: 57, Covariates: 3, Raster: true, Plots: 197, Variables: 3,
	Factors: 5, Neighbors: 10, Chains: 4, Warmup: 500, Keep: 200,
}

func TestTheDiskEstimateIsNearWhatAFitStores(t *testing.T) {
	rng, lidar := rand.New(rand.NewPCG(1, 1)), &dataset.Table{Names: []string{"a", "b", "c", "d"}}
	for i := range 3000 {
		lidar.X, lidar.Y = append(lidar.X, float64(i%60)), append(lidar.Y, float64(i/60))
		lidar.Values = append(lidar.Values, rng.Float32(), rng.Float32(), rng.Float32(), rng.Float32())
	}
	data, plan := fitting.Data{LiDAR: lidar}, fitting.Plan{Chains: 2, Iterations: 30, Keep: 40}
	options := sfnngp.Options{Factors: 3, Neighbors: 4, Warmup: 2}
	dir := t.TempDir()
	storage := store.In(dir).Storage(data, options, plan)
	resources := fitting.Resources{Storage: storage, Threads: 1, Progress: message.Discard}
	result, err := fitting.New(data, options, plan, resources).Run(t.Context())
	if err == nil {
		_, err = storage.Describe(result)
	}
	if err != nil {
		t.Fatal(err)
	}
	size := FitSize{Records: 3000, Bands: 4, Factors: 3, Neighbors: 4, Chains: 2, Warmup: 2, Keep: 40}
	if ratio := size.Disk(30) / host.DiskUsed(dir); ratio < 0.9 || ratio > 1.3 {
		t.Errorf("the estimate is %.2f times what is stored", ratio)
	}
}

func TestEachThingThatCostsMemoryRaisesTheEstimate(t *testing.T) {
	for name, change := range map[string]func(*FitSize){
		"sites":           func(f *FitSize) { f.Records *= 2 },
		"bands":           func(f *FitSize) { f.Bands *= 2 },
		"factors":         func(f *FitSize) { f.Factors *= 2 },
		"neighbours":      func(f *FitSize) { f.Neighbors *= 2 },
		"missing values":  func(f *FitSize) { f.Missing = 10_000 },
		"scattered sites": func(f *FitSize) { f.Raster = false },
	} {
		larger := stripForest
		if change(&larger); larger.Memory(1000, 2) <= stripForest.Memory(1000, 2) {
			t.Errorf("more %s take no more memory", name)
		}
	}
}

func TestCandidatesAddUpOnDiskAndInTimeButNotInMemory(t *testing.T) {
	one, two := RunSize{Fits: []FitSize{stripForest}}, RunSize{Fits: []FitSize{stripForest, stripForest}}
	if two.Disk(500) != 2*one.Disk(500) || two.Memory(500, 2) != one.Memory(500, 2) {
		t.Errorf("disk %v and %v, memory %v and %v", one.Disk(500), two.Disk(500), one.Memory(500, 2), two.Memory(500, 2))
	}
	// Two fits of four chains, each with 1,500 iterations of stage 1 and 1,000 of stage 2.
	if got := two.SamplingSeconds(Rates{Stage1: 2, Stage2: 1}, 1000); got != 8*(3000+1000) {
		t.Errorf("they take %v s", got)
	}
}

// The peaks are those of `sfmap run` on simulated forests, on two threads. `make bench-size` measures them anew.
func TestMemoryEstimatesLieALittleAboveMeasuredPeaks(t *testing.T) {
	for _, c := range []struct {
		records, regions, variables int
		mebibytes                   float64
	}{
		{3000, 0, 1, 144}, {3000, 0, 16, 367},
		{50_197, 0, 1, 249}, {50_197, 0, 16, 386},
		{187_000, 3, 3, 669},
	} {
		f := stripForest
		f.Records, f.Regions, f.Variables, f.Blended, f.Keep = c.records, c.regions, c.variables, true, 16
		run := RunSize{Fits: []FitSize{f}, Maps: MapSize{Layers: c.variables}}
		if ratio := run.Memory(8, 2) / mebibyte / c.mebibytes; ratio < 1 || ratio > 1.3 {
			t.Errorf("%+v: the estimate is %.2f times the peak", c, ratio)
		} else {
			t.Logf("%+v: %.2f", c, ratio)
		}
	}
}
