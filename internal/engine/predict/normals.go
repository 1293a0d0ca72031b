package predict

import (
	"math"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/sampler"
)

// A Normal is a normal distribution.
type Normal struct{ Mean, SD float64 }

// Nearest says how a place lies to the LiDAR.
type Nearest struct {
	Site     int     // the site whose footprint holds the place, or −1
	Distance float64 // to that site or else to the nearest, in metres
}

// Normals is Each for a caller that needs only the mean and the standard deviation, on each target's transformed
// scale. It visits every place. Both are NaN for a target that needs a covariate which the place lacks.
// No target may be an outcome that the fit left out, and the slice is valid during the visit only.
func (p *Predictor) Normals(places dataset.Places, targets []Target, opt Options,
	visit func(place int, nearest Nearest, normals []Normal),
) error {
	e, err := p.newEvaluator(places, targets, opt)
	if err != nil {
		return err
	}
	m, normals := newMixture(p.draws), make([]Normal, len(targets))
	return e.each(func(place int) {
		for i, t := range e.targets {
			if normals[i] = (Normal{math.NaN(), math.NaN()}); e.has(t) {
				e.mix(m, t)
				normals[i] = Normal{t.Mean + t.Scale*m.centre, t.Scale * m.spread}
			}
		}
		nearest := Nearest{-1, e.nearW.distance}
		if e.nearW.own {
			nearest.Site = e.nearW.sites[0]
		}
		visit(place, nearest, normals)
	})
}

// mix sets m to a target's distribution at the evaluator's place.
func (e *evaluator) mix(m *Mixture, t *linear) {
	m.target = t
	kernel.Dot(m.mean, t.mean, e.means)
	kernel.Dot(m.variance, t.variance, e.variances)
	m.prepare()
}

// Thinned returns the fit with at most so many of its draws, evenly spread. It must have a stage 1.
func (f *Fit) Thinned(most int) *Fit {
	count := min(most, len(f.Rows1))
	fields := someFields{f.Fields, make([]int, count)}
	thin := &Fit{Stage1: f.Stage1, Stage2: f.Stage2, Sites: f.Sites, Fields: fields}
	if f.Regional != nil {
		regional := *f.Regional
		thin.Regional, regional.Draws = &regional, nil
	}
	for i := range count {
		d := i * len(f.Rows1) / count
		fields.draws[i], thin.Rows1 = d, append(thin.Rows1, f.Rows1[d])
		if f.Stage2 != nil {
			thin.Rows2 = append(thin.Rows2, f.Rows2[d])
		}
		if f.Regional != nil {
			thin.Regional.Draws = append(thin.Regional.Draws, f.Regional.Draws[d])
		}
	}
	return thin
}

// someFields are some of the draws of other fields.
type someFields struct {
	all   sampler.Fields
	draws []int
}

func (f someFields) Block(draw, block int) ([]float32, error) {
	return f.all.Block(f.draws[draw], block)
}
