// Package pipeline holds the steps of a run, in order, and decides which of them are left to do.
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"
	"time"

	"sfmap/internal/checked"
	"sfmap/internal/config"
	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/progress"
	"sfmap/pipeline/internal/store"
)

// DefaultCheckpoint is the time between a chain's checkpoints.
const DefaultCheckpoint = 30 * time.Second

// A Run is one command's work on a configuration.
type Run struct {
	Config     *config.Config
	Threads    int
	Progress   progress.Reporter
	Checkpoint time.Duration // zero means DefaultCheckpoint
	Fresh      bool          // take nothing over from earlier runs

	holdsLock bool
	log       message.Log // what summary.json is to say of the inputs
	stages    []string    // the folders of the fits made so far, which pruning spares
}

// All fits, maps and reports.
func (r *Run) All(ctx context.Context) error {
	whole := r.Progress
	defer func() { r.Progress = whole }()
	r.Progress = progress.Within(whole, 0, 75)
	job, err := r.prepare(ctx, true)
	if err != nil {
		return err
	}
	if job.Unmappable != nil {
		r.warnf("%v", job.Unmappable)
	}
	reported := forReport(job.Study)
	return r.locked(func() error {
		fit, err := r.fit(ctx, job)
		if err == nil && job.Unmappable == nil {
			r.Progress = progress.Within(whole, 75, 97)
			err = r.makeMaps(ctx, fit)
		}
		if err != nil {
			return err
		}
		r.Progress = progress.Within(whole, 97, 100)
		r.warnOfStaleMaps(fit)
		defer r.warnUnconverged(fit) // last, where it is seen
		return r.report(ctx, fit, reported)
	})
}

// Fit fits both stages, and writes the tables and summary.json.
func (r *Run) Fit(ctx context.Context) error {
	job, err := r.prepare(ctx, false)
	if err != nil {
		return err
	}
	return r.locked(func() error {
		fit, err := r.fit(ctx, job)
		if err == nil {
			r.warnOfStaleMaps(fit)
			r.warnUnconverged(fit)
		}
		return err
	})
}

// Map makes the maps of the stored fit.
func (r *Run) Map(ctx context.Context) error {
	return r.withFit(ctx, func(fit *store.Fit) error {
		err := r.makeMaps(ctx, fit)
		if err == nil {
			r.warnUnconverged(fit)
		}
		return err
	})
}

func (r *Run) folder() store.Folder { return store.In(r.Config.Output.Dir) }

// out returns where the named result lies.
func (r *Run) out(name string) string { return r.folder().Out(name) }

// locked does work while no other process may write in the output folder.
func (r *Run) locked(work func() error) error {
	if r.holdsLock {
		return work()
	}
	return r.holding(r.folder().Lock, func() error {
		if err := r.tidy(); err != nil {
			return err
		}
		return work()
	})
}

func (r *Run) holding(lock func() (func(), error), work func() error) error {
	release, err := lock()
	if errors.Is(err, store.ErrNoLocks) {
		r.Progress.Warnf("%v, so see to it yourself that no other sfmap writes there", err)
	} else if err != nil {
		return err
	} else {
		defer release()
	}
	r.holdsLock = true
	defer func() { r.holdsLock = false }()
	return explain(work())
}

// tidy clears what killed runs left half written, and all unfinished work if the run is to be fresh.
func (r *Run) tidy() error {
	// A fit of a later release is not ours to replace.
	if _, err := r.folder().Manifest(); err != nil && !checked.Lost(err) {
		return err
	}
	err := errors.Join(
		host.Sweep(r.out("fit")), host.Sweep(r.out("maps")), host.Sweep(r.out(drawsDir)),
		host.SweepFiles(r.out("."), parametersFile, imputedFile, summaryFile, validationFile, validationPlotsFile, scorecardFile, ReportFile))
	if err != nil || !r.Fresh {
		return err
	}
	r.Fresh = false
	return r.folder().StartOver()
}

// explain adds the way out to an error of the disk.
func explain(err error) error {
	switch {
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG):
		return fmt.Errorf("%w. Make room, and give the same command again: it carries on from its last checkpoint", err)
	case errors.Is(err, checked.ErrDamaged):
		return fmt.Errorf("%w. `sfmap run` or `sfmap fit` makes the damaged part again", err)
	default:
		return err
	}
}

// withFit does work on the stored fit, under the lock.
func (r *Run) withFit(ctx context.Context, work func(*store.Fit) error) error {
	if _, err := r.manifest(); err != nil {
		return err // before the lock makes a folder
	}
	return r.locked(func() error {
		fit, err := r.open(ctx)
		if err != nil {
			return err
		}
		return work(fit)
	})
}

func (r *Run) manifest() (*store.Manifest, error) {
	m, err := r.folder().Manifest()
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, message.Inputf("%s holds no finished fit: run `sfmap fit` or `sfmap run` first, with the same --out", r.Config.Output.Dir)
	}
	return m, explain(err)
}

// open opens the stored fit, and warns if its inputs have changed since.
func (r *Run) open(ctx context.Context) (*store.Fit, error) {
	m, err := r.manifest()
	if err != nil {
		return nil, err
	}
	r.warnOfChangedInputs(m.Summary.Inputs)
	fit, err := r.folder().Open(m)
	if checked.Lost(err) {
		return nil, fmt.Errorf("the stored fit is not whole: %v. `sfmap run` or `sfmap fit` makes that part again", err) //nolint:errorlint // explain would advise twice.
	} else if err != nil {
		return nil, err
	}
	return fit, ctx.Err()
}

// noteOutputs records that the named results were made from what key stands for.
func (r *Run) noteOutputs(key string, names ...string) error {
	return r.folder().Ledger().Note(key, names...)
}

// intact reports whether the named results are as they were noted for key.
func (r *Run) intact(key string, names ...string) bool {
	return r.folder().Ledger().Intact(key, names...)
}
