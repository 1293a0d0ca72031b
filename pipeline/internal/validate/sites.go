package validate

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
)

// mostRegressed bounds the sites of a band's regression on the covariates. More would barely move it.
const mostRegressed = 3000

// Sites predicts every band at the given rows of the LiDAR, from a model of so many factors that was fitted without them.
// The task advances by one for each row.
func (t Trial) Sites(ctx context.Context, p predict.Model, factors int, lidar *dataset.Table, rows []int,
	task message.Task,
) (Result, error) {
	result := Result{Factors: factors, Outcomes: make([][]Held, len(lidar.Names))}
	chunks := slices.Collect(slices.Chunk(rows, 128))
	parts := make([][][]Held, len(chunks))
	err := parallel.Each(ctx, t.Threads, len(chunks), func(_ context.Context, c, _ int) (err error) {
		defer task.Add(len(chunks[c]))
		parts[c], err = t.predict(p, predict.Band, lidar, chunks[c], 0)
		return err
	})
	result.gather(parts)
	return result, err
}

// Regressions predicts every band at the given rows of the LiDAR from the covariates alone, fitted
// to the training table. The task advances by one for each band.
func (t Trial) Regressions(
	ctx context.Context, training, lidar *dataset.Table, rows []int, task message.Task,
) (Result, error) {
	result := Result{Outcomes: make([][]Held, len(lidar.Names))}
	held := lidar.Subset(rows)
	err := parallel.Each(ctx, t.Threads, len(lidar.Names), func(ctx context.Context, j, _ int) (err error) {
		defer task.Add(1)
		var observed []int
		for row := range training.Rows() {
			if !math.IsNaN(float64(training.Row(row)[j])) {
				observed = append(observed, row)
			}
		}
		band := column(training, holdout.Sample(observed, mostRegressed, t.Options.Seed), j)
		result.Outcomes[j], err = t.regress(ctx, band, column(held, holdout.Others(nil, len(rows)), j))
		for i := range result.Outcomes[j] {
			result.Outcomes[j][i].Row = rows[result.Outcomes[j][i].Row]
		}
		return err
	})
	return result, err
}

// regress scores a table of one band. One that never varied is predicted as its value, as stage 1 does.
func (t Trial) regress(ctx context.Context, training, held *dataset.Table) (scored []Held, err error) {
	if values := training.Values; len(values) > 0 && slices.Min(values) == slices.Max(values) {
		c := float64(values[0])
		for row, v := range held.Values {
			if v := float64(v); !math.IsNaN(v) {
				constant := holdout.Prediction{Observed: v, Mean: c, Median: c, Lower: c, Upper: c, CRPS: math.Abs(v - c)}
				scored = append(scored, Held{row, 0, constant})
			}
		}
		return scored, nil
	}
	p, err := t.refit(ctx, sfnngp.Fit{}, training, 0)
	if err != nil {
		return nil, err
	}
	outcomes, err := t.predict(p, predict.Variable, held, holdout.Others(nil, held.Rows()), 0)
	return outcomes[0], err
}

// column returns some rows of one outcome.
func column(t *dataset.Table, rows []int, j int) *dataset.Table {
	c := t.Subset(rows)
	c.Names, c.Values = t.Names[j:j+1], make([]float32, len(rows))
	for i, row := range rows {
		c.Values[i] = t.Row(row)[j]
	}
	if t.Transforms != nil {
		c.Transforms = t.Transforms[j : j+1]
	}
	if t.Uses != nil {
		c.Uses = t.Uses[j : j+1]
	}
	return c
}
