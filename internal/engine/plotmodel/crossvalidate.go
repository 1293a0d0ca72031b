package plotmodel

import (
	"context"
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/host/parallel"
)

// A CrossValidation is what came of predicting one variable's plots with LiDAR in folds.
type CrossValidation struct {
	blend.Comparison
	Plots []blend.PlotPrediction // the blend's, by row
}

// CrossValidate learns the model anew for each fold of the plots, from the other plots alone, and scores it on the
// fold's plots with LiDAR. That takes in the Gaussian process's variances, the forest, the weights and the calibration.
//
// It returns a result for each variable, which is nil if some fold leaves fewer than MinPlots to learn from.
// done is called after each fold of each variable, from any goroutine.
func CrossValidate(ctx context.Context, plots Plots, folds [][]int, seed uint64, threads int, done func(),
) ([]*CrossValidation, error) {
	s, err := newPlotSet(plots, seed)
	if err != nil {
		return nil, err
	}
	variables := len(plots.Names)
	scored, refused := make([][]blend.Scored, variables*len(folds)), make([]bool, variables*len(folds))
	err = parallel.Each(ctx, threads, len(scored), func(ctx context.Context, task, _ int) (err error) {
		defer done()
		variable, fold := task/len(folds), folds[task%len(folds)]
		others := holdout.Others(fold, plots.Rows())
		if refused[task] = s.evidence(variable, others) < MinPlots; !refused[task] {
			scored[task], err = s.holdOut(ctx, variable, others, fold, seed)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	results := make([]*CrossValidation, variables)
	for j := range results {
		from, to := j*len(folds), (j+1)*len(folds)
		all := slices.Concat(scored[from:to]...)
		if slices.Contains(refused[from:to], true) || len(all) == 0 {
			continue
		}
		slices.SortFunc(all, func(a, b blend.Scored) int { return a.Row - b.Row })
		results[j] = &CrossValidation{Comparison: *blend.Compare(all)}
		for _, plot := range all {
			results[j].Plots = append(results[j].Plots, blend.PlotPrediction{Row: plot.Row, Prediction: plot.Blend})
		}
	}
	return results, nil
}

// holdOut learns a variable from the training plots, and predicts those of the held plots that have LiDAR.
func (s *plotSet) holdOut(ctx context.Context, variable int, training, held []int, seed uint64,
) (scored []blend.Scored, err error) {
	if _, held = s.measured(variable, held); len(held) == 0 {
		return nil, nil
	}
	v, _, err := s.learn(ctx, variable, training, seed, parallel.NewPool(1))
	if err != nil {
		return nil, err
	}
	reader := v.NewReader()
	for batch := range slices.Chunk(held, forest.Batch) {
		if err := reader.Each(s.flown.some(batch), func(i int) {
			plot := &blend.HeldOut{Pair: reader.Pair, Observed: s.Row(batch[i])[variable], Row: batch[i]}
			scored = append(scored, plot.Score(v.Mix[0], v.Support))
		}); err != nil {
			return nil, err
		}
	}
	return scored, nil
}
