package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"

	"sfmap/internal/crs"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/fitting"
	"sfmap/internal/host"
	"sfmap/internal/input"
	"sfmap/internal/message"
	"sfmap/internal/progress"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

const (
	validationFile      = "validation.csv"
	validationPlotsFile = "validation_plots.csv"
	scorecardFile       = "validation.json"
)

// A Validation says what Validate holds out and compares. The zero value gives the command's defaults.
type Validation struct {
	Factors     []int // to compare; nil means those up to 8 that the data bear, and the configuration's
	Folds       int   // zero means 10
	LeaveOneOut bool  // hold out one plot at a time, in place of Folds

	Group  string  // a column of the plots; those with the same value stay in one fold
	Block  float64 // metres; plots or sites in one square of this side stay in one fold
	Buffer float64 // metres; each is predicted without the LiDAR this near, as between strips
}

func (v Validation) folds() int {
	if v.LeaveOneOut {
		return math.MaxInt32 // more than any study has plots
	}
	return cmp.Or(v.Folds, validate.DefaultFolds)
}

func (v Validation) check() error {
	if v.folds() < 2 {
		return message.Inputf("--folds %d: give a whole number from 2 up, or loo to leave out one plot at a time", v.Folds)
	}
	for i, metres := range []float64{v.Block, v.Buffer} {
		if !(metres >= 0 && metres <= 1e7) {
			return message.Inputf("%s %g: give a distance in metres, from 0 to 10000000", []string{"--block", "--buffer"}[i], metres)
		}
	}
	if slices.ContainsFunc(v.Factors, func(q int) bool { return q < 1 || q > dataset.MaxFactors }) {
		return message.Inputf("--factors %v: give numbers from 1 to %d", v.Factors, dataset.MaxFactors)
	}
	return nil
}

// Validate scores numbers of factors on held-out plots, or without plots on held-out LiDAR. It writes validation.csv
// and validation.json, and returns the scores as a table for people.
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
		err = p.locked(func() error {
			results, _, err := compare(ctx, p, d)
			if err != nil {
				return err
			}
			card := d.scorecard(results)
			scores = card.String()
			return writeValidation(p, d, card, results)
		})
		return scores, err
	})
}

// firstFits returns the data and the numbers of factors of the fits that a job needs first: its own, or the
// candidates that chooseFactors will ask for.
func firstFits(p project, j *job) (fitting.Data, []int, error) {
	if !p.cfg.Model.AutoFactors {
		return dataOf(j.Study), []int{j.factors}, nil
	}
	d, err := layOut(p, j.Study, Validation{})
	if err != nil {
		return fitting.Data{}, nil, fmt.Errorf(`factors = "auto" needs a validation, and %w`, err)
	}
	return d.data, d.factors, nil
}

// chooseFactors settles factors = "auto", and says why. It also returns the folders of the candidates' chains. The
// caller holds the lock.
func chooseFactors(ctx context.Context, p project, j *job) (q int, candidates []string, err error) {
	d, err := layOut(p, j.Study, Validation{})
	if err != nil {
		return 0, nil, err
	}
	if len(d.factors) == 1 {
		j.remarks(p).Noticef("factors = %d is all that the data bear", d.factors[0])
		return d.factors[0], nil, nil
	}
	results, candidates, err := compare(ctx, p, d)
	if err != nil {
		return 0, nil, err
	}
	card := d.scorecard(results)
	// The user's own validation of these data stays.
	if !p.folder.Ledger().Intact(dataKey(p.cfg, j.Study), scorecardFile, validationFile) {
		if err := writeValidation(p, d, card, results); err != nil {
			return 0, nil, err
		}
	}
	j.remarks(p).Noticef("%s", card.Why)
	return card.Chosen, candidates, nil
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
		chains := newChains(share.within(0, 90), d.data, q, candidateLabel(q))
		fit, _, err := chains.finish(ctx)
		if err != nil {
			return nil, nil, err
		}
		if s := fit.Summary; !s.Converged {
			p.progress.Warnf("the fit with factors = %d has not converged (R-hat %.3f, bulk ESS %.0f, for %s), so its scores are "+
				"less sure. Longer chains under [mcmc] would settle them", q, s.MaxRHat, s.MinESSBulk, s.Slowest)
		}
		share.progress.Until(100)
		result, err := d.score(ctx, fit, share.progress)
		if err != nil {
			return nil, nil, err
		}
		results, dirs = append(results, result), append(dirs, chains.storage.Dir)
	}
	return results, dirs, nil
}

func candidateLabel(q int) string { return fmt.Sprintf(" (q = %d)", q) }

func (d *design) scorecard(results []validate.Result) *validate.Scorecard {
	return validate.NewScorecard(d.method, cmp.Or(d.Plots, d.LiDAR).Names, results, d.Plots == nil)
}

// score returns the held-out predictions of a fit, or with nil of the covariates alone.
func (d *design) score(ctx context.Context, fit *store.Fit, rep progress.Reporter) (validate.Result, error) {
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
	if _, err := p.folder.Ledger().Retire("validation", written); err != nil {
		return err
	}
	return p.folder.Ledger().Note(dataKey(p.cfg, d.Study), written...)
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

// crossValidate predicts the study's plots in folds from the stored fit, and from the covariates alone.
// The study must hold the fit's data. An input error says why there are too few plots for it.
func crossValidate(ctx context.Context, p project, st *input.Study, fit *storedFit) (
	fitted, baseline validate.Result, folds int, err error,
) {
	d := &design{Study: st, trial: validate.Trial{Options: samplerOptions(p.cfg, 0), Threads: p.threads}}
	d.folds = validate.Folds(make([]string, st.Plots.Rows()), validate.DefaultFolds, p.cfg.MCMC.Seed)
	if err = d.trial.CheckFolds(st.Plots, d.folds, fit.Layout1.Factors); err != nil {
		return fitted, baseline, 0, err
	}
	task := p.progress.StartMinor("cross-validating", 2*len(d.folds))
	defer task.Done()
	if baseline, err = d.trial.Plots(ctx, nil, st.Plots, d.folds, task); err == nil {
		fitted, err = d.trial.Plots(ctx, fit.Posterior, st.Plots, d.folds, task)
	}
	return fitted, baseline, len(d.folds), err
}
