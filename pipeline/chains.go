package pipeline

import (
	"context"
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host"
	"sfmap/internal/host/parallel"
	"sfmap/pipeline/internal/store"
)

// chains are those of one model, in the output folder.
type chains struct {
	*fitting.Fitter
	storage *store.Storage
	folder  store.Folder
	plan    fitting.Plan
	options sfnngp.Options

	unsampled int // sites that stage 1 does not need
}

// newChains prepares a fit of q factors. It reads and writes no file. The label follows the names of its tasks.
func newChains(p project, s sampling, q int, label string) *chains {
	c := &chains{folder: p.folder, plan: s.plan, options: samplerOptions(p.cfg, q), unsampled: s.whole.Rows() - s.LiDAR.Rows()}
	data := s.Data
	c.storage = p.folder.Storage(data, c.options, c.plan)
	if data.LiDAR.Rows() >= preparedFrom {
		c.storage.Mappings = p.mappings
	}
	c.Fitter = fitting.New(data, c.options, c.plan, fitting.Resources{
		Storage: c.storage, Threads: p.threads, Checkpoint: p.checkpoint, Progress: p.progress, Label: label,
	})
	return c
}

// finish returns the finished fit if these chains made it. Otherwise it samples whatever they lack, and returns a fit
// that is not yet committed.
func (c *chains) finish(ctx context.Context) (fit *store.Fit, reused bool, err error) {
	if fit := c.storage.Current(); fit != nil {
		return fit, true, nil
	}
	result, err := c.Run(ctx)
	if err != nil {
		return nil, false, err
	}
	m, err := c.storage.Describe(result)
	if err != nil {
		return nil, false, err
	}
	pool := parallel.NewPool(c.Threads)
	m.Estimates = estimates(result.Stage1, result.Chains1, pool)
	if result.Stage2 != nil {
		m.Estimates = append(m.Estimates, estimates(result.Stage2, result.Chains2, pool)...)
	}
	c.count(&m.Summary, result)
	judgeParameters(&m.Summary, m.Estimates)
	m.Summary.MapError, m.Summary.Converged = store.Number(result.MapError), m.Summary.ParametersConverged
	if c.plan.UntilMaps {
		m.Summary.Converged = result.MapError <= sfnngp.MaxMapError
	}
	if fit, err = c.folder.Open(m); err != nil {
		return nil, false, err
	}
	return fit, false, ctx.Err()
}

// count fills in the sizes of the data and of the chains.
func (c *chains) count(s *store.Summary, r *fitting.Result) {
	s.Version, s.Kernel = host.Version, kernel.Name()
	s.Sites, s.SitesSampled, s.Factors = len(r.Sites.X)+r.Stage1.Blank+c.unsampled, len(r.Sites.X), c.options.Factors
	s.Chains, s.Warmup, s.Draws = c.plan.Chains, c.options.Warmup, len(r.Chains1[0])
	s.Iterations, s.Kept = s.Chains*(s.Warmup+s.Draws), len(r.Rows1)
	if r.Stage2 == nil {
		return
	}
	s.Plots, s.PlotsFlown, s.PlotFactors, s.FromStoredFields = r.Stage2.Plots, r.PlotsWithLiDAR, c.options.PlotFactors, r.Cycled
	for _, o := range r.Stage2.Outcomes {
		s.Variables = append(s.Variables, o.Name)
	}
}

// estimates summarises each parameter of a stage, from its rows as [chain][iteration].
func estimates(layout *sfnngp.Layout, rows [][][]float32, pool *parallel.Pool) (list []store.Estimate) {
	parameters := layout.Parameters()
	for i, s := range sfnngp.Summarize(layout, rows, pool) {
		p := parameters[i]
		list = append(list, store.Estimate{
			Name: p.Name, Stage: layout.Stage, Derived: p.Derived, Monitored: p.Monitored, Converged: s.Converged(),
			Median: store.Number(s.Median), Lower: store.Number(s.Lower), Upper: store.Number(s.Upper),
			Mean: store.Number(s.Mean), SD: store.Number(s.SD),
			RHat: store.Number(s.RHat), ESSBulk: store.Number(s.ESSBulk), ESSTail: store.Number(s.ESSTail),
		})
	}
	return list
}

// judgeParameters fills in the worst diagnostics of the parameters that convergence waits for.
func judgeParameters(s *store.Summary, estimates []store.Estimate) {
	s.ParametersConverged, s.MinESSBulk = true, store.Number(math.Inf(1))
	for _, e := range estimates {
		if !e.Monitored {
			continue
		}
		if s.Slowest == "" || e.ESSBulk < s.MinESSBulk {
			s.Slowest = e.Name
		}
		s.ParametersConverged = s.ParametersConverged && e.Converged
		s.MaxRHat, s.MinESSBulk = max(s.MaxRHat, e.RHat), min(s.MinESSBulk, e.ESSBulk)
	}
}
