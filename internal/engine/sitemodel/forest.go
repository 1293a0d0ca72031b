package sitemodel

import (
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
)

// A Forest sees a place's covariates, their surroundings and its coordinates. Bands that are alike share one.
type Forest struct {
	Covariates []string `json:"covariates"`
	Surrounded []bool   `json:"surrounded"` // by covariate: whether the forest sees its surroundings too
	// Earlier holds, for a covariate of the later of two years, the place of the earlier year's. The forest sees their
	// difference too, since a harvest or a fire shows in that far more plainly than in either.
	Earlier map[int]int    `json:"earlier,omitempty"`
	Compass forest.Compass `json:"compass"`
	Forest  *forest.Forest `json:"forest"`
}

// perSurrounded is the number of features of a covariate with surroundings: its value, the surroundings themselves,
// and the differences between the value and the first three means, which say whether the place stands out.
const perSurrounded = 1 + dataset.SurroundingsPerCovariate + 3

func (f *Forest) surroundingNames() (names []string) {
	for i, name := range f.Covariates {
		for k := 0; f.Surrounded[i] && k < dataset.SurroundingsPerCovariate; k++ {
			names = append(names, dataset.SurroundingName(name, k))
		}
	}
	return names
}

// pairYears finds the covariates that the forest has for both years.
func (f *Forest) pairYears(t *dataset.Time) {
	for i := 0; t != nil && i < len(t.Covariates); i++ {
		series := t.Series(t.Covariates[i])
		earlier, later := slices.Index(f.Covariates, series[0]), slices.Index(f.Covariates, series[1])
		if min(earlier, later) < 0 {
			continue
		}
		if f.Earlier == nil {
			f.Earlier = map[int]int{}
		}
		f.Earlier[later] = earlier
	}
}

// widths returns the number of features of each covariate, and last of the coordinates.
func (f *Forest) widths() []int {
	widths := slices.Repeat([]int{1}, len(f.Covariates))
	for i, surrounded := range f.Surrounded {
		if surrounded {
			widths[i] = perSurrounded
		}
		if _, paired := f.Earlier[i]; paired {
			widths[i]++
		}
	}
	return append(widths, f.Compass.Directions)
}

// appendFeatures appends what the forest sees of some places, a row for each.
func (f *Forest) appendFeatures(dst []float32, p *dataset.Places, places []int) ([]float32, error) {
	columns, err := dataset.RequireColumns(f.Covariates, p.CovariateNames)
	if err != nil {
		return nil, err
	}
	aroundColumns, err := dataset.RequireColumns(f.surroundingNames(), p.Surroundings.Names)
	if err != nil {
		return nil, err
	}
	coordinates := f.Compass.Appender()
	for _, place := range places {
		next, around := aroundColumns, p.Surroundings.Row(place)
		for i, column := range columns {
			value := p.CovariateRow(place)[column]
			if earlier, paired := f.Earlier[i]; paired {
				dst = append(dst, value-p.CovariateRow(place)[columns[earlier]])
			}
			if dst = append(dst, value); !f.Surrounded[i] {
				continue
			}
			// Off the raster, as a point with its own columns can be, the surroundings are taken to be like the place.
			s := [dataset.SurroundingsPerCovariate]float32{value, value, value, value, 0}
			for k := range s {
				if v := around[next[k]]; !dataset.Missing(v) {
					s[k] = v
				}
			}
			dst, next = append(append(dst, s[:]...), value-s[0], s[0]-s[1], s[1]-s[2]), next[len(s):]
		}
		dst = coordinates(dst, p.X[place], p.Y[place])
	}
	return dst, nil
}

// importances ranks what the forest used.
func (f *Forest) importances() []blend.Importance {
	return blend.Ranked(nil, f.Covariates, f.widths(), f.Forest.Gains)
}

func (f *Forest) check(rows int) error {
	if len(f.Surrounded) != len(f.Covariates) {
		return ErrNotWhole
	}
	for _, earlier := range f.Earlier {
		if earlier < 0 || earlier >= len(f.Covariates) {
			return ErrNotWhole
		}
	}
	features := 0
	for _, width := range f.widths() {
		features += width
	}
	if features != f.Forest.Features() {
		return ErrNotWhole
	}
	return f.Forest.Check(rows)
}
