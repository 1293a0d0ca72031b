package parallel

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"sfmap/internal/host/message"
)

// Each calls do for tasks 0 to n-1, in order, on at most the given number of workers. It returns the first error,
// into which a panic is turned too.
func Each(ctx context.Context, workers, n int, do func(ctx context.Context, task, worker int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for worker := range min(max(workers, 1), n) {
		group.Go(func() (err error) {
			defer message.Recover(&err)
			for task := int(next.Add(1)) - 1; task < n; task = int(next.Add(1)) - 1 {
				if err := ctx.Err(); err != nil {
					return err
				}
				if err := do(ctx, task, worker); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
