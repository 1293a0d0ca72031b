package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"sfmap/internal/budget"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/progress"
	"sfmap/pipeline/internal/fitting"
	"sfmap/pipeline/internal/maps"
)

// sizes describes a run to the budget.
type sizes struct {
	fits    []budget.Fit // one, or one for each candidate number of factors, the largest last
	maps    budget.Maps
	targets []predict.Target
	lengths []int // that the rounds may reach
}

func (s sizes) largest() budget.Fit { return s.fits[len(s.fits)-1] }

func (s sizes) memory(length, threads int) float64 {
	memory := s.largest().Memory(length, threads)
	if s.maps.Layers > 0 {
		memory = max(memory, s.maps.Memory(s.largest(), threads))
	}
	return memory
}

func (s sizes) disk(length int) float64 {
	bytes := s.maps.Disk()
	for _, f := range s.fits {
		bytes += f.Disk(length)
	}
	return bytes
}

// factorChoices returns the data and the numbers of factors of the fits that the job needs first.
func (r *Run) factorChoices(j *job) (fitting.Data, []int, error) {
	if r.Config.Model.AutoFactors {
		return r.candidates(j.Study)
	}
	return dataOf(j.Study), []int{j.factors}, nil
}

func (r *Run) sizesOf(j *job, mapped bool) (s sizes, err error) {
	_, choices, err := r.factorChoices(j)
	if err != nil {
		return s, err
	}
	mcmc, opt := r.Config.MCMC, r.options(0)
	f := budget.Fit{
		Records: j.LiDAR.Rows(), Bands: len(j.LiDAR.Names), Covariates: len(j.LiDAR.CovariateNames), Missing: missing(j.LiDAR),
		Raster: j.Footprint.Column != dataset.Footprint{}.Column, PlotFactors: opt.PlotFactors, Neighbors: opt.Neighbors,
		Chains: mcmc.Chains, Warmup: opt.Warmup, Keep: mcmc.Keep,
	}
	if j.Plots != nil {
		f.Plots, f.Variables = j.Plots.Rows(), len(j.Plots.Names)
	}
	for _, f.Factors = range slices.Sorted(slices.Values(choices)) {
		s.fits = append(s.fits, f)
	}
	s.lengths = fitting.Lengths(mcmc)
	if mapped && j.Area != nil {
		s.targets = r.mapTargets(j, f)
		s.maps = budget.Maps{Pixels: j.Pixels.Inside, Layers: len(s.targets)}
	}
	return s, nil
}

// mapTargets returns what will be mapped, before there is a fit to ask.
func (r *Run) mapTargets(j *job, f budget.Fit) (targets []predict.Target) {
	for i := range f.Variables {
		targets = append(targets, predict.Target{Kind: predict.Variable, Index: i})
	}
	for i, name := range j.LiDAR.Names {
		if maps.WantsBand(r.Config.Map, j.Plots != nil, name) {
			targets = append(targets, predict.Target{Kind: predict.Band, Index: i})
		}
	}
	for k := 0; r.Config.Map.Factors && k < f.Factors; k++ {
		targets = append(targets, predict.Target{Kind: predict.Factor, Index: k})
	}
	return targets
}

// refuseTooLarge refuses a run that cannot end even its first round, and warns of one that cannot end its last.
func (r *Run) refuseTooLarge(s sizes) error {
	first, last, memory := s.lengths[0], s.lengths[len(s.lengths)-1], host.Memory()
	var err error
	if need := s.memory(first, r.Threads); need > memory {
		err = message.Inputf("%s: the run needs about %s of memory, and this machine allows %s. Use fewer --threads, bands, "+
			"factors, neighbors or iterations, or a larger machine", r.Config.File, progress.Bytes(need), progress.Bytes(memory))
	}
	stored := r.storedBytes()
	if err = errors.Join(err, r.refuseDisk(s.disk(first), stored)); err != nil {
		return err
	}
	if s.memory(last, r.Threads) > memory || r.refuseDisk(s.disk(last), stored) != nil {
		r.Progress.Warnf("if the chains run to max_iterations they need %s of memory and %s of disk, which is more than there is",
			progress.Bytes(s.memory(last, r.Threads)), progress.Bytes(s.disk(last)))
	}
	return nil
}

// storedBytes returns the disk that earlier runs hold. It may all be of use to this one, which is given the benefit
// of the doubt: a run that fills the disk loses nothing.
func (r *Run) storedBytes() float64 {
	return host.DiskUsed(r.out("fit")) + host.DiskUsed(r.out(drawsDir)) + host.DiskUsed(r.out("maps"))
}

func (r *Run) refuseDisk(need, stored float64) error {
	if free := host.FreeDisk(r.Config.Output.Dir); need-stored > free {
		return message.Inputf("%s: the run needs about %s more of disk, and %s are free. Choose another --out, lower keep or iterations "+
			"under [mcmc], or map less", r.Config.Output.Dir, progress.Bytes(need-stored), progress.Bytes(free))
	}
	return nil
}

func (r *Run) measure(ctx context.Context, j *job, s sizes) (budget.Rates, error) {
	keep := min(r.Config.MCMC.Keep, r.Config.MCMC.Chains*s.lengths[len(s.lengths)-1])
	return budget.Measure(ctx, j.LiDAR, j.Plots, j.Footprint, r.options(s.largest().Factors), keep, s.targets)
}

// samplingSeconds returns the core-seconds of all chains of both stages, at the largest fit's rates.
func (s sizes) samplingSeconds(rates budget.Rates, length int) float64 {
	f := s.largest()
	return float64(len(s.fits)*f.Chains) * (float64(f.Warmup+length)*rates.Stage1 + float64(length)*rates.Stage2)
}

// Check reads and checks all inputs, and returns what it found and what a run will need. It returns what it found
// with an error too, and writes nothing.
func (r *Run) Check(ctx context.Context) (string, error) {
	var text strings.Builder
	j, err := r.loadJob(ctx)
	for i := 0; j.Study != nil && i < len(j.Found); i++ {
		text.WriteString(strings.TrimRight(j.Found[i].String(), "\n") + "\n")
	}
	if err != nil {
		return text.String(), err
	}
	if j.Unmappable != nil {
		r.Progress.Warnf("%v", j.Unmappable)
	}
	s, err := r.sizesOf(j, true)
	if err != nil {
		return text.String(), err
	}
	if err := r.refuseTooLarge(s); err != nil {
		return text.String(), err
	}
	rates, err := r.measure(ctx, j, s)
	if err != nil {
		return text.String(), err
	}
	return text.String() + r.expectation(s, rates), nil
}

func (r *Run) expectation(s sizes, rates budget.Rates) string {
	f, first, last := s.largest(), s.lengths[0], s.lengths[len(s.lengths)-1]
	span := func(of func(length int) string) string {
		if of(first) == of(last) {
			return of(first)
		}
		return of(first) + " to " + of(last)
	}
	factors, draws := fmt.Sprint(f.Factors), span(progress.Count)
	if len(s.fits) > 1 {
		factors = fmt.Sprintf("the best of %d to %d", s.fits[0].Factors, f.Factors)
	}
	if first < last {
		draws += " (until converged)"
	}
	threads := float64(r.Threads)
	time := span(func(n int) string { return progress.Duration(rates.SetUp + s.samplingSeconds(rates, n)/threads) }) + " to fit"
	if s.maps.Layers > 0 {
		time += ", " + progress.Duration(rates.Pixel*float64(s.maps.Pixels)/threads) + " to map"
	}
	return fmt.Sprintf("Model\n  factors: %s; neighbours: %d; preset: %s\n  chains: %d, each with %s iterations of warm-up and %s draws\n"+
		"Expect, with --threads %d\n  time: about %s\n  memory: about %s\n  disk: about %s\n",
		factors, f.Neighbors, r.Config.Model.Preset, f.Chains, progress.Count(f.Warmup), draws, r.Threads, time,
		span(func(n int) string { return progress.Bytes(s.memory(n, r.Threads)) }),
		span(func(n int) string { return progress.Bytes(s.disk(n)) }))
}
