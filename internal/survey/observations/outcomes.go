package observations

import (
	"cmp"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// CheckNames refuses the names and globs of a setting that stand for none of the known names.
func CheckNames(file, key string, patterns, known []string) error {
	var faults message.Faults
	for _, pattern := range patterns {
		if !slices.ContainsFunc(known, func(name string) bool { return config.Matches(pattern, name) }) {
			faults.Add(message.Inputf("%s: %s names %q, and there is nothing of that name. Choose among: %s",
				file, key, pattern, table.List(known)))
		}
	}
	return faults.Err()
}

// SetTransforms gives each outcome its transform, and refuses the values outside its domain.
func (s *Set) SetTransforms(settings config.PerOutcome[dataset.Transform], section string) error {
	var faults message.Faults
	s.Transforms = make([]dataset.Transform, len(s.Names))
	var limited []int
	for j, name := range s.Names {
		t, _ := settings.For(name)
		s.Transforms[j] = cmp.Or(t, dataset.Auto)
		if !t.Allows(-1) {
			limited = append(limited, j)
		}
	}
	kind := s.Path() + ": values outside a transform's domain"
	for i := range s.Rows() {
		for _, j := range limited {
			if v, t := s.Row(i)[j], s.Transforms[j]; !Missing(v) && !t.Allows(float64(v)) {
				faults.AddLike(kind, func() error { return s.outsideDomain(i, j, section) })
			}
		}
	}
	return faults.Err()
}

func (s *Set) outsideDomain(row, outcome int, section string) error {
	v, name := s.Row(row)[outcome], s.Names[outcome]
	if v == 0 {
		return message.Inputf(`%s: %s is 0, which has no log. Set its transform under [%s] to "sqrt", which takes zeros`,
			s.Where(row), name, section)
	}
	return message.Inputf(`%s: %s is %g, and a negative value has no %s. `+
		`Correct it, leave it empty if it is unknown, or set its transform under [%s] to "none"`,
		s.Where(row), name, v, s.Transforms[outcome], section)
}

// A Tally describes the values of an outcome that are not missing.
type Tally struct {
	N, Zeros, Negatives int
	Least, Most         float32
}

// Tallies returns a Tally of each outcome.
func (s *Set) Tallies() []Tally {
	tallies := make([]Tally, len(s.Names))
	for i := range s.Rows() {
		for j, v := range s.Row(i) {
			if Missing(v) {
				continue
			}
			t := &tallies[j]
			t.N++
			if t.N == 1 {
				t.Least, t.Most = v, v
			} else if v < t.Least {
				t.Least = v
			} else if v > t.Most {
				t.Most = v
			}
			if v == 0 {
				t.Zeros++
			} else if v < 0 {
				t.Negatives++
			}
		}
	}
	return tallies
}

// Repeats returns how many records lie at the coordinates of an earlier one.
func (s *Set) Repeats() int {
	places := make([][2]float64, s.Rows())
	for i := range places {
		places[i] = [2]float64{s.X[i], s.Y[i]}
	}
	slices.SortFunc(places, func(a, b [2]float64) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
	return len(places) - len(slices.Compact(places))
}
