package applicability

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
)

// A Judge says how unlike a Domain places are. It is safe for concurrent use.
type Judge struct {
	lidar LiDAR
	// These are the spaces that apply everywhere, and the one that applies under the LiDAR, which may be nil.
	everywhere []*searchable
	flown      *searchable
}

// A searchable is a space with its tree.
type searchable struct {
	*Space
	tree *tree
}

// NewJudge prepares to judge places.
func NewJudge(d *Domain, lidar LiDAR) *Judge {
	prepare := func(s *Space) *searchable { return &searchable{s, newTree(s.Points, len(s.Centre), nil)} }
	j := &Judge{lidar: lidar}
	for _, s := range []*Space{d.Sites, d.Plots} {
		if s != nil {
			j.everywhere = append(j.everywhere, prepare(s))
		}
	}
	if d.Flown != nil {
		j.flown = prepare(d.Flown)
	}
	return j
}

// Outside reports whether an index lies outside the area of applicability.
func Outside(index float32) bool { return index > 1 }

// Places returns each place's index: the greatest of those in the spaces that apply to it, or zero if none does.
// It is NaN for a place that lacks a covariate. The other places are counted by their distance from the LiDAR.
func (j *Judge) Places(p dataset.Places) (index []float32, distances Distances, err error) {
	if j.lidar.Region != nil {
		return j.byRegions(p)
	}
	index = make([]float32, len(p.X))
	own, metres := j.lidar.locate(p.X, p.Y)
	for place := range index {
		switch lacks := slices.ContainsFunc(p.CovariateRow(place), func(v float32) bool { return v*0 != 0 }); {
		case lacks:
			index[place], own[place] = float32(math.NaN()), -1
		case own[place] >= 0:
			distances.Flown++
		default:
			distances.count(metres[place])
		}
	}
	for _, s := range j.everywhere {
		measure, err := s.measurer(&p)
		if err != nil {
			return nil, distances, err
		}
		for place, v := range index {
			if v >= 0 {
				index[place] = max(v, measure(place, nil))
			}
		}
	}
	if j.flown == nil {
		return index, distances, nil
	}
	measure, err := j.flown.measurer(&p)
	if err == nil {
		err = j.lidar.eachFlown(own, func(place int, lidar []float32) { index[place] = max(index[place], measure(place, lidar)) })
	}
	return index, distances, err
}

// byRegions judges each place with the LiDAR of its own region.
func (j *Judge) byRegions(p dataset.Places) (index []float32, distances Distances, err error) {
	index = slices.Repeat([]float32{float32(math.NaN())}, len(p.X))
	for _, share := range j.lidar.Layout.Owners(p.X, p.Y) {
		local := *j
		if local.lidar, err = j.lidar.Region(share.Region); err != nil {
			return nil, distances, err
		}
		own, counted, err := local.Places(p.Subset(share.Places))
		if err != nil {
			return nil, distances, err
		}
		distances.Add(counted)
		for i, place := range share.Places {
			index[place] = own[i]
		}
	}
	return index, distances, nil
}

// measurer returns a function that gives the index of one of the places, with its LiDAR if the space has that.
func (s *searchable) measurer(p *dataset.Places) (func(place int, lidar []float32) float32, error) {
	columns := make([]int, len(s.Covariates))
	for i, name := range s.Covariates {
		if columns[i] = slices.Index(p.CovariateNames, name); columns[i] < 0 {
			return nil, fmt.Errorf("the places lack the covariate %q", name)
		}
	}
	search, inputs, point := s.tree.newSearch(), []float32(nil), make([]float32, len(s.Centre))
	return func(place int, lidar []float32) float32 {
		const largest = 1e6 // keeps the index of an absurd value finite
		inputs = appendColumns(append(inputs[:0], lidar...), p.CovariateRow(place), columns)
		s.project(point, inputs)
		return float32(min(search.distance(point, noFold)/s.Threshold, largest))
	}, nil
}

// locate returns the site whose footprint holds each place, or −1, and about its distance to the nearest site.
// A place that lies near the last one that was looked up, for its distance from the LiDAR, takes that one's distance.
// That spares most look-ups along a row of pixels, and errs by a quarter at most, as often up as down.
func (l LiDAR) locate(x, y []float64) (own []int, metres []float64) {
	const near = 0.2
	own, metres = slices.Repeat([]int{-1}, len(x)), make([]float64, len(x))
	if l.Sites.Empty() { // every place is then like the plots, as under LiDAR
		return make([]int, len(x)), metres
	}
	reach, last := l.Footprint.Reach(), 0
	for i := range x {
		step := math.Abs(x[i]-x[last]) + math.Abs(y[i]-y[last])
		if step < near*metres[last] && metres[last]-step > reach {
			metres[i] = metres[last]
			continue
		}
		sites, holds := l.Sites.Locate(x[i], y[i], 1, l.Footprint, 0)
		if metres[i], last = math.Hypot(x[i]-l.Sites.X[sites[0]], y[i]-l.Sites.Y[sites[0]]), i; holds {
			own[i] = sites[0]
		}
	}
	return own, metres
}

// eachFlown visits the places that have a site of their own, in the sites' order, with that site's inputs.
func (l LiDAR) eachFlown(own []int, visit func(place int, inputs []float32)) error {
	places := slices.DeleteFunc(dataset.Rows(0, len(own)), func(place int) bool { return own[place] < 0 })
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(own[a], own[b]) })
	for batch := range slices.Chunk(places, 1024) {
		inputs, err := l.Inputs(dataset.Pick(own, 1, batch))
		if err != nil {
			return err
		}
		width := len(inputs) / len(batch)
		for i, place := range batch {
			visit(place, inputs[i*width:][:width])
		}
	}
	return nil
}
