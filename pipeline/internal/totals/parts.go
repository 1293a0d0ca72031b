package totals

import (
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// A Sum is a variable and the others that it is made of, such as basal area and that of each species.
type Sum struct {
	Whole predict.Target
	Parts []predict.Target
}

// AddingUp returns a model in which the means of each sum's parts add up to its whole's, at every place. The whole is
// predicted better than its parts are, so it stays as it is, and all its parts are scaled by one factor.
func AddingUp(model predict.Model, sums []Sum) predict.Model {
	if len(sums) == 0 {
		return model
	}
	return addingUp{model, sums}
}

type addingUp struct {
	predict.Model
	sums []Sum
}

// A Scaling takes a part's value v to Factor·v + Shift.
type Scaling struct{ Factor, Shift float64 }

// NewScaling returns what makes the means of so many parts, which add up to sum, add up to whole. Where none of them is
// expected at all, they share it equally.
func NewScaling(whole, sum float64, parts int) Scaling {
	if !(sum > 1e-6*whole && whole >= 0 && sum > 0) {
		return Scaling{1, (whole - sum) / float64(parts)}
	}
	return Scaling{whole / sum, 0}
}

// Of returns a scaled value.
func (s Scaling) Of(v float64) float64 { return s.Factor*v + s.Shift }

// needs returns the targets followed by the other members of their sums. It also returns, for each sum with a part
// among the targets, where its whole and then its parts stand in that list.
func (m addingUp) needs(targets []predict.Target) (all []predict.Target, members [][]int) {
	all = slices.Clone(targets)
	for _, sum := range m.sums {
		if !slices.ContainsFunc(sum.Parts, func(part predict.Target) bool { return slices.Contains(targets, part) }) {
			continue
		}
		var own []int
		for _, t := range append([]predict.Target{sum.Whole}, sum.Parts...) {
			if !slices.Contains(all, t) {
				all = append(all, t)
			}
			own = append(own, slices.Index(all, t))
		}
		members = append(members, own)
	}
	return all, members
}

// scalingOf returns the scaling of a sum's parts, from the means of all targets.
func scalingOf(members []int, means []float64) Scaling {
	sum := 0.0
	for _, part := range members[1:] {
		sum += means[part]
	}
	return NewScaling(means[members[0]], sum, len(members)-1)
}

// Each implements predict.Model. A distribution does not outlast its visit, so a first pass finds the means.
func (m addingUp) Each(places dataset.Places, targets []predict.Target, opt predict.Options,
	visit func(place, target int, d predict.Distribution),
) error {
	all, members := m.needs(targets)
	if members == nil {
		return m.Model.Each(places, targets, opt, visit)
	}
	wanted, sumOf := slices.Concat(members...), make([][]int, len(all))
	means := make([]float64, len(places.X)*len(all))
	err := m.Model.Each(places, dataset.Pick(all, 1, wanted), opt, func(place, k int, d predict.Distribution) {
		means[place*len(all)+wanted[k]], _ = d.Moments()
	})
	if err != nil {
		return err
	}
	for _, own := range members {
		for _, part := range own[1:] {
			sumOf[part] = own
		}
	}
	var part scaled
	return m.Model.Each(places, targets, opt, func(place, target int, d predict.Distribution) {
		if own := sumOf[target]; own != nil {
			part = scaled{d, scalingOf(own, means[place*len(all):])}
			d = &part
		}
		visit(place, target, d)
	})
}

type scaled struct {
	original predict.Distribution
	Scaling
}

func (s *scaled) Quantiles(dst, levels []float64) {
	s.original.Quantiles(dst, levels)
	for i := range levels {
		dst[i] = s.Of(dst[i])
	}
}

func (s *scaled) Moments() (mean, sd float64) {
	mean, sd = s.original.Moments()
	return s.Of(mean), s.Factor * sd
}

func (s *scaled) CRPS(observed float64) float64 {
	if s.Factor == 0 {
		return max(observed-s.Shift, s.Shift-observed)
	}
	return s.Factor * s.original.CRPS((observed-s.Shift)/s.Factor)
}

// Joint implements predict.Model. The parts add up in the mean of the draws, and not in each draw.
func (m addingUp) Joint(targets []predict.Target, seed uint64) predict.JointDraws {
	all, members := m.needs(targets)
	return addingUpDraws{m.Model.Joint(all, seed), members, len(targets), len(all)}
}

type addingUpDraws struct {
	predict.JointDraws
	members       [][]int
	asked, needed int // numbers of targets
}

func (j addingUpDraws) Tile(places dataset.Places, visit func(place int, draws []float32)) error {
	n, means := j.Draws(), make([]float64, j.needed)
	return j.JointDraws.Tile(places, func(place int, draws []float32) {
		clear(means)
		for _, own := range j.members {
			for _, member := range own {
				for _, v := range draws[member*n:][:n] {
					means[member] += float64(v)
				}
				means[member] /= float64(n)
			}
			scaling := scalingOf(own, means)
			for _, part := range own[1:] {
				for d, v := range draws[part*n:][:n] {
					draws[part*n+d] = float32(scaling.Of(float64(v)))
				}
			}
		}
		visit(place, draws[:j.asked*n])
	})
}
