package plotmodel

import (
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/plotmodel/plotgp"
	"sfmap/internal/engine/predict"
)

// Inputs lays out what the two parts see of some places, a row for each. The Gaussian process has the principal
// components, the nearby ones and the covariates. The forest has the bands, some components, the nearby ones, the
// covariates and the coordinates. A covariate that a place lacks counts as its mean.
func (v *Variable) Inputs(f *Flown) (process, trees []float32, err error) {
	if v.Pooled != nil {
		return v.unpooled().Inputs(f.inYear(v.Pooled.Year & 1))
	}
	columns, err := dataset.RequireColumns(dataset.NamesOf(v.Covariates), f.CovariateNames)
	if err != nil {
		return nil, nil, err
	}
	coordinates := v.Compass.Appender()
	for place := range f.X {
		scores := f.scores[place*f.count():][:f.count()]
		process = append(process, scores...)
		trees = append(append(trees, f.profiles[place*f.Bands:][:f.Bands]...), scores[:f.forestComponents()]...)
		nearby := f.nearbyScores[place*f.nearbyCount():][:f.nearbyCount()]
		process, trees = append(process, nearby...), append(trees, nearby...)
		for i, c := range v.Covariates {
			var z float32
			if value := f.CovariateRow(place)[columns[i]]; value*0 == 0 {
				z = c.Standard(float64(value))
			}
			process, trees = append(process, z), append(trees, z)
		}
		trees = coordinates(trees, f.X[place], f.Y[place])
	}
	return process, trees, nil
}

// A Reader predicts one variable. It belongs to one goroutine.
type Reader struct {
	variable *Variable
	leaves   *forest.Reader
	errors   [plotgp.Draws]float32

	// These describe the place that is being visited.
	GP           *plotgp.Reader
	Normal       predict.Normal // the Gaussian process's prediction, on the transformed scale
	Pair         blend.Pair
	Distribution blend.Distribution
}

// NewReader returns a reader of the variable.
func (v *Variable) NewReader() *Reader {
	r := &Reader{variable: v, GP: v.Process.NewReader(), leaves: v.Forest.NewReader()}
	r.Distribution.Floor = v.Floor()
	return r
}

// Each predicts at some places in turn. There should be no more of them than forest.Batch.
func (r *Reader) Each(f *Flown, visit func(place int)) error {
	v := r.variable
	inputs, features, err := v.Inputs(f)
	if err != nil || len(f.X) == 0 {
		return err
	}
	r.leaves.Locate(features)
	width := len(inputs) / len(f.X)
	for place := range f.X {
		r.Normal = r.GP.Predict(inputs[place*width:][:width], f.X[place], f.Y[place])
		r.Pair.Process.SetNormal(r.Normal, v.Support)
		v.applyGain(&r.Pair.Process)
		r.Pair.Forest.SetForest(r.leaves, place, v.Values)
		r.Pair.Measure()
		v.Mix[0].Apply(&r.Distribution, &r.Pair)
		visit(place)
	}
	return nil
}

// TrendErrors returns, by draw, the error that the visited place shares with all that have such LiDAR, on the transformed
// scale. It is the Gaussian process's, and what comes of not knowing the weights.
func (r *Reader) TrendErrors() *[plotgp.Draws]float32 {
	v := r.variable
	if r.errors = r.GP.TrendErrors; len(v.WeightErrors) == plotgp.Draws {
		kernel.AddScaled(r.errors[:], float32(v.Mix[0].Disagreement(&r.Pair)*r.Normal.SD), v.WeightErrors)
	}
	return &r.errors
}
