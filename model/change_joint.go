package model

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// changingDraws are the joint draws of a changing model.
//
// The two years of a pooled variable are drawn with the same errors, so their difference holds little but the error of
// the plot model's trend. The errors that do not persist come from drawing the later year again with another seed, which
// keeps that trend and renews all else.
type changingDraws struct {
	predict.JointDraws
	request
	width   int                // the number of the caller's targets
	again   predict.JointDraws // nil if no group needs it
	againOf []int              // by group: its number among those targets, or −1
}

// Joint implements predict.Model.
func (c *changing) Joint(targets []predict.Target, seed uint64) predict.JointDraws {
	const otherSeed = 0x9e3779b97f4a7c15
	d := &changingDraws{request: c.request(targets), width: len(targets)}
	d.JointDraws = c.Model.Joint(d.inner, seed)
	var twice []predict.Target
	for _, g := range d.groups {
		if g.pooled && g.wanted[change] >= 0 {
			d.againOf, twice = append(d.againOf, len(twice)), append(twice, g.targets[later])
		} else {
			d.againOf = append(d.againOf, -1)
		}
	}
	if twice != nil {
		d.again = c.Model.Joint(twice, seed^otherSeed)
	}
	return d
}

// Tile implements predict.JointDraws.
func (d *changingDraws) Tile(all dataset.Places, visit func(place int, draws []float32)) error {
	n := d.Draws()
	values, unwanted := make([]float32, d.width*n), make([]float32, 3*n)
	for batch := range slices.Chunk(dataset.Rows(0, len(all.X)), batchPlaces) {
		places, again := all.Subset(batch), make([][]float32, len(batch))
		if d.again != nil {
			if err := d.again.Tile(places, func(i int, draws []float32) { again[i] = slices.Clone(draws) }); err != nil {
				return err
			}
		}
		err := d.JointDraws.Tile(places, func(i int, draws []float32) {
			for k, target := range d.direct {
				if target >= 0 {
					copy(values[target*n:][:n], draws[k*n:])
				}
			}
			for number, g := range d.groups {
				var own [3][]float32
				for part, target := range g.wanted {
					if own[part] = unwanted[part*n:][:n]; target >= 0 {
						own[part] = values[target*n:][:n]
					}
					if k := g.inner[part]; k >= 0 {
						copy(own[part], draws[k*n:])
					}
				}
				var renewed []float32
				if k := d.againOf[number]; k >= 0 && len(again[i]) >= (k+1)*n {
					renewed = again[i][k*n:][:n]
				}
				g.settleDraws(own, renewed)
			}
			visit(batch[i], values)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// settleDraws is settle for a place's draws. renewed, unless nil, are the later year's with other errors.
func (s *series) settleDraws(all [3][]float32, renewed []float32) {
	years := [2]moments{momentsOf(all[earlier]), momentsOf(all[later])}
	if s.measured {
		for k, mean := range agreeing(years, momentsOf(all[change]).mean) {
			years[k].move(all[k], mean)
		}
		return
	}
	for i := range all[change] {
		all[change][i] = all[later][i] - all[earlier][i]
	}
	if renewed == nil {
		return
	}
	// With d the difference and e the renewed error, find the k at which d + k·e has the variance that the maps give it.
	wanted, shift := s.difference(years), momentsOf(renewed).mean-years[later].mean
	errorAt := func(i int) float64 { return float64(renewed[i]-all[later][i]) - shift }
	var dd, de, ee float64
	for i, v := range all[change] {
		d, e := float64(v)-wanted.Mean, errorAt(i)
		dd, de, ee = dd+d*d, de+d*e, ee+e*e
	}
	lacking := float64(len(renewed))*wanted.SD*wanted.SD - dd
	if lacking <= 0 || ee == 0 {
		return
	}
	k := (math.Sqrt(de*de+ee*lacking) - de) / ee
	for i := range all[change] {
		all[change][i] += float32(k * errorAt(i))
	}
}

func momentsOf(draws []float32) moments {
	var sum, squares float64
	for _, v := range draws {
		sum, squares = sum+float64(v), squares+float64(v)*float64(v)
	}
	mean := sum / float64(len(draws))
	return moments{mean, math.Sqrt(max(squares/float64(len(draws))-mean*mean, 0)), slices.Min(draws) >= 0}
}
