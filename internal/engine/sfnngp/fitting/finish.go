package fitting

import (
	"context"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/parallel"
)

// A Result is a finished fit.
type Result struct {
	sfnngp.Fit                     // the kept draws, which predictions are made from
	Chains1, Chains2 [][][]float32 // each stage's rows, as [chain][iteration]
	PlotsWithLiDAR   int
	MapError         float64 // see sfnngp.MapError

	Stored1, Stored2 []Chain // the chains in the Storage, which may be longer than the fit
	Kept             [][]int // for each chain of stage 1, the rows that have their fields in the Fit
	Pairs            []Draw  // for each of those fields, the draw of stage 2 that was made from it
	Cycled           bool    // stage 2 cycled through the stored fields, and did not follow every draw
}

// A Draw is a row of a chain. Both count from 0.
type Draw struct {
	Chain int `json:"chain"`
	Row   int `json:"row"`
}

// ParametersConverged reports whether every monitored parameter has converged, in both stages.
func (r *Result) ParametersConverged(pool *parallel.Pool) bool {
	return sfnngp.Converged(r.Stage1, r.Chains1, pool) && (r.Stage2 == nil || sfnngp.Converged(r.Stage2, r.Chains2, pool))
}

// finish gathers the fit that ends at this length, all of whose stage 1 is in the storage.
func (f *Fitter) finish(ctx context.Context, length int) (r *Result, err error) {
	r = &Result{Fit: sfnngp.Fit{Stage1: f.stage1.Layout(), Sites: f.stage1.Sites()}, Stored1: f.chains}
	if r.Chains1, err = firstRows(f.chains, length); err != nil {
		return nil, err
	}
	var draws []Draw
	for k := range f.chains {
		r.Kept = append(r.Kept, f.plan.kept(k, length))
		for _, row := range r.Kept[k] {
			draws = append(draws, Draw{k, row})
		}
	}
	kept, err := f.Storage.Keep(f.chains, length, r.Kept)
	if err != nil {
		return nil, err
	}
	r.Fields, r.Rows1 = kept.Fields(), pick(r.Chains1, draws)
	if !f.plan.Blended && r.Stage1.Factors > 0 {
		if r.Regional, err = kept.Regional(func() (*sfnngp.Regional, error) { return f.learnRegional(&r.Fit) }); err != nil {
			return nil, err
		}
	}
	if f.stage2 != nil {
		if err := f.finishStage2(ctx, r, kept, draws); err != nil {
			return nil, err
		}
	}
	r.MapError = max(f.mapError(r.Stage1, r.Chains1), f.mapError(r.Stage2, r.Chains2))
	return r, ctx.Err()
}

func (f *Fitter) learnRegional(fit *sfnngp.Fit) (*sfnngp.Regional, error) {
	task := f.Progress.StartMinor("long ranges"+f.Label, 1)
	defer task.Done()
	defer task.Add(1)
	return sfnngp.FitRegional(fit, parallel.NewPool(f.Threads))
}

// finishStage2 adds stage 2 to a result that has the given draws of stage 1.
func (f *Fitter) finishStage2(ctx context.Context, r *Result, kept Kept, draws []Draw) (err error) {
	length := len(r.Chains1[0])
	r.Stage2, r.Stored2, r.Pairs = f.stage2.Layout(), f.followers, draws
	if r.Cycled = !f.follows(); r.Cycled {
		if r.Stored2, r.Pairs, err = f.cycle(ctx, kept, r.Rows1, length); err != nil {
			return err
		}
	}
	if r.Chains2, err = firstRows(r.Stored2, length); err != nil {
		return err
	}
	r.Rows2 = pick(r.Chains2, r.Pairs)
	for i := range f.data.Plots.Rows() {
		if f.plotSites.HasLiDAR(i) {
			r.PlotsWithLiDAR++
		}
	}
	return nil
}

func pick(chains [][][]float32, draws []Draw) [][]float32 {
	rows := make([][]float32, len(draws))
	for i, d := range draws {
		rows[i] = chains[d.Chain][d.Row]
	}
	return rows
}
