// Package model fits the two-stage spatial factor nearest-neighbour Gaussian process (SF-NNGP) to plain slices,
// and predicts from it. It is the model of the sfmap command, without files, coordinate systems or GDAL.
//
//	Stage 1   z(s) = X(s)'β_z + Λ_z w(s)          + ε_z(s)    LiDAR bands at many sites
//	Stage 2   y(s) = X(s)'β_y + Λ_y w(s) + Γ v(s) + ε_y(s)    forest variables on a few plots
//
// By default its predictions are blended with those of quantile forests, by weights that are learned on held-out
// data. A Table has no rasters, so unlike the command's forests these see each covariate at the place alone. Give
// the covariates' wider means as further columns if you have them.
//
// It builds without cgo. With cgo on amd64 it uses AVX2 or AVX-512, and is many times faster.
package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"sfmap/internal/engine"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host/parallel"
)

// Settings choose the model and the length of its chains. A zero field takes its default.
type Settings struct {
	Factors     int  // q; 5, or the number of bands if fewer
	PlotFactors int  // q_v; 0 leaves v out
	Neighbors   int  // m; 10
	Paper       bool // the paper's preset in place of the default one

	// CellSize is the side of the square, north-up cell that each site is the centre of. A place inside
	// a cell has that site's factors, as has a place within a metre of a site.
	CellSize float64

	Chains     int // 4
	Warmup     int // 200
	Iterations int // per chain after warm-up; by default until converged, or 10,000
	Keep       int // draws that predictions are made from; 200
	Seed       uint64
	Threads    int // one per processor; the results do not depend on it

	Linear bool // the SF-NNGP alone, without the forests; Paper implies it
	// UntilMaps stops the chains when the predictions are stable, as the command does by default. That is many times
	// sooner, and leaves the Parameters rough. The warm-up is then 12 by default.
	UntilMaps bool
}

// A Posterior is a fitted model. It is safe for concurrent use.
type Posterior struct {
	result    *fitting.Result
	converged bool
	predictor predict.Model
	pool      *parallel.Pool
}

// Fit samples the posterior. Without plots, which may be nil, it fits stage 1 alone.
// The plots should have every covariate that the LiDAR has.
func Fit(ctx context.Context, lidar, plots *Table, s Settings) (*Posterior, error) {
	if lidar == nil || min(s.Chains, s.Warmup, s.Iterations, s.Keep, s.Threads) < 0 || !(s.CellSize >= 0) {
		return nil, errors.New("model: the LiDAR is nil, or a setting is negative")
	}
	bands, err := lidar.records(s.Paper)
	if err != nil {
		return nil, fmt.Errorf("model: the LiDAR: %w", err)
	}
	variables, err := plots.records(s.Paper)
	if err != nil {
		return nil, fmt.Errorf("model: the plots: %w", err)
	}
	warmup := sfnngp.DefaultWarmup
	if s.UntilMaps {
		warmup = sfnngp.MapsWarmup
	}
	opt := sfnngp.Options{
		Factors: cmp.Or(s.Factors, min(fitting.DefaultFactors, len(bands.Names))), PlotFactors: s.PlotFactors,
		Neighbors: cmp.Or(s.Neighbors, fitting.DefaultNeighbors),
		Warmup:    cmp.Or(s.Warmup, warmup),
		Paper:     s.Paper, Triangular: s.Paper, JointTrend: s.Paper, Seed: s.Seed,
	}
	plan := fitting.Plan{
		Chains: cmp.Or(s.Chains, fitting.DefaultChains), Keep: cmp.Or(s.Keep, fitting.DefaultKeep),
		Iterations: s.Iterations, MaxIterations: fitting.DefaultMaxIterations, UntilMaps: s.UntilMaps,
	}
	footprint := dataset.Footprint{
		Column: [2]float64{s.CellSize, 0}, Row: [2]float64{0, -s.CellSize},
		Within: fitting.DefaultWithin,
	}
	plan.Blended = !s.Linear && !s.Paper && engine.Blends(bands, variables, footprint)
	data := fitting.Data{LiDAR: bands, Plots: variables, Footprint: footprint}
	p := &Posterior{pool: parallel.NewPool(s.Threads)}
	if p.result, err = fitting.InMemory(ctx, data, opt, plan, s.Threads); err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	p.converged = p.result.ParametersConverged(p.pool)
	if s.UntilMaps {
		p.converged = p.result.MapError <= sfnngp.MaxMapError
	}
	parts, err := learn(ctx, &p.result.Fit, data, s, p.pool)
	if err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	if p.predictor, err = NewPredictor(parts); err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	return p, nil
}

// learn returns the SF-NNGP alone, or by default with the plot model and the site model.
func learn(ctx context.Context, fit *sfnngp.Fit, data fitting.Data, s Settings, pool *parallel.Pool) (*engine.Parts, error) {
	if s.Linear || s.Paper {
		return &engine.Parts{Linear: fit}, nil
	}
	job := engine.Job{Linear: fit, LiDAR: data.LiDAR, Plots: data.Plots, Bands: true, Seed: s.Seed, Pool: pool}
	return Learn(ctx, job)
}

// Converged reports whether R-hat is at most 1.01, and the bulk ESS at least 400, for all that predictions depend on.
// With UntilMaps it reports whether their Monte Carlo error is at most 5% of their standard deviation.
func (p *Posterior) Converged() bool { return p.converged }

// An Estimate describes a distribution. Lower and Upper bound its central 95%.
type Estimate struct {
	Median, Lower, Upper, Mean, SD float64
}

// A Parameter is named and scaled as in the command's parameters.csv.
type Parameter struct {
	Name string
	Estimate
	RHat, ESSBulk, ESSTail float64
}

// Parameters summarises the sampled parameters of both stages.
func (p *Posterior) Parameters() []Parameter {
	var list []Parameter
	add := func(layout *sfnngp.Layout, chains [][][]float32) {
		parameters := layout.Parameters()
		for i, s := range sfnngp.Summarize(layout, chains, p.pool) {
			if !parameters[i].Derived {
				estimate := Estimate{s.Median, s.Lower, s.Upper, s.Mean, s.SD}
				list = append(list, Parameter{parameters[i].Name, estimate, s.RHat, s.ESSBulk, s.ESSTail})
			}
		}
	}
	add(p.result.Stage1, p.result.Chains1)
	if p.result.Stage2 != nil {
		add(p.result.Stage2, p.result.Chains2)
	}
	return list
}

// Predict returns the predictive distribution of the named variable, or else band, at each row of a table
// that has the covariates. It is in the data's own units, and includes the noise.
func (p *Posterior) Predict(name string, at *Table) ([]Estimate, error) {
	target, ok := p.target(name)
	if !ok || at == nil {
		return nil, fmt.Errorf("model: there is no variable or band %q, or no table to predict at", name)
	}
	records, err := at.records(false)
	if err != nil {
		return nil, fmt.Errorf("model: the places: %w", err)
	}
	estimates := make([]Estimate, len(at.X))
	places := records.Places()
	if err := p.predictor.Each(places, []predict.Target{target}, predict.Options{}, func(place, _ int, m predict.Distribution) {
		e := &estimates[place]
		e.Lower, e.Median, e.Upper = predict.Interval(m)
		e.Mean, e.SD = m.Moments()
	}); err != nil {
		return nil, fmt.Errorf("model: %w", err)
	}
	return estimates, nil
}

func (p *Posterior) target(name string) (predict.Target, bool) {
	named := func(o sfnngp.Outcome) bool { return o.Name == name }
	if p.result.Stage2 != nil {
		if i := slices.IndexFunc(p.result.Stage2.Outcomes, named); i >= 0 {
			return predict.Target{Kind: predict.Variable, Index: i}, true
		}
	}
	i := slices.IndexFunc(p.result.Stage1.Outcomes, named)
	return predict.Target{Kind: predict.Band, Index: i}, i >= 0
}
