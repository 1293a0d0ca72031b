package fitting

import (
	"context"
	"fmt"
	"slices"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
)

// advance takes the chains that are not nil to the given length. At the last length they need its fields whatever
// the verdict, so those that passed it without storing them start over.
func (f *Fitter) advance(ctx context.Context, chains []Chain, length int, last bool) error {
	var pending []int
	for k, c := range chains {
		if c == nil {
			continue
		}
		if (last || c.Status().Rows < length) && !c.HasFields(f.plan.kept(k, length)) {
			f.sampleAgain(c, k)
		}
		if c.Status().Rows < length {
			pending = append(pending, k)
		}
	}
	if len(pending) == 0 {
		return nil
	}
	if err := f.setUp(ctx); err != nil {
		return err
	}
	if f.showRound(chains, length, last); last {
		defer f.endTask()
	}
	// Whole chains side by side waste nothing on waiting. Those left over share the threads.
	clock, whole := parallel.NewClock(), len(pending)/f.Threads*f.Threads
	for _, wave := range [][]int{pending[:whole], pending[whole:]} {
		err := parallel.Each(ctx, f.Threads, len(wave), func(ctx context.Context, i, _ int) error {
			pool := parallel.NewPool(max(f.Threads/len(wave), 1))
			return f.sample(ctx, wave[i], chains[wave[i]], length, pool, clock)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// showRound starts the task that counts the iterations of all rounds, or extends it.
func (f *Fitter) showRound(chains []Chain, length int, last bool) {
	done, total := 0, 0
	for _, c := range chains {
		if c != nil {
			iteration := c.Status().Iteration
			done, total = done+iteration, total+max(iteration, f.options.Warmup+length)
		}
	}
	if f.task == nil {
		f.task = f.Progress.Start("stage 1"+f.Label, total)
		if f.task.Skip(done); done > 0 {
			f.Progress.Noticef("stage 1%s goes on from %s stored iterations", f.Label, message.Thousands(done))
		}
	}
	if last {
		f.task.SetTotal(total)
	} else {
		f.task.SetLeast(total)
	}
}

func (f *Fitter) endTask() {
	if f.task != nil {
		f.task.Done()
		f.task = nil
	}
}

// sample takes chain k of stage 1 to the given length.
func (f *Fitter) sample(ctx context.Context, k int, c Chain, length int, pool *parallel.Pool, clock *parallel.Clock) error {
	chain, err := resume(c, k, f.stage1.NewChain, f.stage1.Resume)
	if err != nil {
		return err
	}
	kept, atPlots := f.plan.kept(k, length), f.plotSites != nil && f.servesPlots(c)
	w, err := c.Extend(f.Storage.Plots(), kept)
	if err != nil {
		return err
	}
	defer w.Close()
	return f.repeat(ctx, f.options.Warmup+length-chain.Iteration(), w, clock, chain.State, func() error {
		if err := chain.Step(pool); err != nil {
			return fmt.Errorf("stage 1, chain %d: %w", k+1, err)
		}
		f.task.Add(1)
		row := chain.Iteration() - 1 - f.options.Warmup
		if row < 0 {
			return nil
		}
		if _, keep := slices.BinarySearch(kept, row); keep {
			if err := w.AddField(row, chain.Field(), f.stage1.Sites()); err != nil {
				return err
			}
		}
		if atPlots {
			return w.AddRow(chain.Row(), chain.AtPlots(f.plotSites))
		}
		return w.AddRow(chain.Row(), nil)
	})
}

// resume returns the sampler of either stage as it was at the chain's checkpoint.
func resume[S any](c Chain, k int, start func(int) S, restore func(int, sfnngp.State) (S, error)) (S, error) {
	if c.Status().Name == "" {
		return start(k), nil
	}
	state, err := c.State()
	var chain S
	if err == nil {
		chain, err = restore(k, state)
	}
	if err != nil {
		return chain, fmt.Errorf("resuming %s: %w; --fresh starts over", c.Status().Name, err)
	}
	return chain, nil
}
