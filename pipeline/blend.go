package pipeline

import (
	"context"
	"time"

	"sfmap/internal/config"
	"sfmap/internal/engine"
	"sfmap/internal/engine/sitemodel"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/model"
	"sfmap/pipeline/internal/store"
)

// blendJob returns what the fit's blend is to be learned from, and the key of that.
// The key is empty under a preset that has no blend.
func blendJob(p project, data sampling, frame survey.Frame, fit *store.Fit) (job engine.Job, key string, err error) {
	if fit.Time, fit.Borrowed = frame.Time, nil; !p.cfg.Model.Blended() {
		return job, "", nil
	}
	job = engine.Job{
		Linear: fit.Posterior, LiDAR: data.whole, Plots: data.Plots, Thinned: data.thinned(),
		Seed: p.cfg.MCMC.Seed, Pool: parallel.NewPool(p.threads),
	}
	job.Time = frame.Time
	lent, err := borrow(p)
	if err != nil {
		return job, "", err
	}
	if lent != nil {
		job.Borrowed, fit.Borrowed = lent.modelIn(frame.CRS), &lent.Borrowed
	}
	job.Bands = blendsBands(p.cfg)
	if job.LiDAR.Empty() {
		return job, fit.BlendKey(job), nil
	}
	x, y := sitemodel.TrainingPlaces(job.Linear, job.Seed)
	if job.Rasters, err = survey.SampleRasters(p.cfg, frame, fit.Covariates(), x, y); err != nil {
		return job, "", err
	}
	return job, fit.BlendKey(job), nil
}

// blendsBands reports whether the site model is to learn the bands.
func blendsBands(cfg *config.Config) bool { return cfg.Plots == nil || len(cfg.Map.Bands) > 0 }

// settleBlend gives the fit the blend that the configuration asks for, or none, and reports whether it had just that.
func settleBlend(ctx context.Context, p project, j *job, data sampling, fit *store.Fit) (unchanged bool, err error) {
	start := time.Now()
	in, key, err := blendJob(p, data, j.Frame, fit)
	if err != nil {
		return false, err
	}
	if unchanged = fit.HasBlend(key); !unchanged {
		if err := learnBlend(ctx, p, fit, in, key); err != nil {
			return false, err
		}
		if fit.Summary.Seconds.Blend = 0; key != "" {
			fit.Summary.Seconds.Blend = time.Since(start).Seconds()
		}
	}
	if fit.Blend != nil {
		tell(j.remarks(p), message.Log{Notices: fit.Blend.Notices})
	}
	return unchanged, warnOfLoan(p, j, fit)
}

func learnBlend(ctx context.Context, p project, fit *store.Fit, in engine.Job, key string) error {
	if key == "" {
		return fit.SetBlend(key, nil)
	}
	parts, err := learnForests(ctx, p, in)
	if err != nil {
		return err
	}
	return fit.SetBlend(key, parts)
}

// learnForests is model.Learn, with its progress shown.
func learnForests(ctx context.Context, p project, in engine.Job) (*engine.Parts, error) {
	const steps = 20
	task, done := p.progress.Start("forests", steps), 0
	defer task.Done()
	in.Progress = func(share float64) {
		task.Add(int(share*steps) - done)
		done = int(share * steps)
	}
	return model.Learn(ctx, in)
}

// explainRefit says why a fit that an earlier release stored is about to be replaced.
func explainRefit(p project, c *chains) {
	m, err := p.folder.Manifest()
	if err != nil || m.Summary.Version == host.Version || m.Summary.Settings == nil {
		return
	}
	const still = "`sfmap map`, `predict` and `zonal` use a stored fit as it is"
	switch {
	case m.Blend == nil && p.cfg.Model.Blended() && m.Summary.Settings.Model.Preset == config.PresetDefault:
		p.progress.Noticef("the stored fit is refitted: it was made by sfmap %s, whose default model is now preset = \"linear\" "+
			"under [model]. The default now blends that model with a random forest. %s", m.Summary.Version, still)
	case !c.storage.Accepts(m):
		p.progress.Noticef("the stored fit is refitted: it was made by sfmap %s, and the sampler, the data or the settings "+
			"have changed since. %s", m.Summary.Version, still)
	default:
	}
}
