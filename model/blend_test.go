package model

import (
	"math"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/engine"
	"sfmap/internal/engine/areas"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host/parallel"
)

// A landscape is a simulated square of cells of 20 m, of which every fourth band of five rows is flown. Height steps
// up where the covariate passes zero, which no linear model follows. Biomass has a pattern that the LiDAR cannot see,
// and alder is absent from most cells.
type landscape struct {
	bands, variables *dataset.Table // the truth in every cell
	flown, unflown   []int
}

const side = 80

var (
	biomass = predict.Target{Kind: predict.Variable}
	alder   = predict.Target{Kind: predict.Variable, Index: 1}
	height  = predict.Target{Kind: predict.Band}
)

func newLandscape(seed uint64) *landscape {
	rng := random.New(seed)
	spectra := []random.Spectrum{random.Exponential(1.0 / 150), random.Exponential(1.0 / 80), random.Exponential(1.0 / 120)}
	field, at := random.NewField([][]random.Spectrum{spectra}, random.Region{Diagonal: 3000}, rng), make([]float32, 16)
	l := &landscape{bands: &dataset.Table{Names: []string{"height", "cover"}, CovariateNames: []string{"wetness"}}}
	var variables []float32
	for i := range side * side {
		x, y := float64(i%side*20), float64(i/side*20)
		field.At(at, x, y)
		wetness, noise := float64(at[0]), rng.NormFloat64
		h := max(8+10*math.Tanh(4*wetness)/2+5+2*float64(at[1])+0.5*noise(), 0)
		b := l.bands
		b.X, b.Y, b.Covariates = append(b.X, x), append(b.Y, y), append(b.Covariates, float32(wetness))
		b.Values = append(b.Values, float32(h), float32(max(30+2*h+4*noise(), 0)))
		variables = append(variables, float32(max(0.6*h*h+20+10*float64(at[2])+8*noise(), 0)), float32(max(h-17+noise(), 0)))
		if i/side%20 < 5 {
			l.flown = append(l.flown, i)
		} else {
			l.unflown = append(l.unflown, i)
		}
	}
	copied := *l.bands
	copied.Names, copied.Values, l.variables = []string{"biomass", "alder"}, variables, &copied
	return l
}

// fitted is the SF-NNGP and its blend.
type fitted struct {
	*blended
	job engine.Job
}

// chainsOf fits a short chain, and returns the job that learns the rest.
func chainsOf(t *testing.T, lidar, plots *dataset.Table) engine.Job {
	t.Helper()
	cell := dataset.Footprint{Column: [2]float64{20, 0}, Row: [2]float64{0, -20}}
	data := fitting.Data{LiDAR: lidar, Plots: plots, Footprint: cell}
	options := sfnngp.Options{Factors: 1, Neighbors: 8, Warmup: 40, Seed: 1}
	result, err := fitting.InMemory(t.Context(), data, options, fitting.Plan{Chains: 1, Iterations: 32, Keep: 32}, 1)
	check(t, err)
	return engine.Job{Linear: &result.Fit, LiDAR: lidar, Plots: plots, Bands: true, Seed: 1}
}

func fitBlend(t *testing.T, lidar, plots *dataset.Table) fitted {
	t.Helper()
	job := chainsOf(t, lidar, plots)
	parts, err := Learn(t.Context(), job)
	check(t, err)
	p, err := newBlended(parts)
	check(t, err)
	return fitted{p, job}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (l *landscape) plots(n int) *dataset.Table {
	return l.variables.Subset(random.New(5).Sample(l.flown, n))
}

// scores scores a model on some cells, and fails the test if a quantile is negative.
func (l *landscape) scores(t *testing.T, m predict.Model, target predict.Target, cells []int) holdout.Scores {
	t.Helper()
	truth := l.variables.Subset(cells)
	if target.Kind == predict.Band {
		truth = l.bands.Subset(cells)
	}
	var tally holdout.Tally
	least := 0.0
	check(t, m.Each(truth.Places(), []predict.Target{target}, predict.Options{}, func(i, _ int, d predict.Distribution) {
		p := holdout.Of(d, float64(truth.Row(i)[target.Index]))
		tally.Add(p)
		least = min(least, p.Lower)
	}))
	if s := tally.Scores(); s.N != len(cells) || !(least >= 0) {
		t.Errorf("%v was predicted at %d of %d cells, and down to %v", target, s.N, len(cells), least)
	}
	return tally.Scores()
}

func TestTheBlendBeatsTheLinearModelAndKnowsItsError(t *testing.T) {
	if testing.Short() {
		t.Skip("learns whole blends")
	}
	l := newLandscape(1)
	f := fitBlend(t, l.bands.Subset(l.flown), l.plots(150))
	for _, target := range []predict.Target{biomass, alder, height} {
		ours, linear := l.scores(t, f, target, l.unflown), l.scores(t, f.linear, target, l.unflown)
		if ours.CRPS > 0.9*linear.CRPS || ours.Coverage < 90 || ours.Coverage > 99.5 {
			t.Errorf("%v between the strips: %+v, and the linear model %+v", target, ours, linear)
		}
		if stated := f.Sites.Quantity(target).Evidence.Between.Blend; math.Abs(stated.RMSPE/ours.RMSPE-1) > 0.25 {
			t.Errorf("%v: it states %+v, and has %+v", target, stated, ours)
		}
	}
	evidence, flown := f.Evidence()[0], l.scores(t, f, biomass, l.flown)
	near(t, "the coverage under the LiDAR", flown.Coverage, 95, 4)
	near(t, "the stated error under the LiDAR", evidence.UnderLiDAR.Blend.RMSPE, flown.RMSPE, 0.2*flown.RMSPE)
	if evidence.FromLiDAR[0].Name != "height" || evidence.FromCovariates[0].Name != "wetness" ||
		len(evidence.PlotPredictions()) != 150 {
		t.Errorf("it used %v and %v", evidence.FromLiDAR, evidence.FromCovariates)
	}

	t.Run("joint draws", func(t *testing.T) { testJointDraws(t, l, f) })
	t.Run("threads", func(t *testing.T) { testThreads(t, l, f) })
	t.Run("another survey", func(t *testing.T) { testAnotherSurvey(t, l, f) })
}

// Each place's draws must follow its own distribution, whatever else is drawn with it. What they say of areas is
// tested over several forests, in TestIntervalsHoldForAwkwardInventories.
func testJointDraws(t *testing.T, l *landscape, f fitted) {
	places, joint := l.variables.Places(), f.Joint([]predict.Target{biomass, height}, 1)
	lower, upper := make([]float32, side*side), make([]float32, side*side)
	check(t, f.Each(places, []predict.Target{biomass}, predict.Options{}, func(i, _ int, d predict.Distribution) {
		lo, _, hi := predict.Interval(d)
		lower[i], upper[i] = float32(lo), float32(hi)
	}))
	var outside float64
	var some []float32
	check(t, joint.Tile(places, func(i int, draws []float32) {
		for _, v := range draws[:areas.Draws] {
			if v < lower[i] || v > upper[i] {
				outside += 1.0 / (side * side * areas.Draws)
			}
		}
		if i == 3000 {
			some = slices.Clone(draws)
		}
	}))
	near(t, "the share of draws outside the 95% intervals", outside, 0.05, 0.01)
	check(t, joint.Tile(places.Subset([]int{3000}), func(_ int, draws []float32) {
		if !slices.Equal(draws, some) {
			t.Error("a place's draws depend on the other places")
		}
	}))
}

func testThreads(t *testing.T, l *landscape, f fitted) {
	job := f.job
	job.Pool = parallel.NewPool(3)
	parts, err := Learn(t.Context(), job)
	check(t, err)
	again, err := NewPredictor(parts)
	check(t, err)
	if cells := dataset.Rows(300, 700); l.scores(t, again, biomass, cells) != l.scores(t, f, biomass, cells) {
		t.Error("three threads give another model")
	}
}

// The plot model must serve a survey that it has never seen, whose bands come in another order and on other scales.
func testAnotherSurvey(t *testing.T, l *landscape, f fitted) {
	cells := l.unflown[:600]
	borrow := func(lidar *dataset.Table) (predict.Model, error) {
		job := chainsOf(t, lidar, nil)
		job.Borrowed, job.Bands = f.Plots, false
		parts, err := Learn(t.Context(), job)
		if err != nil {
			return nil, err
		}
		return NewPredictor(parts)
	}
	alike, err := borrow(l.bands.Subset(cells))
	check(t, err)
	lidar := l.bands.Subset(cells)
	lidar.Names, lidar.Transforms = []string{"cover", "height"}, []dataset.Transform{dataset.None, dataset.None}
	for row := range lidar.Rows() {
		slices.Reverse(lidar.Row(row))
	}
	unlike, err := borrow(lidar)
	check(t, err)
	got, want := l.scores(t, unlike, biomass, cells), l.scores(t, alike, biomass, cells)
	near(t, "the CRPS with the bands in another form", got.CRPS, want.CRPS, 0.002*want.CRPS)
	if without := l.scores(t, f, biomass, cells); got.RMSPE > 0.6*without.RMSPE || got.Coverage < 88 {
		t.Errorf("with the other survey: %+v, and without it %+v", got, without)
	}
	lidar.Names = []string{"cover", "top"}
	if _, err := borrow(lidar); err == nil || !strings.Contains(err.Error(), `"height"`) {
		t.Errorf("a survey without the band gives %v", err)
	}
}

func TestAwkwardDataAreStillPredicted(t *testing.T) {
	if testing.Short() {
		t.Skip("learns whole blends")
	}
	l := newLandscape(2)
	few := l.flown[:800]
	withoutCovariates := func(table *dataset.Table) *dataset.Table {
		table.CovariateNames, table.Covariates = nil, nil
		return table
	}
	for name, c := range map[string]struct {
		data    func(lidar *dataset.Table) (_, plots *dataset.Table)
		notices int
	}{
		"twenty plots": {notices: 1, data: func(z *dataset.Table) (_, _ *dataset.Table) {
			return z, l.variables.Subset(random.New(3).Sample(few, 20))
		}},
		"no plots": {data: func(z *dataset.Table) (_, _ *dataset.Table) { return z, nil }},
		"no covariates": {data: func(z *dataset.Table) (_, _ *dataset.Table) {
			return withoutCovariates(z), withoutCovariates(l.plots(60))
		}},
		"one band, with gaps": {notices: 1, data: func(z *dataset.Table) (_, _ *dataset.Table) {
			z.Names, z.Values = z.Names[:1], nil
			for i, cell := range few {
				if z.Values = append(z.Values, l.bands.Row(cell)[0]); i%9 == 0 {
					z.Values[i] = float32(math.NaN())
				}
			}
			return z, l.plots(60)
		}},
		"a covariate of the plots alone": {notices: 2, data: func(z *dataset.Table) (_, _ *dataset.Table) {
			return withoutCovariates(z), l.plots(60)
		}},
		"few plots with LiDAR": {notices: 2, data: func(z *dataset.Table) (_, _ *dataset.Table) {
			return z, l.variables.Subset(slices.Concat(few[:4], random.New(1).Sample(l.unflown, 60)))
		}},
		"very few sites": {notices: 1, data: func(z *dataset.Table) (_, _ *dataset.Table) {
			return z.Subset(random.New(1).Sample(dataset.Rows(0, 800), holdout.MinPlaces-1)), nil
		}},
	} {
		t.Run(name, func(t *testing.T) {
			lidar, plots := c.data(l.bands.Subset(few))
			f, targets, cells := fitBlend(t, lidar, plots), []predict.Target{height}, dataset.Rows(0, 25*side)
			if plots != nil {
				targets = append(targets, biomass, alder)
			}
			for _, target := range targets {
				s := l.scores(t, f, target, cells)
				// left to the SF-NNGP, which cannot follow this landscape's step
				if !f.blends(target, complete) && !f.blends(target, unflown) {
					want := l.scores(t, f.linear, target, cells)
					near(t, "the CRPS", s.CRPS, want.CRPS, 1e-9)
					near(t, "the width", s.Width, want.Width, 1e-9)
				} else if f.blends(target, unflown) && s.Coverage < 80 {
					t.Errorf("%v: %+v", target, s)
				}
			}
			drawn, places := 0, l.variables.Subset(dataset.Rows(350, 450)).Places()
			check(t, f.Joint(targets, 1).Tile(places, func(_ int, draws []float32) {
				if slices.Min(draws) >= 0 && slices.Max(draws) < 1e4 {
					drawn++
				}
			}))
			if drawn != len(places.X) || len(f.Notices) != c.notices {
				t.Errorf("%d places have sound draws, and the notices are %q", drawn, f.Notices)
			}
		})
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}
