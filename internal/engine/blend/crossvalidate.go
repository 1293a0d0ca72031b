package blend

import (
	"context"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
)

// A CrossValidation is what came of predicting one variable's plots with LiDAR in folds.
type CrossValidation struct {
	Comparison
	Plots []PlotPrediction // the blend's, by row
}

// CrossValidate learns step 1 anew for each fold of the plots, from the other plots alone, and scores it on the fold's
// plots with LiDAR. That takes in the Gaussian process's variances, the forest, the weight and the calibration.
//
// It returns a result for each variable, which is nil if some fold leaves fewer than MinPlots to learn from.
// The Inputs must have plots, and need no Rasters. done is called after each fold of each variable, from any goroutine.
func CrossValidate(ctx context.Context, in Inputs, folds [][]int, done func()) ([]*CrossValidation, error) {
	l, err := newLearner(in)
	if err != nil {
		return nil, err
	}
	variables := len(in.Plots.Names)
	verdicts, refused := make([][]verdict, variables*len(folds)), make([]bool, variables*len(folds))
	err = parallel.Each(ctx, in.Pool.Threads(), len(verdicts), func(ctx context.Context, task, _ int) (err error) {
		defer done()
		variable, fold := task/len(folds), folds[task%len(folds)]
		inFold := func(plot int) bool { return slices.Contains(fold, plot) }
		others := slices.DeleteFunc(dataset.Rows(0, in.Plots.Rows()), inFold)
		_, withLiDAR := l.plots.measured(variable, others)
		if refused[task] = len(withLiDAR) < MinPlots || in.Fit.Stage2.Outcomes[variable].Column < 0; !refused[task] {
			verdicts[task], err = l.plots.holdOut(ctx, variable, others, fold, in.Seed)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	results := make([]*CrossValidation, variables)
	for j := range results {
		from, to := j*len(folds), (j+1)*len(folds)
		if slices.Contains(refused[from:to], true) {
			continue
		}
		all := slices.Concat(verdicts[from:to]...)
		slices.SortFunc(all, func(a, b verdict) int { return a.row - b.row })
		results[j] = &CrossValidation{Comparison: *compare(all)}
		for _, v := range all {
			results[j].Plots = append(results[j].Plots, PlotPrediction{v.row, v.blend})
		}
	}
	return results, nil
}

// holdOut learns step 1 for a variable from the training plots, and predicts those of the held plots that have LiDAR.
func (s *plotSet) holdOut(ctx context.Context, variable int, training, held []int, seed uint64) (verdicts []verdict, err error) {
	if _, held = s.measured(variable, held); len(held) == 0 {
		return nil, nil
	}
	model, _, err := s.learn(ctx, variable, training, seed, parallel.NewPool(1))
	if err != nil {
		return nil, err
	}
	sup := s.support(variable)
	reader := model.newReader(sup)
	for batch := range slices.Chunk(held, forest.Batch) {
		if err := reader.each(s.some(batch), func(i int) {
			t := &trial{parts: reader.parts, observed: s.table.Row(batch[i])[variable], row: batch[i]}
			verdicts = append(verdicts, newVerdict(t, model.Mix[0], sup))
		}); err != nil {
			return nil, err
		}
	}
	return verdicts, nil
}

// SpatialFolds deals places into folds by blocks of ground, as step 2 does with the sites. Places that are too few or
// too close together for that each get a fold of their own.
func SpatialFolds(x, y []float64, seed uint64) []int {
	if len(x) >= MinSites {
		if b, ok := chooseBlocks(x, y, random.New(seed, streamTrials)); ok {
			_, folds, _ := b.deal(x, y)
			return folds
		}
	}
	return dataset.Rows(0, len(x))
}
