package plotgp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/neighbor"
)

// Data are the plots that have a value of the variable. There must be at least five.
type Data struct {
	X, Y   []float64 // metres
	Inputs []float32 // plots × inputs, centred, on scales that make distances between plots meaningful
	Values []float64 // on the scale on which they are taken to be Gaussian
	// Extra, unless nil, is each plot's further noise as a multiple of the variance of v + ε.
	// It is for plots whose inputs were imputed.
	Extra []float64
	// Clusters, unless nil, has the same number for plots that are left out together.
	Clusters []int
	// Sides, unless nil, is −1 for a plot whose value is the least that can be, 1 for the greatest, and else 0.
	Sides []float64
	// ScaleFree says that all those are zero, and that the caller settles the scale of the predictions itself.
	ScaleFree bool
}

func (d *Data) inputs(plot int) []float32 {
	p := len(d.Inputs) / len(d.X)
	return d.Inputs[plot*p:][:p]
}

// totalVariance sums the variances of some inputs over the plots.
func (d *Data) totalVariance(inputs []int) (total float64) {
	column := make([]float64, len(d.Values))
	for _, k := range inputs {
		for i := range column {
			column[i] = float64(d.inputs(i)[k])
		}
		total += stat.PopVariance(column, nil)
	}
	return total
}

// reordered returns the plots in the given order.
func (d *Data) reordered(order []int) *Data {
	s := &Data{}
	for _, i := range order {
		s.X, s.Y, s.Values = append(s.X, d.X[i]), append(s.Y, d.Y[i]), append(s.Values, d.Values[i])
		if s.Inputs = append(s.Inputs, d.inputs(i)...); d.Extra != nil {
			s.Extra = append(s.Extra, d.Extra[i])
		}
		if d.Sides != nil {
			s.Sides = append(s.Sides, d.Sides[i])
		}
	}
	return s
}

// members lists each cluster's plots, by their places in the given order. A cluster that is too large to be left out at
// little cost, or that is all there is, goes in parts.
func (d *Data) members(order []int) (clusters [][]int) {
	most, open := min(100, len(order)/2), map[int]int{}
	for i, plot := range order {
		number := plot
		if d.Clusters != nil {
			number = d.Clusters[plot]
		}
		if k, known := open[number]; !known || len(clusters[k]) == most {
			open[number], clusters = len(clusters), append(clusters, nil)
		}
		clusters[open[number]] = append(clusters[open[number]], i)
	}
	return clusters
}

// samePlace is the distance in metres within which two plots share their v.
const samePlace = 0.01

// leftOutSweeps is the number of the chain's states over which the predictions of left-out plots are averaged.
const leftOutSweeps = 8

// Fit samples the posterior. It also returns each plot's predictive distribution given the other clusters.
func Fit(ctx context.Context, data *Data, terms []Term, seed uint64) (*Model, []predict.Normal, error) {
	order := neighbor.CoarseToFine(data.X, data.Y)
	f := newFitter(data.reordered(order), terms, random.New(seed))
	clusters, origin := data.members(order), f.mean
	means, squares := make([]float64, len(order)), make([]float64, len(order))
	if err := f.sample(ctx, keptSweeps, f.rng, func(sweep int, c *conditional) {
		if data.ScaleFree && f.censored != nil {
			f.holdScale()
		}
		f.keep(c)
		if sweep%(keptSweeps/leftOutSweeps) == keptSweeps/leftOutSweeps-1 {
			mean, variance := f.leaveOut(c, clusters)
			for i := range order {
				own := f.mean - origin + f.scale*mean[i]
				means[i] += own / leftOutSweeps
				squares[i] += (own*own + f.scale*f.scale*variance[i]) / leftOutSweeps
			}
		}
	}); err != nil {
		return nil, nil, err
	}
	f.drawSpatial()
	leftOut := make([]predict.Normal, len(order))
	for i, plot := range order {
		leftOut[plot] = predict.Normal{Mean: origin + means[i], SD: math.Sqrt(squares[i] - means[i]*means[i])}
	}
	return f.model, leftOut, nil
}

// A fitter turns the states of the chain into a Model, on the variable's own scale.
type fitter struct {
	*regression
	data        *Data
	terms       []*block
	mean, scale float64 // y is (value − mean) / scale
	places      []int   // the plots that are first at their place
	rng         random.Stream
	spread      float64 // of the values at the first state that was kept; see holdScale

	model *Model
	draws []pending
}

// A pending is a draw of β and σ whose v is yet to be drawn.
type pending struct {
	*residual
	errors   []float64 // y − Φβ
	sd, root float64   // σ, and √α
	scale    float64   // the fitter's, at that state
}

func newFitter(d *Data, terms []Term, rng random.Stream) *fitter {
	f, n := &fitter{data: d, rng: rng, model: &Model{Decays: decays(d.X, d.Y)}}, len(d.Values)
	if f.mean, f.scale = stat.MeanStdDev(d.Values, nil); !(f.scale > 0) {
		f.scale = 1e-9
	}
	r := &regression{y: make([]float64, n), graph: newGraph(d.X, d.Y), extra: d.Extra, decays: f.model.Decays}
	r.columns, r.blockOf = [][]float64{make([]float64, n)}, []int{-1}
	for i, v := range d.Values {
		r.y[i], r.columns[0][i] = (v-f.mean)/f.scale, 1
	}
	m := f.model
	for _, term := range terms {
		if b := newBlock(term, d, rng); b != nil {
			for _, column := range b.columns {
				r.columns, r.blockOf = append(r.columns, column), append(r.blockOf, r.blocks)
			}
			f.terms, m.Bases, r.blocks = append(f.terms, b), append(m.Bases, b.Basis), r.blocks+1
		}
	}
	for i, parents := range r.graph.parents {
		if len(parents) == 0 || math.Hypot(d.X[i]-d.X[parents[0]], d.Y[i]-d.Y[parents[0]]) >= samePlace {
			f.places, m.X, m.Y = append(f.places, i), append(m.X, d.X[i]), append(m.Y, d.Y[i])
		}
	}
	r.censor(d.Sides)
	f.regression, m.Censored = r, r.censored != nil
	m.Coefficients, m.CoefficientDraws = make([]float32, m.functions()), make([]float32, m.functions()*Draws)
	m.Spatial, m.SpatialDraws = make([]float32, len(m.X)*ranges), make([]float32, len(m.X)*Draws)
	return f
}

// keep adds a state of the chain to the posterior mean, and takes its share of the draws from it.
func (f *fitter) keep(c *conditional) {
	m, share := f.model, spatialShares[c.share]
	for k, v := range f.coefficients(c.mean) {
		m.Coefficients[k] += float32(v / keptSweeps)
	}
	spatial := c.spatialPart(f.residuals(c.mean))
	for place, i := range f.places {
		m.Spatial[place*ranges+c.decay] += float32(f.scale * spatial[i] / keptSweeps)
	}
	m.Noise += f.scale * f.scale * (1 - share) * c.variance() / keptSweeps
	for range Draws / keptSweeps {
		beta, sd := c.draw(f.rng)
		p := pending{residual: c.residual, errors: f.residuals(beta), sd: sd, root: math.Sqrt(share), scale: f.scale}
		for k, v := range f.coefficients(beta) {
			m.CoefficientDraws[k*Draws+len(f.draws)] = float32(v)
		}
		f.draws = append(f.draws, p)
		m.DrawDecays, m.DrawSDs = append(m.DrawDecays, c.decay), append(m.DrawSDs, float32(f.scale*p.sd*p.root))
	}
}

// coefficients returns those of the constant and of all basis functions, for the coefficients β of the columns.
func (f *fitter) coefficients(beta []float64) []float64 {
	all := []float64{beta[0]}
	beta = beta[1:]
	for _, b := range f.terms {
		var own mat.VecDense
		own.MulVec(b.combinations, mat.NewVecDense(len(b.columns), beta[:len(b.columns)]))
		all[0] -= floats.Dot(own.RawVector().Data, b.means)
		all, beta = append(all, own.RawVector().Data...), beta[len(b.columns):]
	}
	floats.Scale(f.scale, all)
	all[0] += f.mean
	return all
}

// drawSpatial draws v at the plots for each draw of β, by Matheron's rule: it simulates v* and ε* from their prior,
// and adds to v* the v that is expected given the data's residuals less v* + ε*.
func (f *fitter) drawSpatial() {
	m, n := f.model, len(f.y)
	field, prior := m.priorField(f.rng), make([]float32, n*Draws)
	for i := range n {
		field.At(prior[i*Draws:][:Draws], f.data.X[i], f.data.Y[i])
	}
	scores := f.rng.Scores(Draws)
	for d, p := range f.draws {
		simulated := func(i int) float64 { return p.sd * p.root * float64(prior[i*Draws+d]) }
		rest := slices.Clone(p.errors)
		for i := range rest {
			rest[i] -= simulated(i) + p.sd*math.Sqrt(p.noise[i])*f.rng.NormFloat64()
		}
		correction := p.spatialPart(rest)
		for place, i := range f.places {
			m.SpatialDraws[place*Draws+d] = float32(p.scale * (simulated(i) + correction[i]))
		}
		// The intercept takes up the mean of ε, which is therefore normal about zero whatever else was drawn. It is most of
		// a total's error, so it is given an evenly spread value in place of the one that chance gave it.
		var sum, precision float64
		for i, residual := range p.errors {
			sum, precision = sum+(residual-simulated(i)-correction[i])/p.noise[i], precision+1/p.noise[i]
		}
		m.CoefficientDraws[d] += float32(p.scale * (sum/precision - scores[d]*p.sd/math.Sqrt(precision)))
	}
}

// priorField returns a field of unit variance for each draw, with that draw's range.
func (m *Model) priorField(rng random.Stream) *random.Field {
	spectra := make([]random.Spectrum, Draws)
	for d, k := range m.DrawDecays {
		spectra[d] = random.Exponential(m.Decays[k])
	}
	return random.NewField([][]random.Spectrum{spectra}, random.Around(m.X, m.Y), rng)
}
