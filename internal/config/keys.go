package config

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp/fitting"
)

// Limits on settings that the model's own limits do not cover.
const (
	MaxFileSize   = 1 << 20
	MaxChains     = 256
	MaxIterations = 10_000_000
	MaxKeep       = 100_000
)

// A key is one setting: its name, and how to check a value and store it.
type key struct {
	name string // section.key
	set  func(value) error
}

func bind[T any](name string, field *T, parse func(value) (T, error)) key {
	return key{name, func(v value) error {
		parsed, err := parse(v)
		if err == nil {
			*field = parsed
		}
		return err
	}}
}

func defaults() *Config {
	return &Config{
		LiDAR: LiDAR{Sensitivity: DefaultSensitivity},
		Plots: &Plots{Within: fitting.DefaultWithin},
		Model: Model{Preset: PresetDefault, Neighbors: fitting.DefaultNeighbors},
		MCMC: MCMC{
			Chains: fitting.DefaultChains, Seed: 1, MaxIterations: fitting.DefaultMaxIterations,
		},
		Map:    Map{Resolution: 30, Level: DefaultLevel},
		Output: Output{Dir: "out"},
	}
}

// Keys returns the name of every setting, as section.key.
func Keys() []string {
	var names []string
	for _, k := range defaults().keys() {
		names = append(names, k.name)
	}
	return names
}

func (c *Config) keys() []key {
	return slices.Concat([]key{c.pathsKey("lidar.path", &c.LiDAR.Paths)}, c.LiDAR.keys(), c.Plots.keys(),
		c.Model.keys(), c.MCMC.keys(), c.Map.keys(), []key{
			c.pathsKey("covariates.rasters", &c.Covariates.Rasters),
			c.pathsKey("covariates.scenes", &c.Covariates.Scenes),
			bind("covariates.landsat", &c.Covariates.Landsat, value.path),
			bind("covariates.columns", &c.Covariates.Columns, value.names),
			bind("covariates.missing", &c.Covariates.Missing, perOutcome(value.numbers)),
			bind("covariates.categorical", &c.Covariates.Categorical, value.names),
			bind("covariates.mosaic", &c.Covariates.Mosaic, optional(value.boolean)),
			bind("covariates.footprint", &c.Covariates.Footprint, optional(between(0, 1e4))),
			bind("time.years", &c.Time.Years, value.years),
			bind("output.dir", &c.Output.Dir, value.outputPath),
		})
}

func (s *Source) keys(section string) []key {
	transform := oneOf(dataset.Auto, dataset.None, dataset.Sqrt, dataset.Log)
	return []key{
		bind(section+".transform", &s.Transform, perOutcome(transform)),
		bind(section+".bounds", &s.Bounds, perOutcome(value.limits)),
		bind(section+".covariates", &s.Covariates, perOutcome(value.names)),
		bind(section+".crs", &s.CRS, value.crs),
		bind(section+".x", &s.X, value.text),
		bind(section+".y", &s.Y, value.text),
		bind(section+".layer", &s.Layer, value.text),
		bind(section+".encoding", &s.Encoding, value.text),
		bind(section+".decimal", &s.Decimal, oneOf(".", ",")),
		bind(section+".missing", &s.Missing, value.numbers),
		bind(section+".where", &s.Where, value.condition),
	}
}

func (l *LiDAR) keys() []key {
	return append([]key{
		bind("lidar.bands", &l.Bands, someNames(dataset.MaxBands)),
		bind("lidar.plot_waveforms", &l.PlotWaveforms, value.path),
		bind("lidar.region", &l.Region, value.extent),
		bind("lidar.sensitivity", &l.Sensitivity, between(0, 1)),
	}, l.Source.keys("lidar")...)
}

func (p *Plots) keys() []key {
	return append([]key{
		bind("plots.path", &p.Path, value.path),
		bind("plots.fit", &p.Fit, value.outputPath),
		bind("plots.variables", &p.Variables, someNames(dataset.MaxVariables)),
		bind("plots.units", &p.Units, byName(value.text)),
		bind("plots.sum_by", &p.SumBy, someNames(8)),
		bind("plots.compute", &p.Compute, byName(value.formula)),
		bind("plots.split_by", &p.SplitBy, value.text),
		bind("plots.parts", &p.Parts, byName(someNames(dataset.MaxVariables))),
		bind("plots.shared_error", &p.SharedError, byName(value.relativeError)),
		bind("plots.year", &p.Year, value.text),
		bind("plots.weight", &p.Weight, value.text),
		bind("plots.strata", &p.Strata, value.text),
		bind("plots.cluster", &p.Cluster, value.text),
		bind("plots.within", &p.Within, between(0, 1e4)),
	}, p.Source.keys("plots")...)
}

func (m *Model) keys() []key {
	return []key{
		bind("model.preset", &m.Preset, oneOf(PresetDefault, PresetLinear, PresetPaper)),
		bind("model.loadings", &m.Loadings, oneOf(LoadingsFree, LoadingsTriangular)),
		bind("model.trend", &m.Trend, oneOf(TrendLeastSquares, TrendJoint)),
		{"model.factors", m.setFactors},
		bind("model.plot_factors", &m.PlotFactors, whole[int](0, dataset.MaxFactors)),
		bind("model.neighbors", &m.Neighbors, whole[int](1, dataset.MaxNeighbors)),
		bind("model.range", &m.Range, value.bounds),
		bind("model.beta_variance", &m.BetaVariance, between(1e-12, 1e12)),
	}
}

func (m *Model) setFactors(v value) (err error) {
	if _, err := oneOf("auto")(v); err == nil {
		m.AutoFactors = true
		return nil
	}
	if m.Factors, err = whole[int](1, dataset.MaxFactors)(v); err != nil {
		return v.wants(`a whole number from 1 to %d, or "auto"`, dataset.MaxFactors)
	}
	return nil
}

func (m *MCMC) keys() []key {
	return []key{
		bind("mcmc.chains", &m.Chains, whole[int](1, MaxChains)),
		bind("mcmc.seed", &m.Seed, whole[uint64](0, math.MaxInt64)),
		bind("mcmc.until", &m.Until, oneOf(UntilMaps, UntilParameters)),
		bind("mcmc.warmup", &m.Warmup, optional(whole[int](0, MaxIterations))),
		bind("mcmc.iterations", &m.Iterations, whole[int](1, MaxIterations)),
		bind("mcmc.max_iterations", &m.MaxIterations, whole[int](1, MaxIterations)),
		bind("mcmc.keep", &m.Keep, whole[int](1, MaxKeep)),
	}
}

func (m *Map) keys() []key {
	return []key{
		bind("map.resolution", &m.Resolution, between(0.01, 1e6)),
		bind("map.mask", &m.Mask, value.path),
		bind("map.mask_layer", &m.MaskLayer, value.text),
		bind("map.mask_values", &m.MaskValues, value.someNumbers),
		bind("map.extent", &m.Extent, value.extent),
		bind("map.bands", &m.Bands, value.names),
		bind("map.factors", &m.Factors, value.boolean),
		bind("map.above", &m.Above, byName(value.thresholds)),
		bind("map.level", &m.Level, between(0.5, 0.999)),
	}
}
