// Package inmemory fits the whole model without files, for the library and for studies.
package inmemory

import (
	"context"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/parallel"
)

// A Plan says how long to sample, and what to keep.
type Plan struct {
	Chains  int
	Lengths []int // after warm-up: the chains stop at the first at which they have converged, or at the last
	Keep    int   // stored fields over all chains
	Pool    *parallel.Pool
}

// A Result is the stored draws, and each stage's rows as [chain][iteration].
type Result struct {
	predict.Fit
	Chains1, Chains2 [][][]float32
	Converged        bool
}

type chain struct {
	first        *sampler.Chain
	second       *sampler.Chain2
	rows1, rows2 [][]float32
	fields       map[int][]float32
}

// Fit samples both stages. plots may be nil.
func Fit(ctx context.Context, lidar, plots *dataset.Table, footprint dataset.Footprint, opt sampler.Options, plan Plan) (*Result, error) {
	if _, err := sampler.Check(lidar, plots, opt); err != nil {
		return nil, err
	}
	stage1, err := sampler.NewStage1(lidar, footprint, opt)
	if err != nil {
		return nil, err
	}
	r := &Result{Fit: predict.Fit{Stage1: stage1.Layout(), Sites: stage1.Sites()}}
	chains := make([]chain, plan.Chains)
	for k := range chains {
		chains[k] = chain{first: stage1.NewChain(k), fields: map[int][]float32{}}
	}
	var links *sampler.PlotSites
	if plots != nil {
		links = sampler.LocatePlots(r.Stage1, r.Sites, plots.X, plots.Y)
		stage2, err := sampler.NewStage2(r.Stage1, plots, links, opt)
		if err != nil {
			return nil, err
		}
		r.Stage2 = stage2.Layout()
		for k := range chains {
			chains[k].second = stage2.NewChain(k)
		}
	}
	var kept []int
	for i := 0; i < len(plan.Lengths) && !r.Converged; i++ {
		kept = sampler.Kept(plan.Lengths[i], (plan.Keep+plan.Chains-1)/plan.Chains)
		pool := parallel.NewPool(max(1, plan.Pool.Threads()/plan.Chains))
		if err := plan.Pool.Try(len(chains), func(k, _ int) error {
			return chains[k].advance(ctx, opt.Warmup, plan.Lengths[i], kept, links, pool)
		}); err != nil {
			return nil, err
		}
		r.judge(chains, plan.Pool)
	}
	r.store(chains, kept)
	r.Regional, err = predict.FitRegional(&r.Fit, plan.Pool)
	return r, err
}

func (c *chain) advance(ctx context.Context, warmup, length int, kept []int, links *sampler.PlotSites, pool *parallel.Pool) error {
	for i := range c.fields {
		if !slices.Contains(kept, i) {
			delete(c.fields, i)
		}
	}
	for i := c.first.Iteration() - warmup; i < length; i++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := c.first.Step(pool); err != nil {
			return err
		}
		if i < 0 {
			continue
		}
		c.rows1 = append(c.rows1, c.first.Row())
		if slices.Contains(kept, i) {
			c.fields[i] = c.first.Field()
		}
		if c.second != nil {
			row, err := c.second.Step(c.rows1[i], c.first.AtPlots(links))
			if err != nil {
				return err
			}
			c.rows2 = append(c.rows2, row)
		}
	}
	return nil
}

func (r *Result) judge(chains []chain, pool *parallel.Pool) {
	r.Chains1, r.Chains2 = nil, nil
	for _, c := range chains {
		r.Chains1, r.Chains2 = append(r.Chains1, c.rows1), append(r.Chains2, c.rows2)
	}
	r.Converged = sampler.Converged(r.Stage1, r.Chains1, pool) && (r.Stage2 == nil || sampler.Converged(r.Stage2, r.Chains2, pool))
}

func (r *Result) store(chains []chain, kept []int) {
	fields := sampler.FieldsInMemory{Sites: r.Sites}
	for _, c := range chains {
		for _, i := range kept {
			r.Rows1, fields.Draws = append(r.Rows1, c.rows1[i]), append(fields.Draws, c.fields[i])
			if c.second != nil {
				r.Rows2 = append(r.Rows2, c.rows2[i])
			}
		}
	}
	r.Fields = fields
}
