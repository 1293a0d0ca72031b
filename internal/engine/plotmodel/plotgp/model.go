package plotgp

import (
	"errors"
	"math"
	"slices"
	"sync"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/neighbor"
)

// Draws is the number of posterior draws that a Model holds.
const Draws = 128

// A Model is a fitted Gaussian process. It is safe for concurrent use.
type Model struct {
	Bases      []Basis   `json:"bases"`
	Noise      float64   `json:"noise"`       // the posterior mean of the variance of ε
	Decays     []float64 `json:"decays"`      // the values that φ can take, per metre
	DrawDecays []int     `json:"draw_decays"` // by draw: which of those it has
	DrawSDs    []float32 `json:"draw_sds"`    // by draw: the standard deviation of v
	// Censored says that the process goes on beyond the least or the greatest value that a plot can have.
	Censored bool `json:"censored,omitempty"`

	// Coefficients are the posterior means for a constant and then for each basis function.
	// CoefficientDraws is functions × Draws.
	Coefficients, CoefficientDraws []float32 `json:"-"`
	// X and Y are the plots' distinct places.
	X, Y []float64 `json:"-"`
	// Spatial is places × decays: the posterior mean of v, split by the value of φ, so that a place's entries add
	// up to it. SpatialDraws is places × Draws.
	Spatial, SpatialDraws []float32 `json:"-"`

	once  sync.Once
	index *neighbor.Index
}

// Arrays returns pointers to the fields that are too large for JSON, in the order in which they are stored.
func (m *Model) Arrays() []any {
	return []any{&m.Coefficients, &m.CoefficientDraws, &m.X, &m.Y, &m.Spatial, &m.SpatialDraws}
}

// functions counts the basis functions, with the constant.
func (m *Model) functions() int {
	count := 1
	for _, b := range m.Bases {
		count += b.size()
	}
	return count
}

// Check reports whether a model that was read from a file is whole, given its number of inputs.
func (m *Model) Check(inputs int) error {
	outside := func(limit int) func(int) bool { return func(i int) bool { return i < 0 || i >= limit } }
	broken := func(b Basis) bool {
		return len(b.Inputs) == 0 || slices.ContainsFunc(b.Inputs, outside(inputs)) ||
			b.Length != 0 && (len(b.Inputs) > maxCurved || len(b.Centres)%len(b.Inputs) != 0)
	}
	n := len(m.X)
	if slices.ContainsFunc(m.Bases, broken) || len(m.Decays) != ranges || slices.ContainsFunc(m.DrawDecays, outside(ranges)) ||
		len(m.DrawDecays) != Draws || len(m.DrawSDs) != Draws ||
		len(m.Coefficients) != m.functions() || len(m.CoefficientDraws) != m.functions()*Draws ||
		n == 0 || len(m.Y) != n || len(m.Spatial) != n*ranges || len(m.SpatialDraws) != n*Draws {
		return errors.New("the plots' Gaussian process is not whole")
	}
	return nil
}

// A Reader predicts from a Model. It holds working memory, and belongs to one goroutine.
type Reader struct {
	*Model
	// TrendErrors is, by draw, how far Σ f_g lies from its posterior mean at the inputs that Trend last had.
	TrendErrors [Draws]float32
	// spatialErrors is the same for the kriged v, at the place that Krige last had.
	spatialErrors [Draws]float32

	functions []float32
	terms     []kernel.Term
	kriging   nngp.Kriging
	near      []int
	byRange   [ranges * Draws]float32
	weights   []float32 // decays × (the weight of each near place, then the variance that they leave)
}

// NewReader returns a reader of the model.
func (m *Model) NewReader() *Reader {
	m.once.Do(func() {
		m.index = neighbor.NewIndex(m.X, m.Y)
		for i := range m.Bases {
			m.Bases[i].turnCentres()
		}
	})
	return &Reader{Model: m}
}

// Predict returns the predictive distribution of a plot with these inputs at a place, with its noise.
func (r *Reader) Predict(inputs []float32, x, y float64) predict.Normal {
	mean, m := r.Trend(inputs)+r.Krige(x, y), len(r.near)
	var variance float32
	for d, k := range r.DrawDecays {
		known := r.TrendErrors[d] + r.spatialErrors[d]
		variance += known*known + r.DrawSDs[d]*r.DrawSDs[d]*r.weights[k*(m+1)+m]
	}
	return predict.Normal{Mean: mean, SD: math.Sqrt(float64(variance)/Draws + r.Noise)}
}

// Trend returns the posterior mean of μ + Σ f_g at some inputs, and sets TrendErrors.
func (r *Reader) Trend(inputs []float32) float64 {
	r.functions = append(r.functions[:0], 1)
	for i := range r.Bases {
		r.functions = r.Bases[i].appendFunctions(r.functions, inputs)
	}
	r.terms = kernel.Resize(r.terms, len(r.functions))
	var mean float64
	for k, v := range r.functions {
		r.terms[k] = kernel.Term{Offset: int32(k * Draws), Scale: v}
		mean += float64(v) * float64(r.Coefficients[k])
	}
	kernel.Combine(r.TrendErrors[:], r.CoefficientDraws, r.terms, 1)
	for d := range r.TrendErrors {
		r.TrendErrors[d] -= float32(mean)
	}
	return mean
}

// Krige returns the posterior mean of v at a place.
func (r *Reader) Krige(x, y float64) float64 {
	r.near = r.index.Nearest(x, y, neighbors)
	m := len(r.near)
	r.weights = kernel.Resize(r.weights, ranges*(m+1))
	if nearest := r.near[0]; math.Hypot(x-r.X[nearest], y-r.Y[nearest]) < samePlace {
		clear(r.weights)
		for k := range ranges {
			r.weights[k*(m+1)] = 1
		}
	} else {
		r.kriging.Place(x, y, r.near, r.X, r.Y)
		r.kriging.Solve(r.weights, r.Decays)
	}
	var mean float32
	for j, place := range r.near {
		for k, v := range r.Spatial[place*ranges:][:ranges] {
			mean += r.weights[k*(m+1)+j] * v
		}
	}
	for d := range r.spatialErrors {
		r.spatialErrors[d] = -mean
	}
	r.addKriged(&r.spatialErrors, 1, r.SpatialDraws)
	return float64(mean)
}

// addKriged adds sign times the kriged value of each draw of a field, which is given as places × Draws. Kriging all the
// draws at every range in vectors, and then taking each draw's own, is faster than kriging each at its range.
func (r *Reader) addKriged(dst *[Draws]float32, sign float32, field []float32) {
	m := len(r.near)
	r.terms = kernel.Resize(r.terms, ranges*m)
	for k := range ranges {
		for j, place := range r.near {
			r.terms[k*m+j] = kernel.Term{Offset: int32(place * Draws), Scale: sign * r.weights[k*(m+1)+j]}
		}
	}
	kernel.Combine(r.byRange[:], field, r.terms, ranges)
	for d, k := range (*[Draws]int)(r.DrawDecays) {
		dst[d] += r.byRange[k&(ranges-1)*Draws+d]
	}
}

// A Pattern is a simulated v for each draw, from which errors that are correlated across places are made.
// It is safe for concurrent use.
type Pattern struct {
	field   *random.Field
	atPlots []float32 // places × Draws, with each draw's standard deviation
}

// NewPattern simulates v from its prior.
func (m *Model) NewPattern(rng random.Stream) *Pattern {
	p := &Pattern{m.priorField(rng), make([]float32, len(m.X)*Draws)}
	for place := range m.X {
		p.at((*[Draws]float32)(p.atPlots[place*Draws:]), m, m.X[place], m.Y[place])
	}
	return p
}

func (p *Pattern) at(dst *[Draws]float32, m *Model, x, y float64) {
	p.field.At(dst[:], x, y)
	for d, sd := range m.DrawSDs {
		dst[d] *= sd
	}
}

// SpatialErrors sets dst to draws of v at a place, less its posterior mean. Each is the kriged draw, plus the error
// that the same kriging makes on the pattern. Krige must have been called for the place.
func (r *Reader) SpatialErrors(dst *[Draws]float32, p *Pattern, x, y float64) {
	p.at(dst, r.Model, x, y)
	r.addKriged(dst, -1, p.atPlots)
	kernel.AddScaled(dst[:], 1, r.spatialErrors[:])
}
