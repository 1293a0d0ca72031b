package sfnngp

import (
	"math"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
)

func summaries(l *Layout, chains ...[][]float32) map[string]Summary {
	byName := map[string]Summary{}
	parameters := l.Parameters()
	for i, s := range Summarize(l, chains, nil) {
		byName[parameters[i].Name] = s
	}
	return byName
}

func TestRecoversTheTruthInItsOwnUnits(t *testing.T) {
	lidar, _ := simulated(500, 8)
	opt := Options{Factors: 2, Neighbors: 10, Warmup: 200, JointTrend: true, Seed: 1}
	s := must(NewStage1(lidar, dataset.Footprint{}, opt))
	a, _ := run(t, s, 0, 400, nil)
	b, _ := run(t, s, 1, 400, nil)
	got := summaries(s.Layout(), a, b)
	for name, want := range map[string]float64{"beta_z[b3,x]": 0.5, "beta_z[b5,intercept]": 0, "psi_z[b2]": 0.09,
		"phi_w[1]": 0.005, "phi_w[2]": 0.02, "variance_z[b1]": 1.09} {
		if s := got[name]; !(math.Abs(s.Median-want) < 3.5*s.SD) {
			t.Errorf("%s is %.3g ± %.2g, and the truth %v", name, s.Median, s.SD, want)
		}
	}
	for _, name := range []string{"lambda_z[b0,1]", "lambda_z[b2,2]"} {
		if s := got[name]; s.RHat > 1.05 || s.Lower*s.Upper < 0 {
			t.Errorf("%s is not labelled alike in all draws: %+v", name, s)
		}
	}
}

// strip returns a raster of several blocks, with some values missing.
func strip(columns, rows, bands int) *dataset.Table {
	rng := random.New(1)
	t := &dataset.Table{Names: make([]string, bands)}
	for i := range columns * rows {
		x, y := float64(i%columns), float64(i/columns)
		t.X, t.Y = append(t.X, 13*x), append(t.Y, 13*y)
		for j := range bands {
			t.Values = append(t.Values, float32(math.Sin(x/9+float64(j))+math.Cos(y/5*float64(j%7))+rng.NormFloat64()/3))
			if rng.IntN(50) == 0 {
				t.Values[len(t.Values)-1] = float32(math.NaN())
			}
		}
	}
	return t
}

func TestThreadsAndResumingChangeNothing(t *testing.T) {
	s := must(NewStage1(strip(700, 25, 5), dataset.Footprint{}, Options{Factors: 3, Neighbors: 10, Warmup: 5, Seed: 1}))
	if len(s.Sites().Blocks) < 5 {
		t.Fatal("too few blocks to share among threads")
	}
	whole, broken := s.NewChain(2), s.NewChain(2)
	for i := range 9 {
		if i%4 == 3 {
			broken = must(s.Resume(2, broken.State()))
		}
		if whole.Step(nil) != nil || broken.Step(parallel.NewPool(1+i%3)) != nil {
			t.Fatal("a step failed")
		}
	}
	if !slices.Equal(whole.Row(), broken.Row()) || !slices.Equal(whole.Field(), broken.Field()) {
		t.Error("the chains differ")
	}
	if allocations := testing.AllocsPerRun(3, func() { _ = whole.Step(nil) }); allocations > 0 {
		t.Errorf("an iteration allocates %v times", allocations)
	}
	if _, err := s.Resume(2, State{Values: []float64{1}}); err == nil {
		t.Error("a state of the wrong size was taken")
	}
}

func TestSmallestAndLargestModels(t *testing.T) {
	for _, size := range [][4]int{{1, 1, 4, 200}, {200, 16, 30, 12}} {
		for _, paper := range []bool{false, true} {
			opt := Options{Factors: size[1], Neighbors: size[2], Warmup: size[3]}
			opt.Paper, opt.Triangular, opt.JointTrend = paper, paper, paper
			s := must(NewStage1(strip(57, 7, size[0]), dataset.Footprint{}, opt))
			rows, _ := run(t, s, 0, 1, nil)
			o := s.Layout().Outcomes[0]
			if psi := float64(rows[0][s.Layout().Noise(0)]) * o.Scale * o.Scale; !(psi > 0.01 && psi < 0.4) {
				t.Errorf("%v, paper %v: ψ is %v, and the truth 0.11", size, paper, psi)
			}
		}
	}
}

func TestLeastSquaresTrend(t *testing.T) {
	lidar := &dataset.Table{Names: []string{"a", "b"}, CovariateNames: []string{"u", "twice u", "v"},
		Transforms: []dataset.Transform{dataset.None, dataset.Log}, Uses: [][]bool{{true, true, true}, {false, false, true}}}
	for i := range 12 {
		u, v := float32(i), float32(i*i%7)
		lidar.X, lidar.Y = append(lidar.X, float64(i)), append(lidar.Y, 0)
		lidar.Covariates = append(lidar.Covariates, u, 2*u, v)
		lidar.Values = append(lidar.Values, 1+3*u-2*v, float32(math.Exp(0.5*float64(v))))
	}
	lidar.Values[4] = float32(math.NaN())
	l := describe(lidar, 0)
	l.regress(lidar)
	for j, want := range [][]float64{{3, 0, -2}, {0, 0, 0.5}} {
		for i, o := 0, l.Outcomes[j]; i < len(want); i++ {
			got := o.Trend[i] * o.Scale / l.Covariates[i].Scale
			if math.Abs(got-want[i]) > 1e-5 || o.UsesCovariate[i] != (want[i] != 0) {
				t.Errorf("outcome %d, covariate %d: the slope is %v, want %v", j, i, got, want[i])
			}
		}
	}
}

func TestCheck(t *testing.T) {
	lidar, plots := simulated(400, 4)
	for r := range lidar.Rows() {
		lidar.Row(r)[3] = 7
	}
	lidar.Row(5)[3] = 8
	good := Options{Factors: 3, Neighbors: 10}
	notices, err := Check(lidar, plots, good)
	if err != nil || len(notices) != 1 || !strings.Contains(notices[0], "b3 (7)") {
		t.Errorf("got %q and %v, want a notice of band b3", notices, err)
	}
	stacked := lidar.Subset(upTo(30))
	clear(stacked.X)
	clear(stacked.Y)
	negative := plots.Subset(upTo(30))
	negative.Transforms, negative.Values[4] = slices.Repeat([]dataset.Transform{dataset.Sqrt}, 3), -1
	for want, err := range map[string]error{
		"4 factors are more than the 3": second(Check(lidar, nil, Options{Factors: 4, Neighbors: 10})),
		"has values at 6 plots":         second(Check(lidar, plots.Subset(upTo(6)), good)),
		"at 1 distinct places":          second(Check(stacked, nil, good)),
		"b1 is -1 in row 2":             second(Check(lidar, negative, good)),
		"4 plot factors":                second(Check(lidar, plots, Options{Factors: 1, PlotFactors: 4, Neighbors: 10})),
		"neighbors must be":             second(Check(lidar, nil, Options{Factors: 1})),
	} {
		if !message.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
}

func second(_ []string, err error) error { return err }

func TestKeptIsNestedAndEven(t *testing.T) {
	earlier := Kept(30, 50)
	for _, n := range Checks(10000) {
		kept := Kept(n, 50)
		for i, iteration := range kept {
			if iteration <= earlier[len(earlier)-1] && !slices.Contains(earlier, iteration) {
				t.Fatalf("%d iterations keep number %d, which was dropped", n, iteration)
			}
			if i > 0 && iteration-kept[i-1] > 2*n/50 {
				t.Fatalf("%d iterations keep none between %d and %d", n, kept[i-1], iteration)
			}
		}
		if earlier = kept; len(kept) != 50 {
			t.Fatalf("%d iterations keep %d", n, len(kept))
		}
	}
}
