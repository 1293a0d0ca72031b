package validate

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
)

// An Assessment says how good a fit's maps are: those of the variables, or without plots those of the bands.
type Assessment struct {
	Accuracies []Accuracy `json:"accuracies"`
	// Unchecked says why some variables have no scores, if so.
	Unchecked string `json:"unchecked,omitempty"`
}

// An Accuracy is what held-out data showed of one variable or band.
//
// Where the SF-NNGP predicts alone, a comparison has its scores as both the process's and the blend's, and none of
// a forest. So the blend's scores are always those of the maps.
type Accuracy struct {
	blend.Evidence
	// NoLiDAR says that the study has none. UnderLiDAR then holds everywhere, and scores all the plots.
	NoLiDAR bool `json:"no_lidar,omitempty"`
	// Baseline scores the regression on the covariates alone, on the plots with LiDAR.
	Baseline *holdout.Scores `json:"baseline,omitempty"`
	// HeldOut has the predictions of the plots with LiDAR, and where the SF-NNGP predicts alone of the others too.
	HeldOut []Held `json:"-"`
}

// Blended reports whether a comparison is of a blend, and not of the SF-NNGP alone.
func Blended(c *blend.Comparison) bool { return c != nil && c.Forest.N > 0 }

// MapRMSPE returns the root mean squared error over pixels at the given distances from the LiDAR, or NaN if it is not
// known. Where no plot has LiDAR, flown pixels are given the error of the nearest class of distance.
func (a *Accuracy) MapRMSPE(pixels applicability.Distances) float64 {
	flown := a.FlownRMSPE()
	if math.IsNaN(flown) {
		flown = a.RMSPEAt(0)
	}
	return math.Sqrt(pixels.Mean(flown*flown, func(metres float64) float64 {
		between := a.RMSPEAt(metres)
		// Scattered sites cannot be held out nearer than their spacing. Within it, the variance rises from the flown one.
		if len(a.ByDistance) > 0 && metres < a.ByDistance[0].From {
			return flown*flown + (between*between-flown*flown)*metres/a.ByDistance[0].From
		}
		return between * between
	}))
}

// Untested returns the share of the pixels that lie farther from the LiDAR than any record that was held out, or NaN
// if that is not known. MapRMSPE gives them the error of the farthest class, which tends to be too small.
func (a *Accuracy) Untested(pixels applicability.Distances) float64 {
	if len(a.ByDistance) == 0 {
		return math.NaN()
	}
	farthest := a.ByDistance[len(a.ByDistance)-1].To
	return pixels.Mean(0, func(metres float64) float64 {
		if metres > farthest {
			return 1
		}
		return 0
	})
}

// Fitted is a fit with the data that it is assessed on.
type Fitted struct {
	Fit      *sfnngp.Fit
	Evidence []blend.Evidence // of what is blended
	LiDAR    *dataset.Table   // a sample of its records is enough
	Plots    *dataset.Table   // nil for none
	Folds    [][]int          // of the plots
}

// Assess gathers the scores that a blend found as it was learned, and measures those that it lacks by the SF-NNGP:
// by cross-validating the plots, or else at a sample of the sites, with and without buffers. It ignores t.Buffer.
func (t Trial) Assess(ctx context.Context, f Fitted, rep message.Reporter) (*Assessment, error) {
	t.Buffer = 0
	layout, kind := f.Fit.Stage1, predict.Band
	if f.Plots != nil {
		layout, kind = f.Fit.Stage2, predict.Variable
	}
	a := &Assessment{Accuracies: make([]Accuracy, len(layout.Outcomes))}
	for j, o := range layout.Outcomes {
		a.Accuracies[j].Name = o.Name
	}
	for _, e := range f.Evidence {
		if e.Target.Kind == kind && f.Fit.Predicts(e.Target) {
			a.Accuracies[e.Target.Index] = Accuracy{Evidence: e, HeldOut: heldPlots(e.PlotPredictions())}
		}
	}
	var lacksFlown, lacksBetween bool
	noLiDAR := f.Fit.Sites.Empty()
	for j, own := range a.Accuracies {
		if a.Accuracies[j].NoLiDAR = noLiDAR; layout.Outcomes[j].Column >= 0 {
			lacksFlown, lacksBetween = lacksFlown || own.UnderLiDAR == nil, lacksBetween || own.ByDistance == nil && !noLiDAR
		}
	}
	var buffers []float64
	if lacksBetween {
		buffers = chooseBuffers(f.Fit, t.Options.Seed)
	}
	if f.Plots == nil {
		return a, t.assessBands(ctx, a, f, buffers, rep)
	}
	if err := t.CheckFolds(f.Plots, f.Folds, f.Fit.Stage1.Factors); message.IsInput(err) {
		if lacksFlown || lacksBetween {
			a.Unchecked = "The plots could not be cross-validated: " + err.Error()
		}
		return a, nil
	} else if err != nil {
		return nil, err
	}
	if lacksFlown || lacksBetween {
		task := rep.StartMinor("cross-validating", len(f.Folds))
		defer task.Done()
		if err := t.assessPlots(ctx, a, f, buffers, task); err != nil {
			return nil, err
		}
	}
	if !noLiDAR {
		a.addBaselines(f)
	}
	return a, nil
}

func heldPlots(plots []blend.PlotPrediction) []Held {
	var held []Held
	for _, p := range plots {
		held = append(held, Held{Row: p.Row, Prediction: p.Prediction})
	}
	return held
}

// addBaselines scores the covariates alone on the plots with LiDAR.
func (a *Assessment) addBaselines(f Fitted) {
	distances := distancesOf(f.Fit, f.Plots, pass{0, dataset.Rows(0, f.Plots.Rows())})
	for j, held := range baseline(f.Plots, f.Folds).Outcomes {
		if flown := slices.DeleteFunc(held, func(h Held) bool { return distances[h.Row] > 0 }); len(flown) > 0 {
			scores := Result{Outcomes: [][]Held{flown}}.Scores()
			a.Accuracies[j].Baseline = &scores
		}
	}
}

// Refit replaces the blend's scores under the LiDAR by those of learning the plot model anew in each fold. It returns
// the names of the variables for which a fold leaves too few plots, which keep their scores.
func (a *Assessment) Refit(ctx context.Context, job engine.Job, folds [][]int, rep message.Reporter,
) (kept []string, err error) {
	if !slices.ContainsFunc(a.Accuracies, func(own Accuracy) bool { return Blended(own.UnderLiDAR) }) {
		return nil, nil
	}
	task := rep.Start("validating the blend", len(folds)*len(a.Accuracies))
	defer task.Done()
	_, plots, err := job.Prepare()
	if err != nil {
		return nil, err
	}
	results, err := plotmodel.CrossValidate(ctx, plots, folds, job.Seed, job.Pool.Threads(), func() { task.Add(1) })
	for j, result := range results {
		if own := &a.Accuracies[j]; result != nil {
			own.UnderLiDAR, own.HeldOut = &result.Comparison, heldPlots(result.Plots)
		} else if Blended(own.UnderLiDAR) {
			kept = append(kept, own.Name)
		}
	}
	return kept, err
}
