package validate

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/simulate"
	"sfmap/internal/testkit/fittest"
)

var (
	options = sfnngp.Options{Factors: 2, Neighbors: 8, Warmup: 150, Seed: 1}
	silent  = message.Discard.Start("", 0)
)

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func TestFoldsPartitionAndKeepGroups(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		groups := rapid.SliceOfN(rapid.SampledFrom([]string{"", "", "a", "b", "c"}), 1, 40).Draw(t, "groups")
		k := rapid.IntRange(2, 50).Draw(t, "k")
		folds, foldOf := holdout.Deal(groups, k, rapid.Uint64().Draw(t, "seed")), map[string]int{}
		rows := slices.Sorted(slices.Values(slices.Concat(folds...)))
		if !slices.Equal(rows, holdout.Others(nil, len(groups))) || len(folds) > k {
			t.Fatalf("%v is no partition into %d", folds, k)
		}
		for f, fold := range folds {
			for _, row := range fold {
				if first, seen := foldOf[groups[row]]; seen && first != f && groups[row] != "" {
					t.Fatalf("%v splits group %s", folds, groups[row])
				}
				foldOf[groups[row]] = f
			}
		}
	})
	for _, fold := range holdout.Deal(make([]string, 23), 5, 1) {
		if len(fold) != 4 && len(fold) != 5 {
			t.Errorf("a fold has %d of 23 plots", len(fold))
		}
	}
}

// study returns 600 sites from the model, and 60 plots on them with a variable of the first factor.
func study() (d *simulate.PaperData, plots *dataset.Table) {
	d = simulate.Paper(simulate.PaperOptions{Sites: 600, Bands: 6, Factors: 2, Seed: 5})
	plots = d.Sites.Subset(holdout.Others(nil, 60))
	plots.Names, plots.Transforms, plots.Values = []string{"AGB"}, nil, nil
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range plots.Rows() {
		value := 100 + 20*d.Factors[i][0] + 5*float64(plots.CovariateRow(i)[0]) + 3*rng.NormFloat64()
		plots.Values = append(plots.Values, float32(value))
	}
	return d, plots
}

func TestPlots(t *testing.T) {
	d, plots := study()
	fit, folds := fittest.Fit(t, d.Sites, nil, dataset.Footprint{}, options, 50), holdout.Deal(make([]string, 60), 5, 1)
	run := func(trial Trial, fit *sfnngp.Fit, plots *dataset.Table) Result {
		trial.Options = options
		return must(trial.Plots(t.Context(), fit, plots, folds, silent))(t)
	}
	plain := run(Trial{Threads: 1}, fit, plots)

	t.Run("the threads do not matter", func(t *testing.T) {
		if !reflect.DeepEqual(run(Trial{Threads: 3}, fit, plots), plain) {
			t.Error("the predictions differ")
		}
	})
	t.Run("a fold knows nothing of its plots", func(t *testing.T) {
		changed := plots.Subset(holdout.Others(nil, 60))
		for _, row := range folds[0] {
			changed.Values[row] = -1e4 // would change the scaling, and the transform too
		}
		for row, h := range run(Trial{Threads: 1}, fit, changed).Outcomes[0] {
			before := plain.Outcomes[0][row]
			if same := h.Mean == before.Mean && h.Upper == before.Upper; same != (h.Fold == 0) {
				t.Errorf("row %d of fold %d went from %+v to %+v", row, h.Fold, before, h)
			}
		}
	})
	t.Run("accuracy fades with the buffer", func(t *testing.T) {
		flown, far := plain.Scores(), run(Trial{Threads: 1, Buffer: 3000}, fit, plots).Scores()
		none := run(Trial{Threads: 1}, nil, plots).Scores()
		if flown.RMSPE > 0.6*none.RMSPE || far.RMSPE < 0.8*none.RMSPE || far.Width < 1.5*flown.Width || flown.Coverage < 85 {
			t.Errorf("flown %+v, far %+v, without LiDAR %+v", flown, far, none)
		}
	})
	t.Run("the sites around the plots stand for all", func(t *testing.T) {
		off := plots.Subset(holdout.Others(nil, 60))
		for i := range 30 {
			off.X[i] += 70
		}
		for _, buffer := range []float64{0, 800} {
			trial, training := Trial{Options: options, Threads: 1, Buffer: buffer}, off.Subset(holdout.Others(folds[0], 60))
			refitted := must(trial.refit(t.Context(), *fit, training, 0))(t)
			whole := must(trial.predict(refitted, predict.Variable, off, folds[0], 0))(t)
			part := run(trial, fit, off)
			for _, h := range whole[0] {
				if got := part.Outcomes[0][h.Row]; math.Abs(got.Mean-h.Mean)+math.Abs(got.Upper-h.Upper) > 1e-2 {
					t.Errorf("buffer %v: %+v, want %+v", buffer, got, h)
				}
			}
		}
	})
}

// Under a flat prior, the mean left out at x is the observation less e/(1 − h), from the fit to all.
func TestBaselineIsLeaveOneOutRegression(t *testing.T) {
	const n = 30
	rng := rand.New(rand.NewPCG(2, 2))
	plots := &dataset.Table{Names: []string{"y"}, CovariateNames: []string{"x"}, Transforms: []dataset.Transform{dataset.None}}
	x, y := make([]float64, n), make([]float64, n)
	for i := range n {
		x[i] = rng.NormFloat64()
		y[i] = 3 + 2*x[i] + rng.NormFloat64()
		plots.X, plots.Y = append(plots.X, float64(i)), append(plots.Y, 0)
		plots.Covariates, plots.Values = append(plots.Covariates, float32(x[i])), append(plots.Values, float32(y[i]))
	}
	trial := Trial{Options: options, Threads: 2}
	result := must(trial.Plots(t.Context(), nil, plots, holdout.Deal(make([]string, n), n, 1), silent))(t)
	a, b := stat.LinearRegression(x, y, nil, false)
	mean, variance := stat.MeanVariance(x, nil)
	squares := (n - 1) * (stat.Variance(y, nil) - b*b*variance)
	for i, h := range result.Outcomes[0] {
		leverage := 1.0/n + (x[i]-mean)*(x[i]-mean)/(variance*(n-1))
		want := y[i] - (y[i]-a-b*x[i])/(1-leverage)
		if math.Abs(h.Mean-want) > 1e-4 {
			t.Errorf("plot %d: %.3f, want %.3f", i, h.Mean, want)
		}
		// The studentised residual is the error over the scale of its t, whose 97.5% point with 27 degrees of freedom is 2.0518.
		residual := y[i] - a - b*x[i]
		scale := math.Sqrt((squares - residual*residual/(1-leverage)) / (n - 3) / (1 - leverage))
		if half := h.Upper - h.Mean; math.Abs(half/(2.0518*scale)-1) > 0.002 {
			t.Errorf("plot %d: ± %.3f, want %.3f", i, half, 2.0518*scale)
		}
	}
	if err := trial.CheckFolds(plots, holdout.Deal(make([]string, n), 2, 1), 12); !message.IsInput(err) {
		t.Errorf("12 factors on 15 plots: %v", err)
	}
}

func TestSitesApproachTheOracle(t *testing.T) {
	d, _ := study()
	rows, scored := holdout.SetAside(d.Sites, 5, 0, 1)
	training, trial := d.Sites.Subset(rows), Trial{Options: options, Threads: 2}
	predictor := must(sfnngp.NewPredictor(fittest.Fit(t, training, nil, dataset.Footprint{}, options, 50)))(t)
	fitted := must(trial.Sites(t.Context(), predictor, options.Factors, d.Sites, scored, silent))(t).Scores()
	baseline := must(trial.Regressions(t.Context(), training, d.Sites, scored, silent))(t).Scores()
	oracle := must(d.Oracle(training, d.Sites.Subset(scored)))(t)
	if fitted.N != 120*6 || math.Abs(fitted.CRPS/oracle.CRPS-1) > 0.03 ||
		baseline.CRPS < 1.05*fitted.CRPS || math.Abs(baseline.Coverage-95) > 3 {
		t.Errorf("fitted %+v, oracle %+v, baseline %+v", fitted, oracle, baseline)
	}
}

func TestHoldoutKeepsBlocksWhole(t *testing.T) {
	d, _ := study()
	blocks := holdout.SquaresOf(d.Sites, 2000) // 5 × 6 of them
	fit, scored := holdout.SetAside(d.Sites, 5, 2000, 1)
	held := map[string]bool{}
	for _, row := range scored {
		held[blocks[row]] = true
	}
	if len(held) != 6 || len(fit)+len(scored) != 600 ||
		slices.ContainsFunc(fit, func(row int) bool { return held[blocks[row]] }) {
		t.Errorf("%d sites are held out, in %v", len(scored), held)
	}
}

func TestChoose(t *testing.T) {
	// Each model scores its mean ± 0.1 on 101 plots, so the standard error is 0.01.
	// The second outcome's units are 1000 times the first's.
	var results []Result
	for q, mean := range []float64{1, 0.7, 0.512, 0.508, 0.5, 0.503} {
		r := Result{Factors: q, Outcomes: make([][]Held, 2)}
		for row := range 101 {
			crps := mean + 0.1*float64(max(-1, min(1, row-50)))
			for j, unit := range []float64{1, 1000} {
				r.Outcomes[j] = append(r.Outcomes[j], Held{Row: row, Prediction: holdout.Prediction{CRPS: unit * crps}})
			}
		}
		results = append(results, r)
	}
	if q, why := Choose(results); q != 3 || !strings.Contains(why, "0.500 ± 0.010, at 4; 3 gives 0.508; 2 gives 0.512") {
		t.Errorf("chose %d: %s", q, why)
	}
}
