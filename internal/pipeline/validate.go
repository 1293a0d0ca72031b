package pipeline

import (
	"context"

	"sfmap/internal/fault"
	"sfmap/internal/fitting"
	"sfmap/internal/progress"
	"sfmap/internal/study"
)

func (r *Run) candidates(*study.Study) (fitting.Data, []int, error) {
	return fitting.Data{}, nil, fault.Inputf("%s: give factors under [model] as a number", r.Config.File)
}

func (r *Run) chooseFactors(_ context.Context, st *study.Study, _ progress.Reporter) (q int, why string, err error) {
	_, _, err = r.candidates(st)
	return 0, "", err
}
