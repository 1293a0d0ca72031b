package areas

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/plotmodel/plotgp"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
)

// Draws come in pairs with opposite normal scores, which halves the work and steadies their mean.
const (
	pairs = plotgp.Draws
	Draws = 2 * pairs
)

// scores are a place's normal scores, one for each pair of draws.
type scores = [pairs]float32

// The keys that set random streams apart. Stored fits give the same totals only while these stay as they are.
const (
	streamCopula = iota + 6
	streamPattern
	streamNoise
)

// Between says how a quantity's errors go together where there is no LiDAR.
type Between struct {
	// Copula is the covariance of the normal scores of the errors at two places. What its shares leave of one is noise.
	Copula random.Spectrum `json:"copula"`
	// Trend carries the errors of the plot model's trend. A band has none.
	Trend *TrendErrors `json:"trend,omitempty"`
	// Patchy is the share of the noise under the LiDAR that follows the copula too. Only a change has any.
	Patchy float64 `json:"patchy,omitempty"`
}

// A Simulation holds the simulated errors of one variable or band. It is safe for concurrent use.
type Simulation struct {
	target   predict.Target
	seed     uint64
	variable *plotmodel.Variable
	pattern  *plotgp.Pattern
	between  *Between
	copula   *random.Field
}

// Simulate prepares a target's draws over a region. A band has no variable, and between is nil if all places hold LiDAR.
func Simulate(target predict.Target, variable *plotmodel.Variable, between *Between, region random.Region, seed uint64,
) *Simulation {
	s := &Simulation{target: target, seed: seed, variable: variable, between: between}
	if between != nil {
		spectra := [][]random.Spectrum{slices.Repeat([]random.Spectrum{between.Copula}, pairs)}
		s.copula = random.NewField(spectra, region, random.New(seed, streamCopula, uint64(target.Kind), uint64(target.Index)))
	}
	if variable != nil {
		s.pattern = variable.Process.NewPattern(random.New(seed, streamPattern, uint64(target.Index)))
	}
	return s
}

// A Drawer turns places' distributions into draws. It belongs to one goroutine.
type Drawer struct {
	*Simulation
	gp    *plotgp.Reader // for places without LiDAR
	rng   random.Stream
	terms []kernel.Term

	z      scores  // so far, at the place that is being drawn
	shared float64 // its variance
}

// NewDrawer returns a drawer of the simulation.
func (s *Simulation) NewDrawer() *Drawer {
	d := &Drawer{Simulation: s, rng: random.New()}
	if s.variable != nil {
		d.gp = s.variable.Process.NewReader()
	}
	return d
}

// Flown sets dst to the draws at a place that holds LiDAR. r is the reader that is visiting the place, or nil for a band.
func (d *Drawer) Flown(dst []float32, from *blend.Distribution, r *plotmodel.Reader, x, y float64) {
	d.z, d.shared = scores{}, 0
	if r != nil {
		var errors scores
		r.GP.SpatialErrors(&errors, d.pattern, x, y)
		kernel.AddScaled(errors[:], 1, r.TrendErrors()[:])
		d.add(&errors, r.Normal.SD)
		d.addPatches(x, y)
	}
	d.finish(dst, from, x, y)
}

// addPatches lets a share of the variance that is left follow the copula.
func (d *Drawer) addPatches(x, y float64) {
	if d.between == nil || d.between.Patchy == 0 {
		return
	}
	var patches scores
	d.copula.At(patches[:], x, y)
	variance := d.between.Patchy * max(1-d.shared, 0)
	kernel.AddScaled(d.z[:], float32(math.Sqrt(variance)), patches[:])
	d.shared += variance * floats.Sum(d.between.Copula.Shares)
}

// Between sets dst to the draws at a place without LiDAR.
func (d *Drawer) Between(dst []float32, from *blend.Distribution, places *dataset.Places, place int) {
	x, y := places.X[place], places.Y[place]
	d.copula.At(d.z[:], x, y)
	d.shared = floats.Sum(d.between.Copula.Shares)
	if d.variable != nil {
		var errors, ofTrend scores
		d.gp.Krige(x, y)
		d.gp.SpatialErrors(&errors, d.pattern, x, y)
		trend := d.between.Trend
		d.terms = trend.terms(d.terms[:0], from.Mean(), places.CovariateRow(place), trend.columns(places))
		kernel.Combine(ofTrend[:], trend.Coefficients, d.terms, 1)
		kernel.AddScaled(errors[:], 1, ofTrend[:])
		transformed := from.Transformed(d.variable.Support)
		slope := transformed.Slope()
		if d.variable.Process.Censored { // its errors lack the gain, and move only the values that are not at a bound
			if gain := d.variable.Gain; gain != 0 {
				slope /= d.variable.Scaled(float64(gain))
			}
			slope /= max(d.variable.Inside(&from.Curve), 1e-3)
		}
		if trend.Rest > 0 && d.shared > 0 {
			rest := trend.Rest / max(slope*slope, trend.Rest)
			for i, scale := 0, float32(math.Sqrt(1+rest/d.shared)); i < pairs; i++ {
				d.z[i] *= scale
			}
			d.shared += rest
		}
		d.add(&errors, slope)
	}
	d.finish(dst, from, x, y)
}

// add adds the plot model's errors, which on the transformed scale are a part of the standard deviation sd.
func (d *Drawer) add(errors *scores, sd float64) {
	var squares float32
	for _, v := range errors {
		squares += v * v
	}
	// The distribution may be narrower than the errors, where the forest is sure of a zero. They then make up all of it.
	size := math.Sqrt(float64(squares) / pairs)
	scale := 1 / max(sd, size, 1e-30)
	kernel.AddScaled(d.z[:], float32(scale), errors[:])
	d.shared += scale * size * scale * size
}

// finish brings the scores to a variance of one, and reads the distribution at them.
func (d *Drawer) finish(dst []float32, from *blend.Distribution, x, y float64) {
	var noise scores
	d.rng.Reset(d.seed, streamNoise, millimetres(x), millimetres(y), uint64(d.target.Kind), uint64(d.target.Index))
	kernel.Normals(noise[:], d.rng.Rand)
	ofShared, ofNoise := float32(1/math.Sqrt(max(d.shared, 1))), float32(math.Sqrt(max(1-d.shared, 0)))
	for i, z := range &d.z {
		score := ofShared*z + ofNoise*noise[i]
		dst[2*i], dst[2*i+1] = from.Value(score), from.Value(-score)
	}
}

func millimetres(v float64) uint64 { return uint64(int64(math.Round(v * 1000))) }
