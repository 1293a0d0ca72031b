package pipeline

import (
	"context"
	"errors"
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/regions"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/schedule"
)

// fitSizes returns the size of a run that fits a study with each of these numbers of factors, and maps nothing.
func fitSizes(cfg *config.Config, st *survey.Study, factors []int) schedule.RunSize {
	opt, sampled := samplerOptions(cfg, 0), samplingOf(cfg, st)
	plan := sampled.plan
	f := schedule.FitSize{
		Records: st.LiDAR.Rows(), Bands: len(st.LiDAR.Names), Covariates: len(st.LiDAR.CovariateNames),
		Missing: missing(st.LiDAR),
		Raster:  st.Footprint.Column != dataset.Footprint{}.Column, PlotFactors: opt.PlotFactors, Neighbors: opt.Neighbors,
		Chains: cfg.MCMC.Chains, Warmup: opt.Warmup, Keep: plan.Keep,
	}
	if f.Blended = cfg.Model.Blended(); f.Blended && blendsBands(cfg) {
		f.BlendedBands = f.Bands
	}
	records := int(float64(f.Records) / st.Share)
	switch most := regionSitesOf(cfg); {
	case st.Census != nil:
		f.Regions, records = regions.Expected(st.Census.Sites, most)
	case st.Share < 1 && most > 0 && plan.Blended && records > survey.Undivided(most):
		f.Regions, records = regions.Expected(records, most)
	case st.Share == 1:
		f.Unsampled = f.Records - sampled.LiDAR.Rows()
	default:
	}
	f.Records, f.Missing = records, int(float64(f.Missing)*float64(records)/float64(f.Records))
	if st.Plots != nil {
		f.Plots, f.Variables = st.Plots.Rows(), len(st.Plots.Names)
	}
	size := schedule.RunSize{Lengths: plan.Lengths(), UntilMaps: plan.UntilMaps}
	for _, f.Factors = range slices.Sorted(slices.Values(factors)) {
		size.Fits = append(size.Fits, f)
	}
	return size
}

// sizeOf returns the size of a job, with its maps or without them.
func sizeOf(p project, j *job, mapped bool) (size schedule.RunSize, err error) {
	_, factors, err := firstFits(p, j)
	if err != nil {
		return size, err
	}
	size = fitSizes(p.cfg, j.Study, factors)
	if mapped && j.Area != nil {
		size.Targets = mapTargets(p, j, size.Largest())
		size.Maps = schedule.MapSize{Pixels: j.Pixels.Inside, Layers: len(size.Targets)}
	}
	return size, nil
}

// affordJob refuses, before any sampling, a job that memory or the disk cannot hold.
func affordJob(p project, j *job, mapped bool) error {
	size, err := sizeOf(p, j, mapped)
	if err != nil {
		return err
	}
	return refuseTooLarge(p, size)
}

// mapTargets returns what will be mapped, before there is a fit to ask.
func mapTargets(p project, j *job, f schedule.FitSize) (targets []predict.Target) {
	for i := range f.Variables {
		targets = append(targets, predict.Target{Kind: predict.Variable, Index: i})
	}
	for i, name := range j.LiDAR.Names {
		if maps.WantsBand(p.cfg.Map, p.cfg.Plots != nil, name, j.Frame.Time) {
			targets = append(targets, predict.Target{Kind: predict.Band, Index: i})
		}
	}
	for k := 0; p.cfg.Map.Factors && k < f.Factors; k++ {
		targets = append(targets, predict.Target{Kind: predict.Factor, Index: k})
	}
	return targets
}

// refuseTooLarge refuses a run that cannot end even its first round, and warns of one that cannot end its last.
func refuseTooLarge(p project, s schedule.RunSize) error {
	first, last, memory := s.Shortest(), s.Likely(), host.Memory()
	var err error
	if need := s.Memory(first, p.threads); need > memory {
		err = message.Inputf("%s: the run needs about %s of memory, and this machine allows %s. Use fewer --threads, bands, "+
			"factors, neighbors or iterations, or a larger machine", p.cfg.File, message.Bytes(need), message.Bytes(memory))
	}
	stored := storedBytes(p)
	if err = errors.Join(err, refuseDisk(p, s.Disk(first), stored)); err != nil {
		return err
	}
	if s.Memory(last, p.threads) > memory || refuseDisk(p, s.Disk(last), stored) != nil {
		p.progress.Warnf("if the chains run long they need %s of memory and %s of disk, which is more than there is",
			message.Bytes(s.Memory(last, p.threads)), message.Bytes(s.Disk(last)))
	}
	return nil
}

// storedBytes returns the disk that earlier runs hold. It may all be of use to this one, which is given the benefit
// of the doubt: a run that fills the disk loses nothing.
func storedBytes(p project) float64 {
	return host.DiskUsed(p.out("fit")) + host.DiskUsed(p.out(drawsDir)) + host.DiskUsed(p.out("maps"))
}

// refuseDisk refuses to go on if the disk cannot take what is needed beyond what is stored.
func refuseDisk(p project, need, stored float64) error {
	if free := host.FreeDisk(p.cfg.Output.Dir); need-stored > free {
		return message.Inputf("%s: the run needs about %s more of disk, and %s are free. Choose another --out, lower "+
			"keep or iterations under [mcmc], or map less",
			p.cfg.Output.Dir, message.Bytes(need-stored), message.Bytes(free))
	}
	return nil
}

// measureRates times a few iterations and pixels of the job on this machine.
func measureRates(ctx context.Context, p project, j *job, s schedule.RunSize) (schedule.Rates, error) {
	trial := schedule.Trial{
		Data: dataOf(j.Study), Records: s.Largest().Sampled(), Options: samplerOptions(p.cfg, s.Largest().Factors),
		Keep: min(s.Largest().Keep, p.cfg.MCMC.Chains*s.Longest()), Blended: p.cfg.Model.Blended(), Targets: s.Targets,
	}
	if f := j.Footprint; s.Maps.Pixels > 0 {
		flown := float64(s.Largest().Records*max(s.Largest().Regions, 1)) * math.Abs(f.Column[0]*f.Row[1]-f.Column[1]*f.Row[0])
		trial.Flown = min(flown/(float64(s.Maps.Pixels)*j.Area.Grid.CellArea()), 1)
	}
	return schedule.Measure(ctx, trial)
}
