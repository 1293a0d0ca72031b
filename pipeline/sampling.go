package pipeline

import (
	"sfmap/internal/config"
	"sfmap/internal/engine"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/engine/sitemodel"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
)

// A sampling is what the chains are run on, and for how long.
type sampling struct {
	fitting.Data
	plan  fitting.Plan
	whole *dataset.Table // the LiDAR, of which Data has all or the records that the site model needs
}

func (s sampling) thinned() bool { return s.LiDAR != s.whole }

func samplingOf(cfg *config.Config, st *survey.Study) sampling {
	mcmc := cfg.MCMC
	s := sampling{Data: dataOf(st), whole: st.LiDAR, plan: fitting.Plan{
		Chains: mcmc.Chains, Iterations: mcmc.Iterations, MaxIterations: mcmc.MaxIterations, Keep: mcmc.Keep,
		UntilMaps: mcmc.Until == config.UntilMaps,
		Blended:   cfg.Model.Blended() && engine.Blends(st.LiDAR, st.Plots, st.Footprint),
	}}
	if !s.plan.Blended && !mcmc.KeepGiven {
		s.plan.Keep = fitting.DefaultKeep
	}
	if s.plan.Blended && s.plan.UntilMaps && !cfg.Map.Factors {
		if needed := sitemodel.Needed(st.LiDAR, st.Footprint, st.Plots); needed != nil {
			s.LiDAR = st.LiDAR.Subset(needed)
		}
	}
	return s
}

func dataOf(st *survey.Study) fitting.Data {
	return fitting.Data{LiDAR: st.LiDAR, Plots: st.Plots, Footprint: st.Footprint}
}

// samplerOptions returns the sampler's settings for q factors.
func samplerOptions(cfg *config.Config, q int) sfnngp.Options {
	model, warmup := cfg.Model, sfnngp.DefaultWarmup
	if cfg.MCMC.Until == config.UntilMaps {
		warmup = sfnngp.MapsWarmup
	}
	opt := sfnngp.Options{
		Factors: q, Neighbors: model.Neighbors, Warmup: cfg.MCMC.WarmupOr(warmup),
		Paper: model.Paper(), Triangular: model.Triangular(), JointTrend: model.JointTrend(),
		Range: model.Range, BetaVariance: model.BetaVariance, Seed: cfg.MCMC.Seed,
	}
	if cfg.Plots != nil {
		opt.PlotFactors = model.PlotFactors
	}
	return opt
}

// dataKey returns a digest of the data and the model, but for its number of factors.
func dataKey(cfg *config.Config, st *survey.Study) string {
	options := samplerOptions(cfg, 0)
	options.Warmup = cfg.MCMC.WarmupOr(store.FirstWarmup) // a change of the default must not outdate stored fits
	key := store.DataKey(dataOf(st), options)
	if st.Census != nil {
		return store.NewKey(key, st.Census.Checksum).String()
	}
	return key
}
