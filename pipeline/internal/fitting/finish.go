package fitting

import (
	"context"
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/host"
	"sfmap/internal/parallel"
	"sfmap/internal/summary"
	"sfmap/pipeline/internal/store"
)

// finish describes the fit that ends at this length, all of whose stage 1 is on disk.
func (f *Fitter) finish(ctx context.Context, length int) (m *store.Manifest, err error) {
	m = &store.Manifest{Key: f.Key(), Stage: f.stage, Layout1: f.stage1.Layout()}
	if m.SitesSum, err = f.Folder.WriteSites(f.stage, f.stage1.Sites()); err != nil {
		return nil, err
	}
	if m.Stage1, m.Summary.Seconds.Stage1, err = describe(f.chains, length, f.kept); err != nil {
		return nil, err
	}
	fit, err := f.Folder.Open(m)
	if err != nil {
		return nil, err
	}
	pool := parallel.NewPool(f.Threads)
	if m.Regional, err = f.regional(fit, pool); err != nil {
		return nil, err
	}
	if err := estimate(m, 1, m.Layout1, f.chains, length, pool); err != nil {
		return nil, err
	}
	if f.stage2 != nil {
		if err := f.finishStage2(ctx, fit, length, pool); err != nil {
			return nil, err
		}
	}
	f.summarize(m, length)
	return m, ctx.Err()
}

func describe(chains []*store.Chain, length int, kept func(k, length int) []int) (done []store.Finished, seconds float64, err error) {
	done = make([]store.Finished, len(chains))
	for k, c := range chains {
		if done[k], err = c.Finished(length, kept(k, length)); err != nil {
			return nil, 0, err
		}
		seconds += c.Seconds
	}
	return done, seconds, nil
}

// regional returns the long-range part of the factors, which depends on stage 1 alone and so outlives the plots.
func (f *Fitter) regional(fit *store.Fit, pool *parallel.Pool) (regional *predict.Regional, err error) {
	type note struct {
		Key      string            `json:"key"`
		Regional *predict.Regional `json:"regional"`
	}
	file, key := f.stage+"/regional.json", store.NewKey(store.ChainsObject(fit.Stage1)).String()
	if stored := store.ReadNote[note](f.Folder, file); stored.Key == key {
		return stored.Regional, nil
	}
	task := f.Progress.StartMinor("long ranges"+f.Label, 1)
	defer task.Done()
	if regional, err = predict.FitRegional(fit.Model, pool); err != nil {
		return nil, err
	}
	task.Add(1)
	return regional, f.Folder.WriteNote(file, note{key, regional})
}

func (f *Fitter) finishStage2(ctx context.Context, fit *store.Fit, length int, pool *parallel.Pool) (err error) {
	m, chains := fit.Manifest, f.followers
	m.Layout2, m.Pairs = f.stage2.Layout(), store.KeptDraws(m.Stage1)
	if m.Summary.FromStoredFields = !f.follows(); m.Summary.FromStoredFields {
		if chains, m.Pairs, err = f.cycle(ctx, fit, length); err != nil {
			return err
		}
	}
	if m.Stage2, m.Summary.Seconds.Stage2, err = describe(chains, length, func(int, int) []int { return nil }); err != nil {
		return err
	}
	m.Summary.Plots, m.Summary.Variables = f.data.Plots.Rows(), f.data.Plots.Names
	m.Summary.PlotFactors = f.options.PlotFactors
	for i := range m.Summary.Plots {
		if f.links.HasLiDAR(i) {
			m.Summary.PlotsFlown++
		}
	}
	return estimate(m, 2, m.Layout2, chains, length, pool)
}

func estimate(m *store.Manifest, stage int, layout *sampler.Layout, chains []*store.Chain, length int, pool *parallel.Pool) error {
	rows, err := firstRows(chains, length)
	if err != nil {
		return err
	}
	parameters := layout.Parameters()
	for i, s := range sampler.Summarize(layout, rows, pool) {
		p := parameters[i]
		m.Estimates = append(m.Estimates, summary.Estimate{
			Name: p.Name, Stage: stage, Derived: p.Derived, Monitored: p.Monitored, Converged: s.Converged(),
			Median: summary.Number(s.Median), Lower: summary.Number(s.Lower), Upper: summary.Number(s.Upper),
			Mean: summary.Number(s.Mean), SD: summary.Number(s.SD),
			RHat: summary.Number(s.RHat), ESSBulk: summary.Number(s.ESSBulk), ESSTail: summary.Number(s.ESSTail),
		})
	}
	return nil
}

func (f *Fitter) summarize(m *store.Manifest, length int) {
	s := &m.Summary
	s.Version, s.Kernel = host.Version, kernel.Name()
	s.Sites, s.Factors = len(f.stage1.Sites().X)+m.Layout1.Blank, f.options.Factors
	s.Chains, s.Warmup, s.Draws = f.mcmc.Chains, f.options.Warmup, length
	s.Iterations, s.Kept = s.Chains*(s.Warmup+length), len(store.KeptDraws(m.Stage1))

	s.Fit = m.Digest()

	s.Converged, s.MinESSBulk = true, summary.Number(math.Inf(1))
	for _, e := range m.Estimates {
		if !e.Monitored {
			continue
		}
		if s.Slowest == "" || e.ESSBulk < s.MinESSBulk {
			s.Slowest = e.Name
		}
		s.Converged = s.Converged && e.Converged
		s.MaxRHat, s.MinESSBulk = max(s.MaxRHat, e.RHat), min(s.MinESSBulk, e.ESSBulk)
	}
}
