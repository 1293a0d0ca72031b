package sfnngp

import (
	"cmp"
	"errors"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/predict"
)

// A Fit is the stored draws of both stages. Either stage may be absent.
type Fit struct {
	Stage1, Stage2 *Layout
	Sites          *dataset.Sites
	Fields         Fields
	Rows1, Rows2   [][]float32 // paired with each other, and with the draws of Fields
	Regional       *Regional   // nil for none
	// Rough makes kriging several times faster, for a caller that calibrates it. Its weights are interpolated between
	// fewer values of φ, and a place far from a clump of sites takes only the nearest few, which screen off the rest.
	Rough bool
}

// A Predictor predicts from one fit. It is safe for concurrent use.
type Predictor struct {
	fit          *Fit
	draws, width int // width is the length of a row
	w, v         *process
	regional     *regionalModel
}

// NewPredictor prepares to predict from a fit.
func NewPredictor(fit *Fit) (*Predictor, error) {
	p := &Predictor{fit: fit, draws: len(fit.Rows1)}
	if fit.Stage1 == nil {
		p.draws = len(fit.Rows2)
	}
	if p.draws == 0 || !fits(fit.Stage1, fit.Rows1, p.draws) || !fits(fit.Stage2, fit.Rows2, p.draws) ||
		fit.Regional != nil && (fit.Stage1 == nil || len(fit.Regional.Draws) != p.draws) {
		return nil, errors.New("the fit's draws are missing, or do not match their layout")
	}
	p.width = kernel.Padded(p.draws)
	p.w, p.v = &process{}, &process{}
	if fit.Stage1 != nil {
		p.w = newProcess(fit.Stage1, fit.Rows1, fit.Sites, fit.Fields, fit.Rough)
	}
	if l := fit.Stage2; l != nil && l.Factors > 0 {
		sites := &dataset.Sites{X: l.SiteX, Y: l.SiteY, Blocks: []int{0, len(l.SiteX)}}
		fields := FieldsInMemory{Sites: sites}
		for _, row := range fit.Rows2 {
			fields.Draws = append(fields.Draws, row[l.PlotFactor(0, 0):])
		}
		p.v = newProcess(l, fit.Rows2, sites, fields, fit.Rough)
	}
	if fit.Regional != nil {
		p.regional = newRegionalModel(fit.Regional, fit.Stage1, p.width)
	}
	return p, nil
}

func fits(l *Layout, rows [][]float32, draws int) bool {
	return l == nil || len(rows) == draws && !slices.ContainsFunc(rows, func(row []float32) bool { return len(row) != l.Width() })
}

// Each visits every target's predictive distribution at every place that has the covariates it needs.
// The places come in no set order, and a mixture is valid during its visit only.
func (p *Predictor) Each(places dataset.Places, targets []predict.Target, opt predict.Options,
	visit func(place, target int, m predict.Distribution),
) error {
	e, err := p.newEvaluator(places, targets, opt)
	if err != nil {
		return err
	}
	m := newMixture(p.draws)
	return e.each(func(place int) {
		for i, t := range e.targets {
			if e.has(t) {
				e.mix(m, t)
				visit(place, i, m)
			}
		}
	})
}

// An evaluator holds, for one place at a time, the rows that every target's mean and variance are linear in:
//
//	means:     1, the covariates, E w, E v
//	variances: 1, F of w, F of v, and with a regional component the products F_k F_l,
//	           the same again or zero as the place is central or not, and κ g_k g_l
type evaluator struct {
	*Predictor
	places  dataset.Places
	targets []*linear
	buffer  float64

	means, variances []float32
	covariates       []float32    // at the place
	atW, atV         kriged       // views of those rows
	nearW, nearV     neighborhood // of the place
	surface          *surface     // nil without a regional component
}

func (p *Predictor) newEvaluator(places dataset.Places, targets []predict.Target, opt predict.Options) (*evaluator, error) {
	e := &evaluator{Predictor: p, places: places, buffer: opt.Buffer}
	covariates, q, qv := len(places.CovariateNames), p.w.q, p.v.q
	if len(places.Y) != len(places.X) || len(places.Covariates) != len(places.X)*covariates {
		return nil, errors.New("the places have not as many y coordinates or covariates as x coordinates")
	}
	products := 0
	if p.regional != nil {
		products = 3 * pairCount(q)
	}
	e.means, e.variances = make([]float32, (1+covariates+q+qv)*p.width), make([]float32, (1+q+qv+products)*p.width)
	for d := range p.width {
		e.means[d], e.variances[d] = 1, 1
	}
	e.atW = newKriged(p.rows(e.means, 1+covariates, q), p.rows(e.variances, 1, q))
	e.atV = newKriged(p.rows(e.means, 1+covariates+q, qv), p.rows(e.variances, 1+q, qv))
	if p.regional != nil {
		e.surface = newSurface(p.regional, p.rows(e.variances, 1+q+qv, products), opt.Buffer)
	}
	for _, target := range targets {
		t, err := e.linear(target)
		if err != nil {
			return nil, err
		}
		e.targets = append(e.targets, t)
	}
	return e, nil
}

// rows returns count rows of a, from the first.
func (p *Predictor) rows(a []float32, first, count int) []float32 {
	return a[first*p.width : (first+count)*p.width]
}

// each sets the rows for each place in turn. It takes the places by their nearest site, so that each block of
// fields is read once.
func (e *evaluator) each(visit func(place int)) error {
	near, order := make([]neighborhood, len(e.places.X)), make([]int, len(e.places.X))
	for i := range near {
		near[i], order[i] = e.w.locate(e.places.X[i], e.places.Y[i], e.buffer), i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(near[i].block, near[j].block) })
	n := len(e.places.CovariateNames)
	terms := make([]kernel.Term, n)
	for _, i := range order {
		if e.covariates = e.places.Covariates[i*n : (i+1)*n]; n > 0 {
			for c, x := range e.covariates {
				if terms[c].Scale = 0; finite(x) {
					terms[c].Scale = x
				}
			}
			kernel.Combine(e.rows(e.means, 1, n), e.means, terms, n)
		}
		e.nearW, e.nearV = near[i], e.v.locate(e.places.X[i], e.places.Y[i], 0)
		if err := errors.Join(e.w.krige(&e.atW, e.nearW), e.v.krige(&e.atV, e.nearV)); err != nil {
			return err
		}
		if e.surface != nil {
			e.surface.add(&e.atW, e.nearW)
		}
		visit(i)
	}
	return nil
}

// has reports whether the place has the covariates that a target needs.
func (e *evaluator) has(t *linear) bool {
	return !slices.ContainsFunc(t.needs, func(c int) bool { return !finite(e.covariates[c]) })
}

func finite(x float32) bool { return x*0 == 0 }

// Predicts reports whether a target is one of the fit's.
func (f *Fit) Predicts(t predict.Target) bool {
	layout := f.Stage1
	if t.Kind == predict.Variable {
		layout = f.Stage2
	}
	return layout != nil && (t.Kind == predict.Factor || t.Index < len(layout.Outcomes))
}
