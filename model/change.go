package model

import (
	"math"
	"slices"

	"sfmap/internal/engine"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// changing is a predictor of two years, in which the mean of each change is the difference of the years' means.
//
// Where the change was measured, it is predicted in its own right, which is far surer than a difference, and the two years
// are moved to agree with it. Where it was not, it is their difference.
type changing struct {
	predict.Model
	series map[predict.Target]*series // by each of its three targets
}

// A series is a variable or band in two years.
type series struct {
	targets     [3]predict.Target // the earlier year, the later, and the change
	measured    bool              // the inner model predicts the change
	pooled      bool              // if not: one plot model predicts both years
	persistence float64           // and this is the correlation of a place's errors in them
}

const earlier, later, change = 0, 1, 2

// withChange returns a model that knows of the parts' two years, if they have two.
func withChange(inner predict.Model, parts *engine.Parts) predict.Model {
	if parts.Time == nil {
		return inner
	}
	c := &changing{inner, map[predict.Target]*series{}}
	for kind, names := range map[predict.Kind][]string{predict.Variable: parts.Variables, predict.Band: parts.Bands} {
		for _, name := range names {
			if !parts.Time.IsChange(name) {
				continue
			}
			s := new(series)
			for k, dated := range parts.Time.Series(parts.Time.Base(name)) {
				s.targets[k] = predict.Target{Kind: kind, Index: slices.Index(names, dated)}
				c.series[s.targets[k]] = s
			}
			s.measured = parts.Predicts(s.targets[change])
			if v := parts.Plots.Variable(s.targets[earlier].Index); kind == predict.Variable && v != nil && v.Pooled != nil {
				s.pooled, s.persistence = true, v.Pooled.Persistence
			}
		}
	}
	return c
}

// A request is some targets, in terms of those that the inner model is asked for.
type request struct {
	inner  []predict.Target
	direct []int // by inner target: the caller's number for it if it passes unchanged, or else −1
	groups []group
}

// A group is a series of which the caller wants some part.
type group struct {
	*series
	inner, wanted [3]int // the numbers among the inner model's targets and among the caller's, or −1
}

func (c *changing) request(targets []predict.Target) (r request) {
	for k, t := range targets {
		s := c.series[t]
		if s == nil {
			r.inner, r.direct = append(r.inner, t), append(r.direct, k)
			continue
		}
		if slices.ContainsFunc(r.groups, func(g group) bool { return g.series == s }) {
			continue
		}
		g := group{series: s}
		for part, own := range s.targets {
			g.inner[part], g.wanted[part] = -1, slices.Index(targets, own)
			if part != change || s.measured {
				g.inner[part] = len(r.inner)
				r.inner, r.direct = append(r.inner, own), append(r.direct, -1)
			}
		}
		r.groups = append(r.groups, g)
	}
	return r
}

// batchPlaces bounds the memory that a call takes.
const batchPlaces = 2048

// Each implements predict.Model.
func (c *changing) Each(places dataset.Places, targets []predict.Target, opt predict.Options,
	visit func(place, target int, d predict.Distribution),
) error {
	r := c.request(targets)
	width := len(r.inner)
	kept := make([]blend.Distribution, min(batchPlaces, len(places.X))*width)
	for batch := range slices.Chunk(dataset.Rows(0, len(places.X)), batchPlaces) {
		known := make([]bool, len(kept))
		err := c.Model.Each(places.Subset(batch), r.inner, opt, func(i, k int, d predict.Distribution) {
			if r.direct[k] >= 0 {
				visit(batch[i], r.direct[k], d)
				return
			}
			kept[i*width+k].Set(d)
			known[i*width+k] = true
		})
		if err != nil {
			return err
		}
		var difference blend.Distribution
		for i, place := range batch {
			for _, g := range r.groups {
				var all [3]*blend.Distribution
				for part, k := range g.inner {
					if k >= 0 && known[i*width+k] {
						all[part] = &kept[i*width+k]
					}
				}
				g.settle(&all, &difference)
				for part, d := range all {
					if d != nil && g.wanted[part] >= 0 {
						visit(place, g.wanted[part], d)
					}
				}
			}
		}
	}
	return nil
}

// settle makes a place's distributions agree. Those that it lacks are nil. A change that is a difference goes into room.
func (s *series) settle(all *[3]*blend.Distribution, room *blend.Distribution) {
	if all[earlier] == nil || all[later] == nil {
		return
	}
	var years [2]moments
	for k := range years {
		years[k].mean, years[k].sd = all[k].Moments()
		years[k].nonNegative = all[k].Curve[0] >= 0
	}
	switch {
	case !s.measured:
		room.Floor, all[change] = blend.Support{}.Floor(), room
		room.SetNormal(s.difference(years), blend.Support{Transform: dataset.None})
	case all[change] != nil:
		for k, mean := range agreeing(years, all[change].Mean()) {
			years[k].move(all[k].Curve[:], mean)
		}
	default:
	}
}

// moments sum up one year's prediction at a place.
type moments struct {
	mean, sd    float64
	nonNegative bool
}

// difference returns the change between two years. Their errors cannot share more than the smaller of them. Where they
// are taken to persist, they do so less the more has changed, which adds a fifth of the change.
func (s *series) difference(years [2]moments) predict.Normal {
	a, b := years[earlier].sd, years[later].sd
	covariance := min(s.persistence*a*b, a*a, b*b)
	mean := years[later].mean - years[earlier].mean
	return predict.Normal{Mean: mean, SD: math.Sqrt(max(a*a+b*b-2*covariance, 0) + min(mean*mean/25, 2*covariance))}
}

// agreeing returns the means nearest to two years' that differ by the given change. The less certain year moves more.
func agreeing(years [2]moments, by float64) [2]float64 {
	a, b := years[earlier], years[later]
	share := 0.5
	if total := a.sd*a.sd + b.sd*b.sd; total > 0 {
		share = a.sd * a.sd / total
	}
	first := a.mean + share*(b.mean-a.mean-by)
	if a.nonNegative && b.nonNegative {
		first = max(first, 0, -by)
	}
	return [2]float64{first, first + by}
}

// move gives a year's quantiles or draws another mean. An amount is scaled, so that a zero stays one, unless that would
// more than double its spread.
func (m moments) move(values []float32, mean float64) {
	scale := 1.0
	if m.nonNegative && m.mean > 0 && mean >= 0 {
		scale = min(mean/m.mean, 2)
	}
	shift := mean - scale*m.mean
	if m.nonNegative && mean >= 0 {
		shift = max(shift, 0) // against rounding
	}
	for i, v := range values {
		values[i] = float32(scale*float64(v) + shift)
	}
}
