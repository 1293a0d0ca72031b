package fitting

import (
	"context"
	"time"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/parallel"
)

// repeat takes n steps. It saves a checkpoint by the clock, when cancelled, and at the end; never after a step that
// failed, which may have written part of its results.
func (f *Fitter) repeat(
	ctx context.Context, n int, w Writer, clock *parallel.Clock, state func() sfnngp.State, step func() error,
) error {
	saved := time.Now()
	for i := range n {
		if err := step(); err != nil {
			return err
		}
		cancelled := ctx.Err()
		if i == n-1 || cancelled != nil || f.Checkpoint > 0 && time.Since(saved) >= f.Checkpoint {
			if err := w.Save(state(), clock.Claim()); err != nil {
				return err
			}
			saved = time.Now()
		}
		if cancelled != nil {
			return cancelled
		}
	}
	return nil
}
