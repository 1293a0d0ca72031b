// Package config reads a study's TOML configuration, applies --set overrides and presets, and checks it.
// It opens none of the data files.
package config

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp/fitting"
)

// The values of [model] preset, loadings and trend.
const (
	PresetDefault = "default"
	PresetLinear  = "linear"
	PresetPaper   = "paper"

	LoadingsFree       = "free"
	LoadingsTriangular = "triangular"

	TrendLeastSquares = "least-squares"
	TrendJoint        = "joint"
)

// DefaultSensitivity is the sensitivity that a GEDI shot must exceed, where the file gives none.
const DefaultSensitivity = 0.9

// A Config holds a study's settings. Its paths are absolute, and its defaults and preset are filled in.
type Config struct {
	File       string     `json:"file"` // the configuration itself
	Warning    string     `json:"-"`    // about the file, for the user; usually empty
	Time       Time       `json:"time,omitzero"`
	LiDAR      LiDAR      `json:"lidar"`
	Plots      *Plots     `json:"plots,omitempty"` // nil when stage 1 runs alone
	Covariates Covariates `json:"covariates"`
	Model      Model      `json:"model"`
	MCMC       MCMC       `json:"mcmc"`
	Map        Map        `json:"map"`
	Output     Output     `json:"output"`

	yearly map[string]map[string][]string // while loading: the paths of keys that hold a table, by key and year
}

// Source holds the keys that [lidar] and [plots] share. An empty string stands for "find out from the file".
type Source struct {
	CRS      string    `json:"crs,omitempty"`
	X        string    `json:"x,omitempty"`
	Y        string    `json:"y,omitempty"`
	Layer    string    `json:"layer,omitempty"`
	Encoding string    `json:"encoding,omitempty"`
	Decimal  string    `json:"decimal,omitempty"` // "." or ","
	Missing  []float64 `json:"missing,omitempty"` // numbers that stand for a missing value
	Where    string    `json:"where,omitempty"`   // the condition that a row must meet to be used

	// Transform has a value for every outcome: the preset's, where the file gives none.
	Transform PerOutcome[dataset.Transform] `json:"transform"`
	Bounds    PerOutcome[dataset.Bounds]    `json:"bounds,omitzero"`
	// Covariates has no value for an outcome that is left to the preset.
	Covariates PerOutcome[[]string] `json:"covariates"`
}

// LiDAR is the [lidar] section.
type LiDAR struct {
	Source
	Paths         []string  `json:"path"`            // globs are expanded; one that matches nothing stays as it is
	Bands         []string  `json:"bands,omitempty"` // names or globs; nil means all
	PlotWaveforms string    `json:"plot_waveforms,omitempty"`
	Sensitivity   float64   `json:"sensitivity"`      // GEDI shots at or below it are left out
	Region        []float64 `json:"region,omitempty"` // west, south, east, north in degrees, or nil for everywhere
}

// Plots is the [plots] section.
type Plots struct {
	Source
	Path      string            `json:"path"`
	Fit       string            `json:"fit,omitempty"` // in place of Path: the output folder of the run whose plot model is taken
	Variables []string          `json:"variables"`     // nil where the file names none
	Units     map[string]string `json:"units,omitempty"`
	SumBy     []string          `json:"sum_by,omitempty"` // the columns that tell the plot of each row of a tree list
	Within    float64           `json:"within"`
	Year      string            `json:"year,omitempty"` // the column that says when a plot was measured

	Compute map[string]string   `json:"compute,omitempty"`  // formulas of further columns, by name
	SplitBy string              `json:"split_by,omitempty"` // the column by whose values the sums are split into parts
	Parts   map[string][]string `json:"parts,omitempty"`    // names or globs, by the variable that they add up to
	// SharedError holds the relative standard deviation of an error that all plots share, by name or glob.
	SharedError map[string]float64 `json:"shared_error,omitempty"`

	// These name the columns that say how the plots were sampled.
	Weight  string `json:"weight,omitempty"`
	Strata  string `json:"strata,omitempty"`
	Cluster string `json:"cluster,omitempty"`
}

// Borrows reports whether the plot model is another run's.
func (c *Config) Borrows() bool { return c.Plots != nil && c.Plots.Fit != "" }

// Covariates is the [covariates] section.
type Covariates struct {
	Rasters []string `json:"rasters,omitempty"`
	Scenes  []string `json:"scenes,omitempty"`
	Landsat string   `json:"landsat,omitempty"`
	Columns []string `json:"columns,omitempty"`

	// Missing holds further numbers that stand for no value. An empty list for all turns off the recognition of fill.
	Missing PerOutcome[[]float64] `json:"missing,omitzero"`
	// Categorical holds names or globs. An empty list, unlike nil, turns off the recognition of classes.
	Categorical []string `json:"categorical,omitzero"`
	Mosaic      *bool    `json:"mosaic,omitempty"`    // nil leaves it to the rasters' extents and values
	Footprint   *float64 `json:"footprint,omitempty"` // metres; nil means the LiDAR's cell

	// ByYear has the files of each of time.years. The LiDAR is among them, since one year's can be the other's covariate.
	ByYear []YearFiles `json:"by_year,omitempty"`
}

// AllScenes returns the paths of the satellite scenes, from both keys that name them.
func (c Covariates) AllScenes() []string {
	if c.Landsat == "" {
		return c.Scenes
	}
	return append([]string{c.Landsat}, c.Scenes...)
}

// Model is the [model] section.
type Model struct {
	Preset       string     `json:"preset"`
	Loadings     string     `json:"loadings"`
	Trend        string     `json:"trend"`
	Factors      int        `json:"factors"` // 0 where the file gives no number; see FactorsFor
	AutoFactors  bool       `json:"auto_factors,omitempty"`
	PlotFactors  int        `json:"plot_factors"`
	Neighbors    int        `json:"neighbors"`
	Range        [2]float64 `json:"range"`         // zero means from the data
	BetaVariance float64    `json:"beta_variance"` // zero means a flat prior
}

// Blended reports whether predictions blend the SF-NNGP with a forest.
func (m Model) Blended() bool { return m.Preset == PresetDefault }

// Paper reports whether the paper's scaling, floor and choice of covariates apply.
func (m Model) Paper() bool { return m.Preset == PresetPaper }

// Triangular reports whether the loadings have ones on the diagonal and zeros above it.
func (m Model) Triangular() bool { return m.Loadings == LoadingsTriangular }

// JointTrend reports whether stage 1's slopes are sampled, not fixed at their least-squares values.
func (m Model) JointTrend() bool { return m.Trend == TrendJoint }

// FactorsFor returns the q that the file gives, or else the default for data with so many bands.
func (m Model) FactorsFor(bands int) int {
	return cmp.Or(m.Factors, min(fitting.DefaultFactors, bands))
}

// MCMC is the [mcmc] section.
type MCMC struct {
	Chains        int    `json:"chains"`
	Seed          uint64 `json:"seed"`
	Warmup        *int   `json:"warmup,omitempty"`     // nil leaves it to the sampler; see WarmupOr
	Iterations    int    `json:"iterations,omitempty"` // 0 means until converged
	MaxIterations int    `json:"max_iterations"`
	Keep          int    `json:"keep"`
	Until         string `json:"until"` // empty in fits of releases before 0.3.0, whose rule was UntilParameters

	// KeepGiven says that the file gives Keep. The default is greater where the data leave a variable to the linear model.
	KeepGiven bool `json:"-"`
}

// The rules by which the chains stop.
const (
	UntilMaps       = "maps"
	UntilParameters = "parameters"
)

// WarmupOr returns the warm-up that the file gives, or else the fallback.
func (m MCMC) WarmupOr(fallback int) int {
	if m.Warmup == nil {
		return fallback
	}
	return *m.Warmup
}

// DefaultLevel is the probability that an interval holds, where the file gives none.
const DefaultLevel = 0.95

// Map is the [map] section.
type Map struct {
	Resolution float64   `json:"resolution"`
	Mask       string    `json:"mask,omitempty"`
	MaskLayer  string    `json:"mask_layer,omitempty"`
	MaskValues []float64 `json:"mask_values,omitempty"` // nil means all but 0
	Extent     []float64 `json:"extent,omitempty"`      // nil, or xmin, ymin, xmax, ymax
	Bands      []string  `json:"bands"`                 // names or globs; nil means none, or all when there are no plots
	Factors    bool      `json:"factors"`
	Level      float64   `json:"level"` // of every predictive interval
	// Above holds thresholds, by name or glob.
	Above map[string][]float64 `json:"above,omitempty"`
}

// Output is the [output] section.
type Output struct {
	Dir string `json:"dir"`
}

// A PerOutcome is a setting given for all bands or variables, or for each by name or glob.
type PerOutcome[T any] struct {
	All  *T           `json:"all,omitempty"`
	Each map[string]T `json:"each,omitempty"`
}

// For returns an outcome's setting, and whether it has one. An exact name wins over one in another
// case, that over a glob, and a longer glob over a shorter one.
func (p PerOutcome[T]) For(outcome string) (value T, ok bool) {
	if value, ok = p.Each[outcome]; ok {
		return value, true
	}
	names := p.Names()
	slices.SortStableFunc(names, func(a, b string) int { return len(b) - len(a) })
	for _, matches := range []func(name, outcome string) bool{strings.EqualFold, Matches} {
		for _, name := range names {
			if matches(name, outcome) {
				return p.Each[name], true
			}
		}
	}
	if p.All != nil {
		return *p.All, true
	}
	return value, false
}

// Names returns the names and globs that have a setting of their own, sorted.
func (p PerOutcome[T]) Names() []string { return slices.Sorted(maps.Keys(p.Each)) }

// Matches reports whether a name or glob from the configuration stands for the given name, whatever its case.
func Matches(pattern, name string) bool {
	if strings.EqualFold(pattern, name) {
		return true
	}
	// To path.Match a slash is a separator that * does not cross; in "AGB Mg/ha" it is a letter.
	fold := func(s string) string { return strings.ReplaceAll(strings.ToLower(s), "/", "\x00") }
	ok, err := path.Match(fold(pattern), fold(name))
	return ok && err == nil
}

// HasLiDAR reports whether there is any. Without it the plots are mapped from the covariates alone.
func (c *Config) HasLiDAR() bool { return len(c.LiDAR.Paths) > 0 }
