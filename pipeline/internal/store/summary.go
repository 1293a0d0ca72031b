package store

import (
	"encoding/json"
	"math"

	"sfmap/internal/config"
)

// A Summary describes a finished fit. docs/outputs.md explains each key.
type Summary struct {
	Version string `json:"version"`
	Kernel  string `json:"kernel"`
	Fit     string `json:"fit"` // a digest of the draws, which each map carries too

	Sites        int      `json:"sites"`
	SitesSampled int      `json:"sites_sampled"` // by stage 1
	Regions      int      `json:"regions,omitempty"`
	Records      int      `json:"records"`
	Bands        int      `json:"bands"`
	BandsLeftOut []string `json:"bands_left_out"`
	Plots        int      `json:"plots"`
	PlotsFlown   int      `json:"plots_with_lidar"`
	Variables    []string `json:"variables"`
	Factors      int      `json:"factors"`
	PlotFactors  int      `json:"plot_factors"`
	Imputed      int      `json:"imputed"`

	PlotModelFrom string `json:"plot_model_from,omitempty"` // the run that plots.fit names
	Years         []int  `json:"years,omitempty"`

	Chains     int `json:"chains"`
	Warmup     int `json:"warmup"`          // per chain
	Draws      int `json:"draws_per_chain"` // after the warm-up
	Iterations int `json:"iterations"`      // of all chains, with the warm-up
	Kept       int `json:"kept"`

	Converged           bool   `json:"converged"` // by the rule of mcmc.until
	ParametersConverged bool   `json:"parameters_converged"`
	MapError            Number `json:"map_error"`
	MaxRHat             Number `json:"max_rhat"`
	MinESSBulk          Number `json:"min_ess_bulk"`
	Slowest             string `json:"slowest"`
	FromStoredFields    bool   `json:"stage2_from_stored_fields"`

	Seconds  Seconds        `json:"seconds"`
	LeftOut  map[string]int `json:"left_out"` // by reason
	Notices  []string       `json:"notices"`
	Warnings []string       `json:"warnings"`

	Pixels int     `json:"pixels"`          // of the map, not masked
	Level  float64 `json:"level,omitempty"` // of the intervals of the maps and totals
	Maps   []Layer `json:"maps"`
	Totals *Totals `json:"totals,omitempty"`

	DesignBased map[string]DesignBased `json:"design_based,omitempty"` // by variable

	Accuracy      map[string]Accuracy `json:"accuracy,omitempty"`    // by variable, or without plots by band
	FlownShare    *float64            `json:"flown_share,omitempty"` // of the mapped pixels
	Extrapolation *Extrapolation      `json:"extrapolation,omitempty"`

	Inputs   []Input        `json:"inputs"`
	Settings *config.Config `json:"settings"`
}

// UntilMaps reports whether the chains were to stop when the maps were stable.
func (s Summary) UntilMaps() bool {
	return s.Settings != nil && s.Settings.MCMC.Until == config.UntilMaps
}

// Seconds are by the wall clock, added up over all the runs that did the work.
type Seconds struct {
	Stage1  float64 `json:"stage1"`
	Stage2  float64 `json:"stage2"`
	Blend   float64 `json:"blend,omitempty"`
	Regions float64 `json:"regions,omitempty"`
	Map     float64 `json:"map"`
}

// An Input is a file that the fit was made from.
type Input struct {
	Path        string `json:"path"`
	Bytes       int64  `json:"bytes"`
	Fingerprint string `json:"fingerprint"`
}

// The kinds of Layer.
const (
	Variable = "variable"
	Band     = "band"
	Factor   = "factor"
)

// Statistics are the suffixes of a layer's maps.
var Statistics = [...]string{"median", "ci_width", "lower", "upper", "mean", "sd"}

// A Layer is one mapped quantity.
type Layer struct {
	Name   string            `json:"name"`
	Kind   string            `json:"kind"`
	Units  string            `json:"units,omitempty"`
	Files  map[string]string `json:"files"`            // by statistic, relative to the output folder
	Pixels int               `json:"pixels"`           // that have a value
	Mean   Number            `json:"mean"`             // over the ground that has all its covariates
	Change bool              `json:"change,omitempty"` // it is one between two years
	// Shares holds the expected share of that ground beyond each threshold, by the threshold's name.
	Shares map[string]Number `json:"shares,omitempty"`
	// Whole and Parts name the sum that the variable is the whole or a part of.
	Whole string   `json:"whole,omitempty"`
	Parts []string `json:"parts,omitempty"`
}

// An Estimate summarises the draws of a parameter, or of a quantity derived from them.
type Estimate struct {
	Name      string `json:"name"`
	Stage     int    `json:"stage"`
	Derived   bool   `json:"derived,omitempty"`
	Monitored bool   `json:"monitored,omitempty"` // it decides convergence
	Converged bool   `json:"converged"`
	Median    Number `json:"median"`
	Lower     Number `json:"lower"`
	Upper     Number `json:"upper"`
	Mean      Number `json:"mean"`
	SD        Number `json:"sd"`
	RHat      Number `json:"rhat"`
	ESSBulk   Number `json:"ess_bulk"`
	ESSTail   Number `json:"ess_tail"`
}

// A Number is null in JSON where it is not finite, as diagnostics of very short chains are.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(data []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(data, (*float64)(n))
}
