package pipeline

import (
	"context"
	"fmt"

	"sfmap/internal/message"
	"sfmap/internal/progress"
	"sfmap/pipeline/internal/fitting"
)

// A Share is one of the parts that a step's work is dealt into. Task counts from 1.
type Share struct{ Task, Of int }

func (s Share) check() error {
	if s.Task < 1 || s.Task > s.Of {
		return message.Inputf("--task %d: give a number from 1 to %d", s.Task, s.Of)
	}
	return nil
}

func (r *Run) lockedPart(part string, work func() error) error {
	return r.holding(func() (func(), error) { return r.folder().LockPart(part) }, work)
}

// fitters returns a Fitter for each of the job's candidate numbers of factors.
func (r *Run) fitters(j *job) ([]*fitting.Fitter, error) {
	data, choices, err := r.factorChoices(j)
	fitters := make([]*fitting.Fitter, len(choices))
	for i, q := range choices {
		label := ""
		if len(choices) > 1 {
			label = candidateLabel(q)
		}
		fitters[i] = r.fitter(data, q, r.Progress, label)
	}
	return fitters, err
}

// StepChains takes a share of the chains to the end of the present round. The chains of all candidate numbers of
// factors are dealt out in turn; with Of zero, one to each task.
func (r *Run) StepChains(ctx context.Context, share Share) error {
	j, err := r.loadJob(ctx)
	if err != nil {
		return err
	}
	fitters, err := r.fitters(j)
	if err != nil {
		return err
	}
	chains := r.Config.MCMC.Chains
	if share.Of == 0 {
		share.Of = len(fitters) * chains
	}
	if err := share.check(); err != nil {
		return err
	}
	for i := share.Task - 1; i < len(fitters)*chains; i += share.Of {
		f, k := fitters[i/chains], i%chains
		if err := r.lockedPart(fmt.Sprintf("%s-chain-%d", f.Stage(), k+1), func() error { return f.RunChain(ctx, k) }); err != nil {
			return err
		}
	}
	return nil
}

// StepStage2 runs stage 2 on the round that the chains have ended. If they need no other round it finishes the fit,
// as Fit does, and reports that. With finish it does so in any case, and samples whatever is missing itself.
func (r *Run) StepStage2(ctx context.Context, finish bool) (finished bool, err error) {
	j, err := r.loadJob(ctx)
	if err != nil {
		return false, err
	}
	err = r.locked(func() error {
		if !finish {
			if settled, err := r.judge(ctx, j); err != nil || !settled {
				return err
			}
		}
		fit, err := r.fit(ctx, j)
		if finished = err == nil; finished {
			r.warnUnconverged(fit)
		}
		return err
	})
	return finished, err
}

func (r *Run) judge(ctx context.Context, j *job) (all bool, err error) {
	fitters, err := r.fitters(j)
	all = true
	for i := 0; i < len(fitters) && err == nil; i++ {
		settled := r.reusable(fitters[i]) != nil
		if !settled {
			settled, err = fitters[i].Judge(ctx)
		}
		all, fitters[i] = all && settled, nil // each holds a copy of the data
	}
	return all, err
}

// StepTiles predicts a share of the stored fit's map tiles.
func (r *Run) StepTiles(ctx context.Context, share Share) error {
	if err := share.check(); err != nil {
		return err
	}
	finished, err := r.manifest()
	if err != nil {
		return err
	}
	return r.lockedPart(fmt.Sprintf("tiles-%d-of-%d", share.Task, share.Of), func() error {
		fit, err := r.folder().Open(finished) // the mosaic looks at the inputs' files, once for all tasks
		if err != nil {
			return err
		}
		m, err := r.mapper(fit)
		if err != nil || len(m.Layers) == 0 {
			return err
		}
		return m.MakeTiles(ctx, share.Task-1, share.Of)
	})
}

// StepMosaic joins the tiles into maps, predicting any that are missing, and writes the report.
func (r *Run) StepMosaic(ctx context.Context) error {
	whole := r.Progress
	defer func() { r.Progress = whole }()
	r.Progress = progress.Within(whole, 0, 90)
	if err := r.Map(ctx); err != nil {
		return err
	}
	r.Progress = progress.Within(whole, 90, 100)
	return r.Report(ctx)
}
