package schedule

import (
	"cmp"
	"context"
	"slices"

	"sfmap/internal/engine"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sitemodel"
	"sfmap/internal/host/parallel"
	"sfmap/model"
)

// The most sites and plots that a trial learns a blend from.
const (
	blendRecords = 1200
	blendPlots   = 60
)

// tryBlend learns a small blend, and returns it with its fit and the seconds that the whole one will take.
func (t Trial) tryBlend(ctx context.Context) (predictor predict.Model, fit *sfnngp.Fit, seconds float64, err error) {
	part, plotScale := t.Data, 1.0
	var underPlots []int
	if t.Plots != nil {
		records := sfnngp.RecordsUnder(t.LiDAR, t.Footprint, t.Plots.X, t.Plots.Y)
		flown := slices.DeleteFunc(dataset.Rows(0, t.Plots.Rows()), func(plot int) bool { return records[plot] < 0 })
		if len(flown) > blendPlots {
			part.Plots, plotScale = t.Plots.Subset(flown[:blendPlots]), float64(len(flown))/blendPlots
		}
		underPlots = dataset.Pick(records, 1, flown[:min(len(flown), blendPlots)])
	}
	part.LiDAR = someRecords(t.LiDAR, blendRecords, underPlots, t.Options)
	if fit, _, err = t.tryChains(ctx, part, fewSteps); err != nil {
		return nil, nil, 0, err
	}

	in := engine.Job{Linear: fit, LiDAR: part.LiDAR, Plots: part.Plots, Seed: t.Options.Seed, Pool: parallel.NewPool(1)}
	in.Bands = slices.ContainsFunc(t.Targets, func(t predict.Target) bool { return t.Kind == predict.Band })
	in.Rasters.X, in.Rasters.Y = sitemodel.TrainingPlaces(fit, in.Seed)
	t.furnish(&in.Rasters, fit)
	elapsed, forPlots := stopwatch(), 0.0
	in.Progress = func(share float64) {
		if share <= engine.PlotsShare {
			forPlots = elapsed()
		}
	}
	parts, err := model.Learn(ctx, in)
	if err != nil {
		return nil, nil, 0, err
	}
	seconds = plotScale*forPlots + sitemodel.Cost(t.Records, part.LiDAR.Rows())*(elapsed()-forPlots)
	predictor, err = model.NewPredictor(parts)
	return predictor, fit, seconds, err
}

// fewSteps is a timer for chains that need only leave their starting point.
func fewSteps(ctx context.Context, step func() error) (_ float64, err error) {
	for i := 0; i < 10 && err == nil; i++ {
		err = step()
	}
	return 0, cmp.Or(err, ctx.Err())
}
