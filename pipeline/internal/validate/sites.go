package validate

import (
	"context"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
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
	err := parallel.Each(ctx, t.Threads, len(lidar.Names), func(_ context.Context, j, _ int) error {
		defer task.Add(1)
		lacks := func(row int) bool { return dataset.Missing(training.Row(row)[j]) }
		observed := slices.DeleteFunc(dataset.Rows(0, training.Rows()), lacks)
		result.Outcomes[j] = regress(training, holdout.Sample(observed, mostRegressed, t.Options.Seed), lidar, rows, j, 0)
		return nil
	})
	return result, err
}
