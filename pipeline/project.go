package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"time"

	"sfmap/internal/config"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/store/snapshot"
	"sfmap/pipeline/internal/totals"
)

// A project is what every step is given: the configuration, the output folder, and the means to do the work. It is
// passed by value and holds no results, so all that one step hands to the next shows in their signatures.
type project struct {
	cfg        *config.Config
	folder     store.Folder
	threads    int
	checkpoint time.Duration
	fresh      bool
	progress   message.Reporter
	mappings   *snapshot.Mappings // of prepared work, which last as long as the call
	sample     *survey.Sample     // nil reads all of the LiDAR
}

// inProject loads a configuration, and does one call's work on it.
func inProject[T any](ctx context.Context, file string, o Options, work func(project) (T, error)) (result T, err error) {
	defer message.Recover(&err)
	console := message.FromContext(ctx)
	if console == nil {
		console = o.observer()
		defer func() { console.Close(err) }()
	}
	if o.Threads < 0 || o.Checkpoint < 0 {
		return result, message.Inputf("the threads and the time between checkpoints cannot be negative")
	}
	cfg, err := config.Load(file, o.Set)
	if err != nil {
		return result, err
	}
	if cfg.Warning != "" {
		console.Warnf("%s", cfg.Warning)
	}
	if o.Out != "" {
		if cfg.Output.Dir, err = filepath.Abs(o.Out); err != nil {
			return result, err
		}
	}
	console.Output(cfg.Output.Dir)
	vfs.Forget()
	mappings := &snapshot.Mappings{}
	defer mappings.Close()
	result, err = work(project{
		cfg: cfg, folder: store.In(cfg.Output.Dir), fresh: o.Fresh, progress: console, mappings: mappings,
		threads: cmp.Or(o.Threads, runtime.GOMAXPROCS(0)), checkpoint: cmp.Or(o.Checkpoint, fitting.DefaultCheckpoint),
	})
	return result, explain(err)
}

// explain adds the way out to an error of the disk.
func explain(err error) error {
	switch {
	case host.IsFullDisk(err):
		return host.ExplainFullDisk(err)
	case errors.Is(err, store.ErrDamaged):
		return fmt.Errorf("%w. `sfmap run` or `sfmap fit` makes the damaged part again", err)
	default:
		return err
	}
}

// within returns the project for a step that takes the progress from one percentage to another.
func (p project) within(from, to float64) project {
	p.progress = message.Within(p.progress, from, to)
	return p
}

// level returns that of the intervals.
func (p project) level() totals.Level { return totals.Level(p.cfg.Map.Level) }

// out returns where the named result lies.
func (p project) out(name string) string { return p.folder.Out(name) }

// writeResults does work under the lock, and then says how the results stand.
func (p project) writeResults(work func() error) (*Result, error) {
	if err := p.locked(work); err != nil {
		return nil, err
	}
	return readResult(p)
}

// locked does work while no other process may write in the output folder.
func (p project) locked(work func() error) error {
	return p.holding(p.folder.Lock, func() error {
		if err := checkOutputFolder(p, storedNames(p.folder)); err != nil {
			return err
		}
		if err := p.tidy(); err != nil {
			return err
		}
		return work()
	})
}

// lockedPart does one part of the work, such as a chain, while other processes may do other parts.
func (p project) lockedPart(part string, work func() error) error {
	return p.holding(func() (func(), error) { return p.folder.LockPart(part) }, work)
}

func (p project) holding(lock func() (release func(), err error), work func() error) error {
	switch release, err := lock(); {
	case errors.Is(err, store.ErrNoLocks):
		p.progress.Warnf("%v, so see to it yourself that no other sfmap writes there", err)
	case err != nil:
		return err
	default:
		defer release()
	}
	return work()
}

// tidy clears what killed runs left half written, and all unfinished work if the run is to be fresh.
func (p project) tidy() error {
	// A fit of a later release is not ours to replace.
	if _, err := p.folder.Manifest(); err != nil && !store.Lost(err) {
		return err
	}
	err := errors.Join(
		host.Sweep(p.out("fit")), host.Sweep(p.out("maps")), host.Sweep(p.out(drawsDir)),
		host.SweepFiles(p.out("."), folderResults...))
	if err != nil || !p.fresh {
		return err
	}
	return p.folder.StartOver()
}
