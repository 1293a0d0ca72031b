package sfnngp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
)

// describe finds each outcome's transform, mean and standard deviation, and each covariate's. It leaves out
// the outcomes that differ from their commonest value in no record, or in less than the share minVarying.
func describe(t *dataset.Table, minVarying float64) *Layout {
	l := &Layout{Outcomes: make([]Outcome, len(t.Names)), Covariates: make([]dataset.Covariate, len(t.CovariateNames))}
	counts := tallyOutcomes(t)
	spreads := make([]spread, len(t.Names))
	for j, name := range t.Names {
		l.Outcomes[j] = Outcome{Name: name, Transform: t.TransformOf(j, counts[j].least < 0), Column: -1, Scale: 1}
		l.Outcomes[j].Limits = t.LimitsOf(j, float64(counts[j].least), float64(counts[j].most))
	}
	covariates := make([]spread, len(l.Covariates))
	for r := range t.Rows() {
		for j, v := range t.Row(r) {
			if v == counts[j].commonest {
				counts[j].same++
			}
			spreads[j].add(l.Outcomes[j].Transform.Apply(float64(v)))
		}
		for i, v := range t.CovariateRow(r) {
			covariates[i].add(float64(v))
		}
	}
	for i, s := range covariates {
		l.Covariates[i] = dataset.Covariate{Name: t.CovariateNames[i], Mean: s.mean(), Scale: s.scale()}
	}
	for j, s := range spreads {
		o := &l.Outcomes[j]
		o.Constant = float64(counts[j].commonest)
		o.Trend, o.UsesCovariate = make([]float64, len(covariates)), make([]bool, len(covariates))
		if varying := s.n - counts[j].same; varying == 0 || varying < minVarying*s.n {
			continue
		}
		o.Constant, o.Mean, o.Scale, o.Column = 0, s.mean(), s.scale(), l.Modelled
		l.Modelled++
		for i := range o.UsesCovariate {
			o.UsesCovariate[i] = t.Uses == nil || t.Uses[j][i]
		}
	}
	return l
}

// A tally finds the value that an outcome has in most records, if there is one, by majority vote.
type tally struct {
	commonest   float32
	votes, same float64
	least, most float32
}

func tallyOutcomes(t *dataset.Table) []tally {
	tallies := slices.Repeat([]tally{{least: math.MaxFloat32, most: -math.MaxFloat32}}, len(t.Names))
	for r := range t.Rows() {
		for j, v := range t.Row(r) {
			switch c := &tallies[j]; {
			case math.IsNaN(float64(v)):
			case c.votes == 0 || v == c.commonest:
				c.commonest = v
				c.votes++
			default:
				c.votes--
			}
			if v < tallies[j].least {
				tallies[j].least = v
			}
			if v > tallies[j].most {
				tallies[j].most = v
			}
		}
	}
	return tallies
}

// A spread sums values and their squares about the first, which keeps a large mean from swamping the variance.
type spread struct{ n, origin, sum, squares float64 }

func (s *spread) add(v float64) {
	if math.IsNaN(v) {
		return
	}
	if s.n == 0 {
		s.origin = v
	}
	v -= s.origin
	s.n, s.sum, s.squares = s.n+1, s.sum+v, s.squares+v*v
}

func (s *spread) mean() float64 { return s.origin + s.sum/max(s.n, 1) }

// scale returns the standard deviation, or 1 for a constant.
func (s *spread) scale() float64 {
	if sd := math.Sqrt((s.squares - s.sum*s.sum/s.n) / (s.n - 1)); sd > 0 {
		return sd
	}
	return 1
}

// scaled writes record r on the model's scale: the intercept and covariates to x, and the modelled outcomes to z.
func (l *Layout) scaled(t *dataset.Table, r int, x, z []float64) {
	x[0] = 1
	for i, v := range t.CovariateRow(r) {
		x[1+i] = (float64(v) - l.Covariates[i].Mean) / l.Covariates[i].Scale
	}
	for j, v := range t.Row(r) {
		if o := &l.Outcomes[j]; o.Column >= 0 {
			z[o.Column] = (o.Transform.Apply(float64(v)) - o.Mean) / o.Scale
		}
	}
}

// residuals is scaled, with each outcome's Trend taken off. x is room for the covariates.
func (l *Layout) residuals(t *dataset.Table, r int, x, z []float64) {
	l.scaled(t, r, x, z)
	for _, o := range l.modelled {
		for i, slope := range o.Trend {
			z[o.Column] -= slope * x[1+i]
		}
	}
}

// regress sets each outcome's Trend by least squares on the records that observe it.
// An outcome stops using a covariate that is, on those records, a combination of earlier ones.
func (l *Layout) regress(t *dataset.Table) {
	p := 1 + len(l.Covariates)
	if p == 1 {
		return
	}
	x, z, outer := make([]float64, p), make([]float64, l.Modelled), make([]float64, p*p)
	xx, xz, absent := make([]float64, p*p), make([]float64, l.Modelled*p), make([]float64, l.Modelled*p*p)
	for r := range t.Rows() {
		l.scaled(t, r, x, z)
		for i, v := range x {
			floats.ScaleTo(outer[i*p:][:p], v, x)
		}
		floats.Add(xx, outer)
		for j, v := range z {
			if math.IsNaN(v) {
				floats.Add(absent[j*p*p:][:p*p], outer)
				continue
			}
			for i, u := range x {
				xz[j*p+i] += u * v
			}
		}
	}
	for _, o := range l.modelled {
		floats.SubTo(outer, xx, absent[o.Column*p*p:][:p*p])
		copy(o.Trend, solveNormal(outer, xz[o.Column*p:][:p], o.UsesCovariate)[1:])
	}
}

// solveNormal solves the normal equations in place by Gauss-Jordan elimination, over the intercept and the
// covariates in use. It switches off those whose pivot vanishes; their slopes are zero.
func solveNormal(xx, xz []float64, uses []bool) []float64 {
	p, tolerance := len(xz), 1e-9*xx[0]
	for i := range p {
		pivot := xx[i*p : (i+1)*p]
		if i > 0 && !(uses[i-1] && pivot[i] > tolerance) {
			uses[i-1], xz[i] = false, 0
			clear(pivot)
			continue
		}
		xz[i] /= pivot[i]
		floats.Scale(1/pivot[i], pivot)
		for k := range p {
			if factor := xx[k*p+i]; k != i {
				floats.AddScaled(xx[k*p:(k+1)*p], -factor, pivot)
				xz[k] -= factor * xz[i]
			}
		}
	}
	return xz
}
