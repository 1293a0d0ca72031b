// Package predict holds the interface behind which the linear SF-NNGP and the blend are peers.
package predict

import "sfmap/internal/engine/dataset"

// A Model predicts bands, variables and factors at any place. Maps, tables of points and totals over areas are
// all made from this interface, so they need not know which predictor stands behind it. It is safe for concurrent use.
type Model interface {
	// Each visits every target's predictive distribution at every place that has the covariates it needs.
	// The places come in no set order, and a distribution is valid during its visit only.
	Each(places dataset.Places, targets []Target, opt Options, visit func(place, target int, d Distribution)) error
	// Joint prepares draws of the targets that are correlated across places, as totals over areas need.
	Joint(targets []Target, seed uint64) JointDraws
}

// A Distribution is the predictive distribution of one target at one place, in the data's own units.
type Distribution interface {
	// Quantiles sets dst to the quantiles at the levels, each of which lies strictly between 0 and 1.
	Quantiles(dst, levels []float64)
	// Moments returns the mean and the standard deviation.
	Moments() (mean, sd float64)
	// CRPS returns the continuous ranked probability score of an observation, ∫ (F(x) − 1{x ≥ observed})² dx.
	CRPS(observed float64) float64
}

// JointDraws are whole maps drawn from the predictive distribution. A place's draws do not depend on which other
// places are asked for, so a map can be drawn tile by tile. They are safe for concurrent use.
type JointDraws interface {
	// Draws returns the number of draws at each place.
	Draws() int
	// Tile visits each place that has the covariates of all targets, in no set order, with its draws as
	// targets × draws, in the data's units and with the noise. The slice is valid during the visit only.
	Tile(places dataset.Places, visit func(place int, draws []float32)) error
}

// Interval returns the 2.5%, 50% and 97.5% quantiles of a distribution.
func Interval(d Distribution) (lower, median, upper float64) {
	var q [3]float64
	d.Quantiles(q[:], []float64{0.025, 0.5, 0.975})
	return q[0], q[1], q[2]
}

// A Kind is a kind of thing to predict.
type Kind int

// The kinds.
const (
	Variable Kind = iota
	Band
	Factor
)

// A Target is a variable or band, by its place in its table, or a factor.
type Target struct {
	Kind  Kind
	Index int
}

// Options adjust a prediction.
type Options struct {
	Buffer float64 // LiDAR within this many metres of a place is not used for it
}

// A Normal is a normal distribution.
type Normal struct{ Mean, SD float64 }
