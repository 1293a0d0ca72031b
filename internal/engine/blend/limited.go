package blend

import (
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// Limited returns a model whose every quantile, moment and draw keeps to its target's limits.
func Limited(m predict.Model, limitsOf func(predict.Target) dataset.Limits) predict.Model {
	return &limited{m, limitsOf}
}

type limited struct {
	predict.Model
	limitsOf func(predict.Target) dataset.Limits
}

// limits returns the targets', or nil if none has any.
func (m *limited) limits(targets []predict.Target) (all []dataset.Limits) {
	for _, t := range targets {
		all = append(all, m.limitsOf(t))
	}
	if !slices.ContainsFunc(all, func(l dataset.Limits) bool { return l != dataset.Limits{} }) {
		return nil
	}
	return all
}

// Each implements predict.Model.
func (m *limited) Each(places dataset.Places, targets []predict.Target, opt predict.Options,
	visit func(place, target int, d predict.Distribution),
) error {
	limits := m.limits(targets)
	if limits == nil {
		return m.Model.Each(places, targets, opt, visit)
	}
	own := new(limitedDistribution)
	return m.Model.Each(places, targets, opt, func(place, target int, d predict.Distribution) {
		if limits[target] != (dataset.Limits{}) {
			own.free, own.limits, d = d, limits[target], own
		}
		visit(place, target, d)
	})
}

type limitedDistribution struct {
	free   predict.Distribution
	limits dataset.Limits
	room   Distribution
}

// Quantiles implements predict.Distribution.
func (d *limitedDistribution) Quantiles(dst, levels []float64) {
	d.free.Quantiles(dst, levels)
	for i := range levels {
		dst[i] = d.limits.Hold(dst[i])
	}
}

func (d *limitedDistribution) atKnots() *Distribution {
	d.room.Set(d.free)
	for k, v := range d.room.Curve {
		d.room.Curve[k] = float32(d.limits.Hold(float64(v)))
	}
	return &d.room
}

// Moments implements predict.Distribution.
func (d *limitedDistribution) Moments() (mean, sd float64) {
	mean, sd = d.atKnots().Moments()
	return d.limits.Clamp(mean), sd
}

// CRPS implements predict.Distribution.
func (d *limitedDistribution) CRPS(observed float64) float64 { return d.atKnots().CRPS(observed) }

// Joint implements predict.Model.
func (m *limited) Joint(targets []predict.Target, seed uint64) predict.JointDraws {
	joint, limits := m.Model.Joint(targets, seed), m.limits(targets)
	if limits == nil {
		return joint
	}
	return &limitedDraws{joint, limits}
}

type limitedDraws struct {
	predict.JointDraws
	limits []dataset.Limits // by target
}

// Tile implements predict.JointDraws.
func (j *limitedDraws) Tile(places dataset.Places, visit func(place int, draws []float32)) error {
	n := j.Draws()
	return j.JointDraws.Tile(places, func(place int, draws []float32) {
		for k, limits := range j.limits {
			for d := k * n; d < (k+1)*n && limits != (dataset.Limits{}); d++ {
				draws[d] = float32(limits.Hold(float64(draws[d])))
			}
		}
		visit(place, draws)
	})
}
