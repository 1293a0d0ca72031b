package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"sfmap/internal/crs"
	"sfmap/internal/engine/predict"
	"sfmap/internal/host"
	"sfmap/internal/input"
	"sfmap/internal/progress"
	"sfmap/internal/validate"
	"sfmap/pipeline/internal/fitting"
	"sfmap/pipeline/internal/store"
)

const (
	validationFile      = "validation.csv"
	validationPlotsFile = "validation_plots.csv"
	scorecardFile       = "validation.json"
)

// Validate scores the numbers of factors on held-out plots, or without plots on held-out LiDAR.
func (r *Run) Validate(ctx context.Context, v Validation) (card *validate.Scorecard, err error) {
	st, err := r.load(ctx)
	if err != nil {
		return nil, err
	}
	d, err := r.design(st, v)
	if err != nil {
		return nil, err
	}
	if err := r.afford(d); err != nil {
		return nil, err
	}
	err = r.locked(func() error {
		results, err := r.compare(ctx, d, r.Progress)
		if err != nil {
			return err
		}
		card = d.scorecard(results)
		return r.writeValidation(d, card, results)
	})
	return card, err
}

// afford refuses candidates that memory or the disk cannot hold.
func (r *Run) afford(d *design) error {
	s, err := r.sizesOf(&job{Study: d.Study}, false)
	if err != nil || len(d.factors) == 0 {
		return err
	}
	f := s.largest()
	s.fits = nil
	for _, f.Factors = range d.factors {
		s.fits = append(s.fits, f)
	}
	return r.refuseTooLarge(s)
}

// candidates returns the fits that chooseFactors will ask for.
func (r *Run) candidates(st *input.Study) (fitting.Data, []int, error) {
	d, err := r.design(st, Validation{Folds: DefaultFolds})
	if err != nil {
		return fitting.Data{}, nil, fmt.Errorf(`factors = "auto" needs a validation, and %w`, err)
	}
	return d.data, d.factors, nil
}

// chooseFactors settles factors = "auto". The caller holds the lock.
func (r *Run) chooseFactors(ctx context.Context, st *input.Study, rep progress.Reporter) (q int, why string, err error) {
	d, err := r.design(st, Validation{Folds: DefaultFolds})
	if err != nil {
		return 0, "", err
	}
	if len(d.factors) == 1 {
		return d.factors[0], fmt.Sprintf("factors = %d is all that the data bear", d.factors[0]), nil
	}
	results, err := r.compare(ctx, d, rep)
	if err != nil {
		return 0, "", err
	}
	card := d.scorecard(results)
	if !r.intact(r.dataKey(st), scorecardFile, validationFile) { // the user's own validation of these data stays
		err = r.writeValidation(d, card, results)
	}
	return card.Chosen, card.Why, err
}

// compare scores the covariates alone, and then fits and scores each number of factors.
func (r *Run) compare(ctx context.Context, d *design, rep progress.Reporter) ([]validate.Result, error) {
	rep.Until(1)
	baseline, err := d.score(ctx, nil, rep)
	if err != nil {
		return nil, err
	}
	results := []validate.Result{baseline}
	for i, q := range d.factors {
		share := progress.Within(rep, 1+99*float64(i)/float64(len(d.factors)), 1+99*float64(i+1)/float64(len(d.factors)))
		fit, err := r.fitCandidate(ctx, d.data, q, progress.Within(share, 0, 90))
		if err != nil {
			return nil, err
		}
		if s := fit.Summary; !s.Converged {
			r.Progress.Warnf("the fit with factors = %d has not converged (R-hat %.3f, bulk ESS %.0f, for %s), so its scores are less sure. "+
				"Longer chains under [mcmc] would settle them", q, s.MaxRHat, s.MinESSBulk, s.Slowest)
		}
		share.Until(100)
		result, err := d.score(ctx, fit.Model, share)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

func (d *design) scorecard(results []validate.Result) *validate.Scorecard {
	return validate.NewScorecard(d.method, cmp.Or(d.Plots, d.LiDAR).Names, results, d.Plots == nil)
}

// score returns the held-out predictions of a fit, or with nil of the covariates alone.
func (d *design) score(ctx context.Context, fit *predict.Fit, rep progress.Reporter) (validate.Result, error) {
	name, steps := "validating (covariates alone)", len(d.LiDAR.Names)
	if fit != nil {
		name, steps = "validating"+candidateLabel(fit.Stage1.Factors), len(d.scored)
	}
	if d.Plots != nil {
		steps = len(d.folds)
	}
	task := rep.StartMinor(name, steps)
	defer task.Done()
	switch {
	case d.Plots != nil:
		return d.trial.Plots(ctx, fit, d.Plots, d.folds, task)
	case fit != nil:
		return d.trial.Sites(ctx, fit, d.LiDAR, d.scored, task)
	default:
		return d.trial.Regressions(ctx, d.data.LiDAR, d.LiDAR, d.scored, task)
	}
}

func (r *Run) writeValidation(d *design, card *validate.Scorecard, results []validate.Result) error {
	text, err := json.MarshalIndent(card, "", "  ")
	if err != nil {
		return err
	}
	if err := host.WriteBytes(r.out(scorecardFile), append(text, '\n')); err != nil {
		return err
	}
	if err := card.WriteCSV(r.out(validationFile)); err != nil {
		return err
	}
	written := []string{scorecardFile, validationFile}
	if d.Plots != nil {
		x, y := slices.Clone(d.Plots.X), slices.Clone(d.Plots.Y)
		if err := crs.Convert(d.Frame.CRS, d.Frame.LiDARCRS, x, y); err != nil {
			return err
		}
		if err := validate.WritePlots(r.out(validationPlotsFile), x, y, d.Plots.Names, results); err != nil {
			return err
		}
		written = append(written, validationPlotsFile)
	}
	if _, err := r.folder().Ledger().Retire("validation", written); err != nil {
		return err
	}
	return r.noteOutputs(r.dataKey(d.Study), written...)
}

// scorecard returns what `validate` or factors = "auto" found for the fit's data and model, or nil.
func (r *Run) scorecard(fit *store.Fit) *validate.Scorecard {
	var card validate.Scorecard
	text, err := os.ReadFile(r.out(scorecardFile))
	if err != nil || !r.intact(fit.DataKey, scorecardFile) || json.Unmarshal(text, &card) != nil {
		return nil
	}
	return &card
}

// crossValidate predicts the study's plots in folds from the stored fit, and from the covariates alone.
// The study must hold the fit's data. An input error says why there are too few plots for it.
func (r *Run) crossValidate(ctx context.Context, st *input.Study, fit *store.Fit) (fitted, baseline validate.Result, folds int, err error) {
	d := &design{Study: st, trial: validate.Trial{Options: r.options(0), Threads: r.Threads}}
	d.folds = validate.Folds(make([]string, st.Plots.Rows()), DefaultFolds, r.Config.MCMC.Seed)
	if err = d.trial.CheckFolds(st.Plots, d.folds, fit.Layout1.Factors); err != nil {
		return fitted, baseline, 0, err
	}
	task := r.Progress.StartMinor("cross-validating", 2*len(d.folds))
	defer task.Done()
	if baseline, err = d.trial.Plots(ctx, nil, st.Plots, d.folds, task); err == nil {
		fitted, err = d.trial.Plots(ctx, fit.Model, st.Plots, d.folds, task)
	}
	return fitted, baseline, len(d.folds), err
}
