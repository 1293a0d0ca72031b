package blend

import (
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/waves"
)

// A siteModel is step 2 for one variable or band.
type siteModel struct {
	Forest int            `json:"forest"` // among the Model's
	Values *forest.Target `json:"values"`
	Mix    mix            `json:"mix"`
	// Copula is the covariance of the normal scores of the errors at two places. What its shares leave of one is noise.
	Copula waves.Spectrum `json:"copula"`
	// Trend carries the errors of step 1's trend to places without LiDAR. A band has none.
	Trend *trendErrors `json:"trend,omitempty"`
}

// A siteForest is a forest of step 2. Bands that are alike share one.
type siteForest struct {
	Covariates []string       `json:"covariates"`
	Surrounded []bool         `json:"surrounded"` // by covariate: whether the forest sees its surroundings too
	Compass    compass        `json:"compass"`
	Forest     *forest.Forest `json:"forest"`
}

// perSurrounded is the number of features of a covariate with surroundings: its value, the surroundings themselves,
// and the differences between the value and the first three means, which say whether the place stands out.
const perSurrounded = 1 + dataset.SurroundingsPerCovariate + 3

func (f *siteForest) surroundingNames() (names []string) {
	for i, name := range f.Covariates {
		for k := 0; f.Surrounded[i] && k < dataset.SurroundingsPerCovariate; k++ {
			names = append(names, dataset.SurroundingName(name, k))
		}
	}
	return names
}

// widths returns the number of features of each covariate, and last of the coordinates.
func (f *siteForest) widths() []int {
	widths := slices.Repeat([]int{1}, len(f.Covariates))
	for i, surrounded := range f.Surrounded {
		if surrounded {
			widths[i] = perSurrounded
		}
	}
	return append(widths, f.Compass.Directions)
}

// appendFeatures appends what the forest sees of some places, a row for each.
func (f *siteForest) appendFeatures(dst []float32, p *dataset.Places, places []int) ([]float32, error) {
	columns, err := requireColumns(f.Covariates, p.CovariateNames)
	if err != nil {
		return nil, err
	}
	aroundColumns, err := requireColumns(f.surroundingNames(), p.Surroundings.Names)
	if err != nil {
		return nil, err
	}
	coordinates := f.Compass.appender()
	for _, place := range places {
		next, around := aroundColumns, p.Surroundings.Row(place)
		for i, column := range columns {
			value := p.CovariateRow(place)[column]
			if dst = append(dst, value); !f.Surrounded[i] {
				continue
			}
			// Off the raster, as a point with its own columns can be, the surroundings are taken to be like the place.
			s := [dataset.SurroundingsPerCovariate]float32{value, value, value, value, 0}
			for k := range s {
				if v := around[next[k]]; !missing(v) {
					s[k] = v
				}
			}
			dst, next = append(append(dst, s[:]...), value-s[0], s[0]-s[1], s[1]-s[2]), next[len(s):]
		}
		dst = coordinates(dst, p.X[place], p.Y[place])
	}
	return dst, nil
}
