package parallel

import (
	"context"
	"slices"
	"strings"
	"testing"
)

func TestEachTaskRunsOnce(t *testing.T) {
	runs := make([]int, 50)
	err := Each(t.Context(), 4, len(runs), func(_ context.Context, task, _ int) error { runs[task]++; return nil })
	if err != nil || !slices.Equal(runs, slices.Repeat([]int{1}, len(runs))) {
		t.Errorf("%v, %v", runs, err)
	}
}

func TestAPanicBecomesTheErrorAndStopsTheOthers(t *testing.T) {
	err := Each(t.Context(), 2, 100, func(ctx context.Context, task, _ int) error {
		if task == 1 {
			panic("out of range")
		}
		<-ctx.Done()
		if task > 1 {
			t.Errorf("task %d began", task)
		}
		return nil
	})
	if err == nil || !strings.Contains(err.Error(), "out of range") {
		t.Errorf("got %v", err)
	}
}
