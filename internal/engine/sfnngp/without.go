package sfnngp

import "sfmap/neighbor"

// Without returns a predictor that kriges as if there were no LiDAR at the places for which hidden is true. The
// parameters stay those of the whole fit, in which a part of the sites counts for little.
func (p *Predictor) Without(hidden func(x, y float64) bool) *Predictor {
	reduced, w := *p, *p.w
	reduced.w, w.visible = &w, newSubset(w.sites.X, w.sites.Y, hidden)
	if p.regional != nil {
		regional := *p.regional
		reduced.regional, regional.cells = &regional, newSubset(regional.X, regional.Y, hidden)
	}
	return &reduced
}

// A subset finds the nearest among some of a list of places.
type subset struct {
	index   *neighbor.Index
	numbers []int32 // in the whole list
}

// newSubset indexes the places that are not hidden. A nil function hides none.
func newSubset(x, y []float64, hidden func(x, y float64) bool) *subset {
	s := &subset{}
	var keptX, keptY []float64
	for i := range x {
		if hidden == nil || !hidden(x[i], y[i]) {
			s.numbers, keptX, keptY = append(s.numbers, int32(i)), append(keptX, x[i]), append(keptY, y[i])
		}
	}
	s.index = neighbor.NewIndex(keptX, keptY)
	return s
}

func (s *subset) nearestBeyond(x, y float64, m int, distance float64) []int {
	found := s.index.NearestBeyond(x, y, m, distance)
	for i, k := range found {
		found[i] = int(s.numbers[k])
	}
	return found
}
