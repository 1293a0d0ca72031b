package parallel

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestEveryTaskRunsOnce(t *testing.T) {
	for _, pool := range []*Pool{nil, NewPool(3)} {
		runs := make([]int, 100)
		pool.Do(len(runs), func(task, worker int) { runs[task] += 1 + worker/pool.Threads() })
		if slices.Min(runs) != 1 || slices.Max(runs) != 1 {
			t.Errorf("%d threads: %v", pool.Threads(), runs)
		}
	}
}

func TestFailuresReachTheCaller(t *testing.T) {
	want := errors.New("task 7")
	err := NewPool(3).Try(20, func(task, _ int) error { return map[int]error{7: want}[task] })
	if !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "broken") {
			t.Errorf("recovered %q", cause)
		}
	}()
	NewPool(3).Do(20, func(int, int) { panic("broken") })
}
