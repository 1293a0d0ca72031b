package pipeline

import (
	"cmp"
	"context"
	"fmt"

	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/schedule"
)

// A Task is one step of a run, or a share of one, as a scheduler hands it to a node.
// docs/performance.md gives their order.
type Task struct {
	// Step is one of these:
	//
	//	"chains"  takes a share of the chains to the end of the present round
	//	"overview" fits a sample of a large survey, and lays out its regions; with "regions" it stands in for "chains"
	//	"regions" fits a share of those regions
	//	"stage2"  runs stage 2 on that round, and finishes the fit if no other round is needed
	//	"tiles"   predicts a share of the map's tiles
	//	"mosaic"  joins the tiles into maps, predicting any that are missing, and writes the report
	Step string
	// The work of "chains", "regions" and "tiles" is dealt into Of shares, and this task does share Index, counted from 1. For
	// "chains", an Of of zero makes a share of each chain.
	Index, Of int
	// Finish makes "stage2" finish the fit in any case, and sample by itself whatever is missing.
	Finish bool
}

// Step does one task, and returns what the command prints of it. After "stage2" that is the line "done" if the fit is
// finished, and otherwise "more".
func Step(ctx context.Context, configFile string, task Task, options Options) (string, error) {
	options.Fresh = false // one task must not undo the others
	return inProject(ctx, configFile, options, func(p project) (string, error) {
		switch task.Step {
		case "chains":
			return "", stepChains(ctx, p, task)
		case "stage2":
			return stepStage2(ctx, p, task.Finish)
		case "overview":
			return "", stepOverview(ctx, p)
		case "regions":
			return "", stepRegions(ctx, p, task)
		case "tiles":
			return "", stepTiles(ctx, p, task)
		case "mosaic":
			return stepMosaic(ctx, p)
		default:
			return "", message.Inputf("there is no step %q: choose chains, overview, regions, stage2, tiles or mosaic", task.Step)
		}
	})
}

func (t Task) checkShare() error {
	if t.Index < 1 || t.Index > t.Of {
		return message.Inputf("--task %d: give a number from 1 to %d", t.Index, t.Of)
	}
	return nil
}

// firstChains returns the chains of each of the fits that a job needs first.
func firstChains(p project, j *job) ([]*chains, error) {
	data, factors, err := firstFits(p, j)
	fits := make([]*chains, len(factors))
	for i, q := range factors {
		label := ""
		if len(factors) > 1 {
			label = candidateLabel(q)
		}
		fits[i] = newChains(p, data, q, label)
	}
	return fits, err
}

// stepChains deals out the chains of all candidate numbers of factors in turn, and samples this task's.
func stepChains(ctx context.Context, p project, task Task) error {
	j, err := readJob(ctx, p)
	if err != nil {
		return err
	}
	if !j.prepared && j.LiDAR.Rows() >= preparedFrom {
		part := fmt.Sprintf("reading-%d-of-%d", task.Index, task.Of)
		if err := p.lockedPart(part, func() error { return prepareJob(ctx, p, j) }); err != nil {
			return err
		}
	}
	fits, err := firstChains(p, j)
	if err != nil {
		return err
	}
	each := p.cfg.MCMC.Chains
	task.Of = cmp.Or(task.Of, len(fits)*each)
	if err := task.checkShare(); err != nil {
		return err
	}
	for i := task.Index - 1; i < len(fits)*each; i += task.Of {
		fit, k := fits[i/each], i%each
		part := fmt.Sprintf("%s-chain-%d", fit.storage.Dir, k+1)
		if err := p.lockedPart(part, func() error { return fit.RunChain(ctx, k) }); err != nil {
			return err
		}
	}
	return nil
}

func stepStage2(ctx context.Context, p project, finish bool) (verdict string, err error) {
	j, err := readJob(ctx, p)
	if err != nil {
		return "", err
	}
	err = p.locked(func() error {
		if !finish {
			settled, err := judgeRound(ctx, p, j)
			if err != nil {
				return err
			} else if !settled {
				verdict = "more\n"
				return nil
			}
		}
		fit, err := fitModel(ctx, p, j)
		if err == nil {
			verdict = schedule.Settled + "\n"
			warnIfUnconverged(p, fit)
		}
		return err
	})
	return verdict, err
}

// judgeRound runs stage 2 on the round that the chains have ended, and reports whether no fit needs another.
func judgeRound(ctx context.Context, p project, j *job) (all bool, err error) {
	fits, err := firstChains(p, j)
	all = true
	for i := 0; i < len(fits) && err == nil; i++ {
		settled := fits[i].storage.Current() != nil
		if !settled {
			settled, err = fits[i].Judge(ctx)
		}
		all, fits[i] = all && settled, nil // each holds a copy of the data
	}
	return all, err
}

func stepTiles(ctx context.Context, p project, task Task) error {
	if err := task.checkShare(); err != nil {
		return err
	}
	finished, err := readManifest(p)
	if err != nil {
		return err
	}
	return p.lockedPart(fmt.Sprintf("tiles-%d-of-%d", task.Index, task.Of), func() error {
		fit, err := openManifest(p, finished) // the mosaic looks at the inputs' files, once for all tasks
		if err != nil {
			return err
		}
		m, err := newMapper(p, fit)
		if err != nil || len(m.Layers) == 0 {
			return err
		}
		return m.MakeTiles(ctx, task.Index-1, task.Of)
	})
}

func stepMosaic(ctx context.Context, p project) (string, error) {
	if err := mapStoredFit(ctx, p.within(0, 90)); err != nil {
		return "", err
	}
	if err := reportStoredFit(ctx, p.within(90, 100)); err != nil {
		return "", err
	}
	result, err := readResult(p)
	if err != nil {
		return "", err
	}
	return result.String(), nil
}
