package validate

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
)

// A Trial is a way of holding records out and predicting them.
type Trial struct {
	Options sfnngp.Options
	Buffer  float64 // metres around a held-out record in which the LiDAR is not used
	Threads int
}

// CheckFolds reports the first reason that a fold's other plots cannot bear so many factors.
func (t Trial) CheckFolds(plots *dataset.Table, folds [][]int, factors int) error {
	for _, fold := range folds {
		rest := plots.Subset(holdout.Others(fold, plots.Rows()))
		// Stage 2 checks its plots as it is set up, for which any stage 1 of that size will do.
		standIn := &sfnngp.Layout{Factors: factors, Neighbors: 1}
		sites := &dataset.Sites{X: plots.X, Y: plots.Y, Blocks: []int{0, plots.Rows()}}
		links := sfnngp.LocatePlots(standIn, sites, rest.X, rest.Y)
		if _, err := sfnngp.NewStage2(standIn, rest, links, t.Options); err != nil {
			return err
		}
	}
	return nil
}

// Plots predicts each fold's plots from stage 2 fitted to the others alone. With a nil stage 1 that is
// the regression on the covariates. The task advances by one for each fold.
func (t Trial) Plots(
	ctx context.Context, stage1 *sfnngp.Fit, plots *dataset.Table, folds [][]int, task message.Task,
) (Result, error) {
	if stage1 == nil {
		task.Add(len(folds))
		return baseline(plots, folds), ctx.Err()
	}
	all := []pass{{t.Buffer, dataset.Rows(0, plots.Rows())}}
	results, err := t.plotPasses(ctx, stage1, plots, folds, all, task)
	if err != nil {
		return Result{}, err
	}
	return results[0], nil
}

// A pass predicts some rows of a table, which ascend, without the LiDAR within a buffer of each.
type pass struct {
	buffer float64
	rows   []int
}

// plotPasses is Plots for several passes, which share each fold's stage 2.
func (t Trial) plotPasses(
	ctx context.Context, stage1 *sfnngp.Fit, plots *dataset.Table, folds [][]int, passes []pass, task message.Task,
) (results []Result, err error) {
	near, err := around(ctx, stage1, plots, passes)
	if err != nil {
		return nil, err
	}
	parts := make([][][]Held, len(passes)*len(folds))
	err = parallel.Each(ctx, t.Threads, len(folds), func(ctx context.Context, f, _ int) error {
		defer task.Add(1)
		p, err := t.refit(ctx, *near, plots.Subset(holdout.Others(folds[f], plots.Rows())), f)
		for k := 0; k < len(passes) && err == nil; k++ {
			buffered := t
			buffered.Buffer = passes[k].buffer
			parts[k*len(folds)+f], err = buffered.predict(p, predict.Variable, plots, common(folds[f], passes[k].rows), f)
		}
		return err
	})
	for own := range slices.Chunk(parts, len(folds)) {
		result := Result{Factors: stage1.Stage1.Factors, Outcomes: make([][]Held, len(plots.Names))}
		result.gather(own)
		results = append(results, result)
	}
	return results, err
}

// common returns those of some rows that are also among the sorted others.
func common(rows, sorted []int) []int {
	return slices.DeleteFunc(slices.Clone(rows), func(row int) bool {
		_, found := slices.BinarySearch(sorted, row)
		return !found
	})
}

// refit gives a fit a stage 2 of the training plots, whose scaling and transforms come from them alone.
func (t Trial) refit(
	ctx context.Context, fit sfnngp.Fit, training *dataset.Table, chain int,
) (predict.Model, error) {
	const fewestDraws = 128 // of stage 2, which may cycle through fewer of stage 1
	if len(fit.Rows1) < fewestDraws {
		fit = *fit.Resampled(fewestDraws)
	}
	links := sfnngp.LocatePlots(fit.Stage1, fit.Sites, training.X, training.Y)
	atPlots, err := links.FromFields(fit.Fields, fit.Rows1)
	if err != nil {
		return nil, err
	}
	stage2, err := sfnngp.NewStage2(fit.Stage1, training, links, t.Options)
	if err != nil {
		return nil, err
	}
	if fit.Rows2, err = stage2.Cycle(ctx, fit.Rows1, atPlots, chain, len(fit.Rows1)); err != nil {
		return nil, err
	}
	fit.Stage2 = stage2.Layout()
	p, err := sfnngp.NewPredictor(&fit)
	return blend.Limited(p, fit.Limits), err
}

// predict scores, by outcome, the values that the given rows of a table have.
func (t Trial) predict(p predict.Model, kind predict.Kind, all *dataset.Table, rows []int, fold int) ([][]Held, error) {
	held, outcomes := all.Subset(rows), make([][]Held, len(all.Names))
	targets := make([]predict.Target, len(all.Names))
	for j := range targets {
		targets[j] = predict.Target{Kind: kind, Index: j}
	}
	places := dataset.Places{X: held.X, Y: held.Y, CovariateNames: held.CovariateNames, Covariates: held.Covariates}
	err := p.Each(places, targets, predict.Options{Buffer: t.Buffer}, func(i, j int, m predict.Distribution) {
		if observed := float64(held.Row(i)[j]); !math.IsNaN(observed) {
			outcomes[j] = append(outcomes[j], Held{rows[i], fold, holdout.Of(m, observed)})
		}
	})
	return outcomes, err
}

// gather puts the parts' predictions in the order of the rows.
func (r *Result) gather(parts [][][]Held) {
	for _, part := range parts {
		for j, held := range part {
			r.Outcomes[j] = append(r.Outcomes[j], held...)
		}
	}
	for _, held := range r.Outcomes {
		slices.SortFunc(held, func(a, b Held) int { return a.Row - b.Row })
	}
}

// around returns stage 1 with only the sites that the plots hang on, in any pass or without a buffer. It
// predicts at the plots as the whole does, and spares each fold from reading the stored fields again.
func around(ctx context.Context, fit *sfnngp.Fit, plots *dataset.Table, passes []pass) (*sfnngp.Fit, error) {
	var needed []int
	for _, p := range append([]pass{{0, dataset.Rows(0, plots.Rows())}}, passes...) {
		for _, i := range p.rows {
			sites, _ := fit.Sites.Locate(plots.X[i], plots.Y[i], fit.Stage1.Neighbors, fit.Stage1.Footprint, p.buffer)
			needed = append(needed, sites...)
		}
	}
	slices.Sort(needed)
	needed = slices.Compact(needed)
	sites := &dataset.Sites{Blocks: []int{0, len(needed)}}
	for _, site := range needed {
		sites.X, sites.Y = append(sites.X, fit.Sites.X[site]), append(sites.Y, fit.Sites.Y[site])
	}
	fields, q := sfnngp.FieldsInMemory{Sites: sites, Draws: make([][]float32, len(fit.Rows1))}, fit.Stage1.Factors
	for draw := range fields.Draws {
		var values []float32
		block, err := -1, ctx.Err()
		for _, site := range needed {
			if next := fit.Sites.BlockOf(site); next != block && err == nil {
				block = next
				values, err = fit.Fields.Block(draw, block)
			}
			if err != nil {
				return nil, err
			}
			fields.Draws[draw] = append(fields.Draws[draw], values[(site-fit.Sites.Blocks[block])*q:][:q]...)
		}
	}
	return &sfnngp.Fit{Stage1: fit.Stage1, Sites: sites, Fields: fields, Rows1: fit.Rows1, Regional: fit.Regional}, nil
}
