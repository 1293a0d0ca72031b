package input

import (
	"slices"

	"sfmap/covariates"
	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
)

// Surroundings describes the named covariates around places in the model's CRS. Each covariate that a raster
// holds gives dataset.SurroundingsPerCovariate features, in the order of the names; one that is only a column
// gives none. A feature is NaN where the raster has no value anywhere near.
func Surroundings(cfg *config.Config, frame Frame, covariateNames []string, x, y []float64) (dataset.Features, error) {
	stack, err := frame.openStack(cfg.Covariates)
	if err != nil {
		return dataset.Features{}, err
	}
	defer stack.Close()
	return frame.surroundingsAt(stack, x, y, distinct(covariateNames))
}

func (f Frame) surroundingsAt(stack *covariates.Stack, x, y []float64, names []string) (features dataset.Features, err error) {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return stack.LayerOf(name) == nil })
	for _, name := range names {
		for i := range dataset.SurroundingsPerCovariate {
			features.Names = append(features.Names, dataset.SurroundingName(name, i))
		}
	}
	blank := func(name string, cells []float32) { f.blankCodes(cells, []string{name}) }
	features.Values, err = stack.Surroundings(x, y, names, blank)
	return features, err
}

// SampleRasters returns places in the model's CRS with those of the named covariates that a raster holds, and with
// their surroundings. A covariate is NaN where its raster has no value.
func SampleRasters(cfg *config.Config, frame Frame, covariateNames []string, x, y []float64) (dataset.Places, error) {
	p := dataset.Places{X: x, Y: y}
	stack, err := frame.openStack(cfg.Covariates)
	if err != nil {
		return p, err
	}
	defer stack.Close()
	p.CovariateNames = slices.DeleteFunc(distinct(covariateNames), func(name string) bool { return stack.LayerOf(name) == nil })
	if p.Covariates, _, err = frame.covariatesAt(stack, x, y, p.CovariateNames); err == nil {
		p.Surroundings, err = frame.surroundingsAt(stack, x, y, p.CovariateNames)
	}
	return p, err
}
