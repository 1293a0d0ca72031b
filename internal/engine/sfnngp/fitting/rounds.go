package fitting

import (
	"context"
	"slices"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/parallel"
)

// Run samples until the fit is finished, and returns it.
func (f *Fitter) Run(ctx context.Context) (*Result, error) {
	if err := f.begin(ctx); err != nil {
		return nil, err
	}
	defer f.endTask()
	for remaining := 100.0; ; {
		length, last := f.round()
		// How many rounds will follow is unknown, so each takes a part of what is left.
		if remaining *= 0.7; last {
			remaining = 0
		}
		f.Progress.Until(0.95 * (100 - remaining))
		if err := f.advance(ctx, f.chains, length, last); err != nil {
			return nil, err
		}
		if now, _ := f.round(); now != length {
			continue // chains that started over now let stage 2 follow them from the first round
		}
		settled, err := f.judge(ctx, length, last)
		if err != nil {
			return nil, err
		}
		if !settled {
			continue
		}
		whole, err := f.checkFields(length)
		if err != nil {
			return nil, err
		}
		if whole {
			f.endTask()
			f.Progress.Until(100)
			return f.finish(ctx, length)
		}
	}
}

// RunChain takes chain k of stage 1 to the end of the present round. It touches no other chain.
func (f *Fitter) RunChain(ctx context.Context, k int) (err error) {
	chains := make([]Chain, f.plan.Chains)
	if chains[k], err = f.open(f.ofStage(1), k); err != nil {
		return err
	}
	length, last := f.plan.roundFrom(f.Storage.Verdict().Next)
	defer f.endTask()
	return f.advance(ctx, chains, length, last)
}

// Judge runs stage 2 on the rounds that all chains have ended, and reports whether they need no further round.
func (f *Fitter) Judge(ctx context.Context) (settled bool, err error) {
	if err := f.begin(ctx); err != nil {
		return false, err
	}
	for !settled && err == nil {
		length, last := f.round()
		if slices.ContainsFunc(f.chains, func(c Chain) bool { return c.Status().Rows < length }) {
			if f.follows() {
				return false, nil
			}
			// One chain cannot tell by itself how long the others are.
			return false, f.Storage.SetVerdict(Verdict{Next: length})
		}
		settled, err = f.judge(ctx, length, last)
	}
	return settled, err
}

// Missing returns the chains that have not ended the present round, and that round's length. It writes nothing.
func (f *Fitter) Missing() (chains []int, length int, err error) {
	if f.chains, err = f.openAll(f.ofStage(1)); err != nil {
		return nil, 0, err
	}
	length, last := f.round()
	for k, c := range f.chains {
		if c.Status().Rows < length || last && !c.HasFields(f.plan.kept(k, length)) {
			chains = append(chains, k)
		}
	}
	return chains, length, nil
}

func (f *Fitter) begin(ctx context.Context) (err error) {
	if err := f.setUp(ctx); err != nil {
		return err
	}
	f.chains, err = f.openAll(f.ofStage(1))
	return err
}

// round returns the length of the first round that has not been rejected.
func (f *Fitter) round() (length int, last bool) {
	from := 0
	if v := f.Storage.Verdict(); v.Follows == f.follows() {
		from = v.Next
	}
	if !f.follows() {
		// New plots take the chains as long as they are, since a shorter fit would need other fields.
		for _, c := range f.chains {
			from = max(from, c.Status().Rows)
		}
	}
	return f.plan.roundFrom(from)
}

// judge reports whether the chains stop at this length, and notes it where they do not.
func (f *Fitter) judge(ctx context.Context, length int, last bool) (settled bool, err error) {
	following := f.stage2 != nil && f.follows()
	if following {
		if err := f.follow(ctx, length); err != nil {
			return false, err
		}
	}
	if last {
		return true, nil
	}
	settled, err = f.converged(f.stage1.Layout(), f.chains, length)
	if settled && following {
		settled, err = f.converged(f.stage2.Layout(), f.followers, length)
	}
	if settled || err != nil {
		return settled, err
	}
	return false, f.Storage.SetVerdict(Verdict{f.follows(), length + 1})
}

// converged judges one stage by the plan's rule.
func (f *Fitter) converged(layout *sfnngp.Layout, chains []Chain, length int) (bool, error) {
	rows, err := firstRows(chains, length)
	if err != nil {
		return false, err
	}
	if f.plan.UntilMaps {
		return f.mapError(layout, rows) <= sfnngp.MaxMapError, nil
	}
	return sfnngp.Converged(layout, rows, parallel.NewPool(f.Threads)), nil
}

// mapError returns a stage's sfnngp.MapError, or zero if the maps do not depend on that stage.
func (f *Fitter) mapError(layout *sfnngp.Layout, chains [][][]float32) float64 {
	if layout == nil || layout.Stage == 2 && f.plan.Blended {
		return 0
	}
	return sfnngp.MapError(layout, chains, f.stage1.Spacing())
}

func firstRows(chains []Chain, length int) (rows [][][]float32, err error) {
	rows = make([][][]float32, len(chains))
	for k, c := range chains {
		if rows[k], err = c.FirstRows(length); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

// checkFields reads back the fields of a fit of this length. A chain that lacks one starts over.
func (f *Fitter) checkFields(length int) (whole bool, err error) {
	whole = true
	for k, c := range f.chains {
		if !c.HasFields(f.plan.kept(k, length)) {
			f.sampleAgain(c, k)
			whole = false
			continue
		}
		err := c.VerifyFields(f.plan.kept(k, length))
		if f.Storage.Lost(err) && !f.mended[k] {
			f.warnLost(err, k)
			f.endTask()
			c.StartOver()
			whole, f.mended[k] = false, true
		} else if err != nil {
			return false, err
		}
	}
	return whole, nil
}

// sampleAgain starts over a chain that has passed rows whose fields the plan wants kept.
func (f *Fitter) sampleAgain(c Chain, k int) {
	f.Progress.Noticef("chain %d%s is sampled again: the present [mcmc] settings keep fields that it did not store",
		k+1, f.Label)
	f.endTask()
	c.StartOver()
}
