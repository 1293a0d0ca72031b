package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

const (
	validationFile      = "validation.csv"
	validationPlotsFile = "validation_plots.csv"
	validationMapsFile  = "validation_maps.csv"
	scorecardFile       = "validation.json"
)

// A Validation says what Validate holds out and compares. The zero value gives the command's defaults.
type Validation struct {
	Factors     []int // to compare; nil means those up to 8 that the data bear, and the configuration's
	Folds       int   // zero means 10
	LeaveOneOut bool  // hold out one plot at a time, in place of Folds

	Group  string  // a column of the plots; those with the same value stay in one fold
	Block  float64 // metres; plots or sites in one square of this side stay in one fold
	Buffer float64 // metres; in comparing factors, each is predicted without the LiDAR this near

	// First, unless nil, is given the table of the maps' scores as soon as it is ready, which is long before the
	// numbers of factors are compared. Validate then leaves it out of what it returns.
	First func(scores string)
}

func (v Validation) folds() int {
	if v.LeaveOneOut {
		return math.MaxInt32 // more than any study has plots
	}
	return cmp.Or(v.Folds, holdout.DefaultFolds)
}

func (v Validation) check() error {
	if v.folds() < 2 {
		return message.Inputf("--folds %d: give a whole number from 2 up, or loo to leave out one plot at a time", v.Folds)
	}
	for i, metres := range []float64{v.Block, v.Buffer} {
		if !(metres >= 0 && metres <= 1e7) {
			return message.Inputf("%s %g: give a distance in metres, from 0 to 10000000",
				[]string{"--block", "--buffer"}[i], metres)
		}
	}
	if slices.ContainsFunc(v.Factors, func(q int) bool { return q < 1 || q > dataset.MaxFactors }) {
		return message.Inputf("--factors %v: give numbers from 1 to %d", v.Factors, dataset.MaxFactors)
	}
	return nil
}

// Validate scores the configuration's maps under the LiDAR and by distance from it. It then compares numbers of factors
// on held-out plots, or without plots on held-out LiDAR. It writes validation_maps.csv, validation.csv and
// validation.json, and returns the scores as tables for people.
func Validate(ctx context.Context, configFile string, v Validation, options Options) (string, error) {
	if err := v.check(); err != nil {
		return "", err
	}
	v.Factors = slices.Clone(v.Factors)
	slices.Sort(v.Factors)
	v.Factors = slices.Compact(v.Factors)
	return inProject(ctx, configFile, options, func(p project) (scores string, err error) {
		st, err := readStudy(ctx, p)
		if err != nil {
			return "", err
		}
		d, err := layOut(p, st, v)
		if err != nil {
			return "", err
		}
		if len(d.factors) > 0 {
			if err := refuseTooLarge(p, fitSizes(p.cfg, st, d.factors)); err != nil {
				return "", err
			}
		}
		err = p.locked(func() (err error) {
			scores, err = runValidation(ctx, p, d, v)
			return err
		})
		return scores, err
	})
}

// runValidation does the work of Validate. The caller holds the lock.
func runValidation(ctx context.Context, p project, d *design, v Validation) (scores string, err error) {
	share := 200 / float64(2+len(d.factors))
	ofMaps, err := scoreMaps(ctx, p.within(0, share), d)
	if err != nil {
		return "", err
	}
	if err := ofMaps.WriteCSV(p.out(validationMapsFile)); err != nil {
		return "", err
	}
	if err := p.folder.Ledger().Note(dataKey(p.cfg, d.Study), validationMapsFile); err != nil {
		return "", err
	}
	if scores = ofMaps.String() + "\n"; v.First != nil {
		v.First(scores)
		scores = ""
	}
	if v.Factors == nil && len(d.factors) > 1 {
		p.progress.Noticef("the maps' scores are in %s. Next, %d numbers of factors are compared, with a fit for each. "+
			"You may stop here with Ctrl-C; --factors 0 skips this part", p.out(validationMapsFile), len(d.factors))
	}
	results, _, err := compare(ctx, p.within(share, 100), d)
	if err != nil {
		return "", err
	}
	card := d.scorecard(results)
	card.Maps = ofMaps
	return scores + card.String(), writeValidation(p, d, card, results)
}

// compare scores the covariates alone, and then fits and scores each number of factors. It leaves the finished fit as
// it is, and returns the folders of the chains that it used. The caller holds the lock.
func compare(ctx context.Context, p project, d *design) (results []validate.Result, dirs []string, err error) {
	p.progress.Until(1)
	baseline, err := d.score(ctx, nil, p.progress)
	if err != nil {
		return nil, nil, err
	}
	results = []validate.Result{baseline}
	for i, q := range d.factors {
		each := 99 / float64(len(d.factors))
		share := p.within(1+each*float64(i), 1+each*float64(i+1))
		fit, err := d.fit(ctx, share.within(0, 90), d.data, q)
		if err != nil {
			return nil, nil, err
		}
		share.progress.Until(100)
		result, err := d.score(ctx, fit, share.progress)
		if err != nil {
			return nil, nil, err
		}
		if d.blendScores != nil {
			if d.blendScores[q], err = d.scoreBlend(ctx, share, fit); err != nil {
				return nil, nil, err
			}
		}
		results, dirs = append(results, result), append(dirs, fit.Stage)
	}
	return results, dirs, nil
}

// fit returns the fit of q factors to some of the design's data, which it does not make the finished one.
func (d *design) fit(ctx context.Context, p project, data sampling, q int) (*store.Fit, error) {
	if data.whole == d.LiDAR && d.whole != nil && d.whole.Layout1.Factors == q {
		return d.whole, nil
	}
	fit, _, err := newChains(p, data, q, candidateLabel(q)).finish(ctx)
	if err != nil {
		return nil, err
	}
	if !fit.Summary.Converged {
		p.progress.Warnf("the fit with factors = %d has not converged, so its scores are less sure. "+
			"Longer chains under [mcmc] would settle them", q)
	}
	return fit, nil
}

func candidateLabel(q int) string { return fmt.Sprintf(" (q = %d)", q) }

func (d *design) scorecard(results []validate.Result) *validate.Scorecard {
	return validate.NewScorecard(d.method, cmp.Or(d.Plots, d.LiDAR).Names, results, d.Plots == nil)
}

// score returns the held-out predictions of a fit, or with nil of the covariates alone.
func (d *design) score(ctx context.Context, fit *store.Fit, rep message.Reporter) (validate.Result, error) {
	name, steps := "validating (covariates alone)", len(d.LiDAR.Names)
	if fit != nil {
		name, steps = "validating"+candidateLabel(fit.Layout1.Factors), len(d.scored)
	}
	if d.Plots != nil {
		steps = len(d.folds)
	}
	task := rep.StartMinor(name, steps)
	defer task.Done()
	switch {
	case d.Plots != nil && fit == nil:
		return d.trial.Plots(ctx, nil, d.Plots, d.folds, task)
	case d.Plots != nil:
		return d.trial.Plots(ctx, fit.Posterior, d.Plots, d.folds, task)
	case fit == nil:
		return d.trial.Regressions(ctx, d.data.LiDAR, d.LiDAR, d.scored, task)
	}
	predictor, err := fit.Predictor()
	if err != nil {
		return validate.Result{}, err
	}
	return d.trial.Sites(ctx, predictor, fit.Layout1.Factors, d.LiDAR, d.scored, task)
}

func writeValidation(p project, d *design, card *validate.Scorecard, results []validate.Result) error {
	text, err := json.MarshalIndent(card, "", "  ")
	if err != nil {
		return err
	}
	if err := host.WriteBytes(p.out(scorecardFile), append(text, '\n')); err != nil {
		return err
	}
	if err := card.WriteCSV(p.out(validationFile)); err != nil {
		return err
	}
	written := []string{scorecardFile, validationFile}
	if d.Plots != nil {
		x, y := slices.Clone(d.Plots.X), slices.Clone(d.Plots.Y)
		if err := crs.Convert(d.Frame.CRS, d.Frame.LiDARCRS, x, y); err != nil {
			return err
		}
		if err := validate.WritePlots(p.out(validationPlotsFile), x, y, d.Plots.Names, results); err != nil {
			return err
		}
		written = append(written, validationPlotsFile)
	}
	key, ledger, kept := dataKey(p.cfg, d.Study), p.folder.Ledger(), slices.Clone(written)
	if ledger.Intact(key, validationMapsFile) {
		kept = append(kept, validationMapsFile)
	}
	if _, err := ledger.Retire("validation", kept); err != nil {
		return err
	}
	return ledger.Note(key, written...)
}

// storedScorecard returns what `validate` or factors = "auto" found for the fit's data and model, or nil.
func storedScorecard(p project, fit *storedFit) *validate.Scorecard {
	var card validate.Scorecard
	text, err := os.ReadFile(p.out(scorecardFile))
	if err != nil || !p.folder.Ledger().Intact(fit.DataKey, scorecardFile) || json.Unmarshal(text, &card) != nil {
		return nil
	}
	return &card
}
