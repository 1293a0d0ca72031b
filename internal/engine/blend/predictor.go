package blend

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/predict"
)

// A Predictor predicts from a blend and the fit that it was learned on. It implements predict.Model.
type Predictor struct {
	model    *Model
	fit      *predict.Fit
	linear   *predict.Predictor // the SF-NNGP as it was fitted, for all that is not blended
	kriging  *predict.Predictor // step 2's Gaussian process
	profiles Profiles
}

// New prepares to predict. profiles may be nil unless the model needs them.
func New(m *Model, fit *predict.Fit, profiles Profiles) (p *Predictor, err error) {
	if err := m.check(fit); err != nil {
		return nil, err
	}
	p = &Predictor{model: m, fit: fit, profiles: profiles}
	if p.linear, err = predict.New(fit); err == nil {
		p.kriging, err = predict.New(krigingFit(fit, m.Loadings))
	}
	return p, err
}

// Each implements predict.Model. A forest cannot forget the sites near a place, so it takes no buffer.
func (p *Predictor) Each(places dataset.Places, targets []predict.Target, opt predict.Options,
	visit func(place, target int, d predict.Distribution),
) error {
	if opt.Buffer > 0 {
		return errors.New("the blend cannot withhold the LiDAR around a place")
	}
	e := p.newEvaluator(targets)
	if err := e.each(&places, func(place, target int, d *distribution, _ *plotReader) { visit(place, target, d) }); err != nil {
		return err
	}
	// The SF-NNGP predicts each target where it lacks the step.
	for _, left := range []struct {
		places []int
		hasIt  func(*quantity) bool
	}{
		{e.onLiDAR, func(q *quantity) bool { return q.Step1 != nil }},
		{e.offLiDAR, func(q *quantity) bool { return q.Step2 != nil }},
	} {
		own := e.choose(func(q *quantity) bool { return q == nil || !left.hasIt(q) })
		if len(own) == 0 || len(left.places) == 0 {
			continue
		}
		forward := func(place, target int, d predict.Distribution) {
			if q := e.quantities[own[target]]; q != nil && q.NonNegative && q.Transform == dataset.None {
				d = cutAtZero(d)
			}
			visit(left.places[place], own[target], d)
		}
		if err := p.linear.Each(places.Subset(left.places), dataset.Pick(targets, 1, own), opt, forward); err != nil {
			return err
		}
	}
	return nil
}

// cutAtZero returns a distribution with all that lies below zero moved to zero.
func cutAtZero(d predict.Distribution) predict.Distribution {
	var quantiles [knots]float64
	d.Quantiles(quantiles[:], knotLevels)
	cut := new(distribution)
	for k, q := range quantiles {
		cut.curve[k] = float32(max(q, 0))
	}
	return cut
}

// An evaluator is the memory of one call that predicts some targets.
type evaluator struct {
	*Predictor
	targets    []predict.Target
	quantities []*quantity // by target

	// These describe the places of the call.
	nearest           []predict.Nearest
	onLiDAR, offLiDAR []int
}

func (p *Predictor) newEvaluator(targets []predict.Target) *evaluator {
	e := &evaluator{Predictor: p, targets: targets}
	for _, t := range targets {
		e.quantities = append(e.quantities, p.model.quantity(t))
	}
	return e
}

// choose returns the numbers of the targets whose quantity, which may be nil, passes a test.
func (e *evaluator) choose(test func(*quantity) bool) (chosen []int) {
	for k, q := range e.quantities {
		if test(q) {
			chosen = append(chosen, k)
		}
	}
	return chosen
}

// A visitor receives a blended prediction. step1 is the reader that made it, or nil if step 2 did.
type visitor func(place, target int, d *distribution, step1 *plotReader)

// each visits each target at the places for which it has a step, and which have the covariates that it needs.
func (e *evaluator) each(places *dataset.Places, visit visitor) error {
	between := e.choose(func(q *quantity) bool { return q != nil && q.Step2 != nil })
	normals := make([]predict.Normal, len(places.X)*len(between))
	e.nearest, e.onLiDAR, e.offLiDAR = make([]predict.Nearest, len(places.X)), nil, nil
	keep := func(place int, nearest predict.Nearest, own []predict.Normal) {
		e.nearest[place] = nearest
		copy(normals[place*len(between):], own)
	}
	if err := e.kriging.Normals(*places, dataset.Pick(e.targets, 1, between), predict.Options{}, keep); err != nil {
		return err
	}
	for place, nearest := range e.nearest {
		if nearest.Site >= 0 {
			e.onLiDAR = append(e.onLiDAR, place)
		} else {
			e.offLiDAR = append(e.offLiDAR, place)
		}
	}
	if err := e.step1(places, visit); err != nil {
		return err
	}
	return e.step2(places, between, normals, visit)
}

// step1 predicts the variables at the places that hold LiDAR.
func (e *evaluator) step1(places *dataset.Places, visit visitor) error {
	targets := e.choose(func(q *quantity) bool { return q != nil && q.Step1 != nil })
	if len(targets) == 0 {
		return nil
	}
	// In the order of their sites, the places need each block of profiles once.
	slices.SortStableFunc(e.onLiDAR, func(a, b int) int { return e.nearest[a].Site - e.nearest[b].Site })
	source := &profileReader{Predictor: e.Predictor}
	for batch := range slices.Chunk(e.onLiDAR, forest.Batch) {
		var own []int
		for _, place := range batch {
			own = append(own, e.nearest[place].Site)
		}
		profiles, err := source.of(own)
		if err != nil {
			return err
		}
		sites, err := newFlown(places.Subset(batch), profiles, e.model.Components, e.fit.Sites, source.of)
		if err != nil {
			return err
		}
		for _, target := range targets {
			q := e.quantities[target]
			reader, needs := q.Step1.newReader(q.support), columnsOf(namesOf(q.Step1.Covariates), places.CovariateNames)
			if err := reader.each(sites, func(i int) {
				if !lacks(places, batch[i], needs) {
					visit(batch[i], target, &reader.blend, reader)
				}
			}); err != nil {
				return err
			}
		}
	}
	return nil
}

// A profileReader reads sites' profiles, and keeps the few blocks that it read last.
type profileReader struct {
	*Predictor
	blocks []int
	values [][]float32
}

// of is a profileSource.
func (r *profileReader) of(wanted []int) ([]float32, error) {
	const kept = 6
	sites, h := r.fit.Sites, r.model.Components.Bands
	profiles := make([]float32, 0, len(wanted)*h)
	for _, site := range wanted {
		block := sites.BlockOf(site)
		at := slices.Index(r.blocks, block)
		if at < 0 {
			values, err := r.profiles.Block(block)
			if err != nil {
				return nil, err
			}
			if want := (sites.Blocks[block+1] - sites.Blocks[block]) * h; len(values) != want {
				return nil, fmt.Errorf("block %d of the stored profiles has %d values in place of %d", block, len(values), want)
			}
			dropped := max(len(r.blocks)+1-kept, 0)
			r.blocks, r.values = append(r.blocks[dropped:], block), append(r.values[dropped:], values)
			at = len(r.blocks) - 1
		}
		profiles = append(profiles, r.values[at][(site-sites.Blocks[block])*h:][:h]...)
	}
	return profiles, nil
}

// step2 predicts the given targets at the places without LiDAR. normals is the kriging of those, by place.
func (e *evaluator) step2(places *dataset.Places, targets []int, normals []predict.Normal, visit visitor) (err error) {
	var features []float32
	var both parts
	var blend distribution
	for f, grown := range e.model.Forests {
		usesIt := func(target int) bool { return e.quantities[target].Step2.Forest == f }
		if !slices.ContainsFunc(targets, usesIt) {
			continue
		}
		reader := grown.Forest.NewReader()
		for batch := range slices.Chunk(e.offLiDAR, forest.Batch) {
			if features, err = grown.appendFeatures(features[:0], places, batch); err != nil {
				return err
			}
			reader.Locate(features)
			for k, target := range targets {
				q := e.quantities[target]
				for i := 0; usesIt(target) && i < len(batch); i++ {
					normal := normals[batch[i]*len(targets)+k]
					if math.IsNaN(normal.Mean) {
						continue
					}
					both.process.setNormal(normal, q.support)
					reader.Quantiles(both.trees[:], knotLevels, i, q.Step2.Values)
					both.compare()
					blend.floor = q.floor()
					q.Step2.Mix.at(e.nearest[batch[i]].Distance).apply(&blend, &both)
					visit(batch[i], target, &blend, nil)
				}
			}
		}
	}
	return nil
}
