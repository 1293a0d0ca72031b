package sfnngp

import (
	"math"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/predict"
)

// Normals is Each for a caller that needs only the mean and the standard deviation, on each target's transformed
// scale. It visits every place, with its distance in metres from the nearest site.
// Both are NaN for a target that needs a covariate which the place lacks.
// No target may be an outcome that the fit left out, and the slice is valid during the visit only.
func (p *Predictor) Normals(places dataset.Places, targets []predict.Target,
	visit func(place int, distance float64, normals []predict.Normal),
) error {
	e, err := p.newEvaluator(places, targets, predict.Options{})
	if err != nil {
		return err
	}
	m, normals := newMixture(p.draws), make([]predict.Normal, len(targets))
	return e.each(func(place int) {
		for i, t := range e.targets {
			if normals[i] = (predict.Normal{Mean: math.NaN(), SD: math.NaN()}); e.has(t) {
				e.mix(m, t)
				normals[i] = predict.Normal{Mean: t.Mean + t.Scale*m.centre, SD: t.Scale * m.spread}
			}
		}
		visit(place, e.nearW.distance, normals)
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
func (f *Fit) Thinned(most int) *Fit { return f.Resampled(min(most, len(f.Rows1))) }

// Resampled returns the fit with just so many draws. If it has fewer, it repeats them.
func (f *Fit) Resampled(count int) *Fit {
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
	all   Fields
	draws []int
}

func (f someFields) Block(draw, block int) ([]float32, error) {
	return f.all.Block(f.draws[draw], block)
}

// BandNoise returns the posterior mean of √ψ for a modelled band, on its transformed scale.
func (f *Fit) BandNoise(band int) (sd float64) {
	o := &f.Stage1.Outcomes[band]
	for _, row := range f.Rows1 {
		sd += o.Scale * math.Sqrt(float64(row[f.Stage1.Noise(o.Column)])) / float64(len(f.Rows1))
	}
	return sd
}
