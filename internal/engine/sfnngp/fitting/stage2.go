package fitting

import (
	"context"
	"fmt"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/parallel"
)

// A feed gives chain k of stage 2 the stage-1 draws of its rows, from row first on.
type feed func(k, first int) (next nextDraw, done func(), err error)

// A nextDraw returns the parameters of a draw of stage 1, and its factors at the plots.
type nextDraw func() (row1, atPlots []float32, err error)

// follow takes stage 2 to the given length, each chain on the draws of its own chain of stage 1.
func (f *Fitter) follow(ctx context.Context, length int) (err error) {
	if f.followers == nil {
		if f.followers, err = f.openAll(f.ofStage(2)); err != nil {
			return err
		}
	}
	return f.runStage2(ctx, f.followers, length, 1, func(k, first int) (nextDraw, func(), error) {
		rows, err := f.chains[k].FirstRows(length)
		if err != nil {
			return nil, nil, err
		}
		cursor, err := f.chains[k].AtPlots(first)
		if err != nil {
			return nil, nil, err
		}
		return func() ([]float32, []float32, error) {
			atPlots, err := cursor.Next()
			first++
			return rows[first-1], atPlots, err
		}, cursor.Close, nil
	})
}

// cycle fits stage 2 to the stored fields alone, and returns its chains and the draw that goes with each field.
//
// The chains are as long as stage 1's, so where that is too short to converge they take more steps on each field.
func (f *Fitter) cycle(ctx context.Context, kept Kept, rows1 [][]float32, length int) ([]Chain, []Draw, error) {
	atPlots, err := f.plotSites.FromFields(kept.Fields(), rows1)
	if err != nil {
		return nil, nil, err
	}
	pairs := pairsOf(len(rows1), f.plan.Chains, length)
	source := func(k, first int) (nextDraw, func(), error) {
		return func() ([]float32, []float32, error) {
			d := fieldOf(Draw{Chain: k, Row: first}, len(rows1), length)
			first++
			return rows1[d], atPlots[d], nil
		}, func() {}, nil
	}
	for steps := 1; ; steps *= 2 {
		chains, err := f.openAll(func(k int) (Chain, error) { return kept.OpenCycling(k, steps) })
		if err == nil {
			err = f.runStage2(ctx, chains, length, steps, source)
		}
		if err != nil || f.plan.Iterations > 0 || 2*steps*length > f.plan.MaxIterations {
			return chains, pairs, err
		}
		if done, err := f.converged(f.stage2.Layout(), chains, length); done || err != nil {
			return chains, pairs, err
		}
	}
}

// fieldOf returns the stored field that a draw of a cycling chain is made from. Each chain goes on where the one
// before it ends, so that even short chains meet all fields between them.
func fieldOf(d Draw, fields, length int) int { return (d.Chain*length + d.Row) % fields }

// pairsOf returns for each field a late draw that was made from it, from the chains in turn.
func pairsOf(fields, chains, length int) []Draw {
	pairs := make([]Draw, fields)
	for d := range pairs {
		k := d % chains
		if length < fields {
			k = d / length
		}
		first := ((d-k*length)%fields + fields) % fields
		pairs[d] = Draw{Chain: k, Row: first + (length-1-first)/fields*fields}
	}
	return pairs
}

// runStage2 takes the chains to the given length, with so many steps for each row.
func (f *Fitter) runStage2(ctx context.Context, chains []Chain, length, steps int, source feed) error {
	task := f.Progress.StartMinor("stage 2"+f.Label, len(chains)*length)
	defer task.Done()
	clock := parallel.NewClock()
	return parallel.Each(ctx, f.Threads, len(chains), func(ctx context.Context, k, _ int) error {
		c, madeFrom := chains[k], f.chains[k].Status().Name
		if c.Status().Source != madeFrom {
			c.StartOver()
		}
		if task.Skip(min(c.Status().Rows, length)); c.Status().Rows >= length {
			return nil
		}
		chain, err := resume(c, k, f.stage2.NewChain, f.stage2.Resume)
		if err != nil {
			return err
		}
		next, done, err := source(k, c.Status().Rows)
		if err != nil {
			return err
		}
		defer done()
		w, err := c.Extend(madeFrom, nil)
		if err != nil {
			return err
		}
		defer w.Close()
		return f.repeat(ctx, length-c.Status().Rows, w, clock, chain.State, func() error {
			row, err := stepOn(chain, next, steps)
			if err != nil {
				return fmt.Errorf("stage 2, chain %d: %w", k+1, err)
			}
			task.Add(1)
			return w.AddRow(row, nil)
		})
	})
}

func stepOn(chain *sfnngp.Chain2, next nextDraw, steps int) (row []float32, err error) {
	row1, atPlots, err := next()
	for ; steps > 0 && err == nil; steps-- {
		row, err = chain.Step(row1, atPlots)
	}
	return row, err
}
