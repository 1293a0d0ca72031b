package blend

import (
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/plotgp"
	"sfmap/internal/engine/sampler"
)

// A plotModel is step 1 for one variable.
type plotModel struct {
	Covariates []sampler.Covariate `json:"covariates"`
	Compass    compass             `json:"compass"`
	Process    *plotgp.Model       `json:"process"`
	Forest     *forest.Forest      `json:"forest"`
	Values     *forest.Target      `json:"values"`
	Mix        mix                 `json:"mix"`
}

// forestComponents is the number of principal components that the forest sees beside the bands themselves.
// They let it split across the bands' axes.
const forestComponents = 5

// flown are places that hold LiDAR, with their profiles.
type flown struct {
	dataset.Places
	*components
	profiles     []float32 // places × bands
	scores       []float32 // places × principal components
	nearbyScores []float32 // places × nearbyCount
}

// newFlown adds to some places' profiles their components, and those of the sites around them.
func newFlown(places dataset.Places, profiles []float32, c *components, sites *sampler.Sites, source profileSource,
) (*flown, error) {
	scores := c.project(profiles, c.count())
	nearby, err := c.nearby(places, scores, sites, source)
	return &flown{places, c, profiles, scores, nearby}, err
}

func (f *flown) some(rows []int) *flown {
	return &flown{
		f.Subset(rows), f.components, dataset.Pick(f.profiles, f.Bands, rows),
		dataset.Pick(f.scores, f.count(), rows), dataset.Pick(f.nearbyScores, f.nearbyCount(), rows),
	}
}

// inputs lays out what the two parts see of some places, a row for each. The Gaussian process has the principal
// components, the nearby ones and the covariates. The forest has the bands, some components, the nearby ones, the
// covariates and the coordinates. A covariate that a place lacks counts as its mean.
func (m *plotModel) inputs(f *flown) (process, trees []float32, err error) {
	columns, err := requireColumns(namesOf(m.Covariates), f.CovariateNames)
	if err != nil {
		return nil, nil, err
	}
	coordinates := m.Compass.appender()
	for place := range f.X {
		scores := f.scores[place*f.count():][:f.count()]
		process = append(process, scores...)
		trees = append(append(trees, f.profiles[place*f.Bands:][:f.Bands]...), scores[:leadingComponents(f.Bands)]...)
		nearby := f.nearbyScores[place*f.nearbyCount():][:f.nearbyCount()]
		process, trees = append(process, nearby...), append(trees, nearby...)
		for i, c := range m.Covariates {
			var z float32
			if v := f.CovariateRow(place)[columns[i]]; v*0 == 0 {
				z = bounded((float64(v) - c.Mean) / c.Scale)
			}
			process, trees = append(process, z), append(trees, z)
		}
		trees = coordinates(trees, f.X[place], f.Y[place])
	}
	return process, trees, nil
}

// leadingComponents returns the number of components that the forest sees. One band is its own component.
func leadingComponents(bands int) int { return min(bands-1, forestComponents) }

// forestFeatures returns the number of the forest's features that come from the LiDAR.
func (c *components) forestFeatures() int {
	return c.Bands + leadingComponents(c.Bands) + c.nearbyCount()
}

// A plotReader predicts from a plotModel. It belongs to one goroutine.
type plotReader struct {
	*plotModel
	support
	gp     *plotgp.Reader
	leaves *forest.Reader

	// The predictions at the place that is being visited.
	parts
	blend distribution
	sd    float64 // the Gaussian process's, on the transformed scale
}

func (m *plotModel) newReader(s support) *plotReader {
	r := &plotReader{plotModel: m, support: s, gp: m.Process.NewReader(), leaves: m.Forest.NewReader()}
	r.blend.floor = s.floor()
	return r
}

// each predicts at some places in turn. There should be no more of them than a forest reads at once.
func (r *plotReader) each(f *flown, visit func(place int)) error {
	inputs, features, err := r.inputs(f)
	if err != nil || len(f.X) == 0 {
		return err
	}
	r.leaves.Locate(features)
	width := len(inputs) / len(f.X)
	for place := range f.X {
		normal := r.gp.Predict(inputs[place*width:][:width], f.X[place], f.Y[place])
		r.sd = normal.SD
		r.process.setNormal(normal, r.support)
		r.leaves.Quantiles(r.trees[:], knotLevels, place, r.Values)
		r.compare()
		r.Mix[0].apply(&r.blend, &r.parts)
		visit(place)
	}
	return nil
}
