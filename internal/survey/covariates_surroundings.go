package survey

import (
	"slices"

	"sfmap/covariates"
	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
)

// Surroundings describes the named covariates around places in the model's CRS. Each covariate that a raster
// holds gives dataset.SurroundingsPerCovariate features, in the order of the names; one that is only a column
// gives none. The means of a class's indicator are its shares of the ground. A feature is NaN where the raster
// has no value anywhere near.
func Surroundings(cfg *config.Config, frame Frame, covariateNames []string, x, y []float64) (dataset.Features, error) {
	r, err := openCovariates(cfg.Covariates, &frame, covariateNames)
	if err != nil {
		return dataset.Features{}, err
	}
	defer r.close()
	return r.surroundings(x, y, distinct(covariateNames))
}

func (r *covariateReader) surroundings(x, y []float64, names []string) (features dataset.Features, err error) {
	var terms []covariates.Term
	for _, name := range names {
		if !r.hasRaster(name) {
			continue
		}
		terms = append(terms, r.frame.term(name))
		for i := range dataset.SurroundingsPerCovariate {
			features.Names = append(features.Names, dataset.SurroundingName(name, i))
		}
	}
	features.Values, err = r.stack.Surroundings(r.frame.points(x, y), terms...)
	return features, err
}

// SampleRasters returns places in the model's CRS with those of the named covariates that a raster holds, and with
// their surroundings. A covariate is NaN where its raster has no value.
func SampleRasters(cfg *config.Config, frame Frame, covariateNames []string, x, y []float64) (dataset.Places, error) {
	p := dataset.Places{X: x, Y: y}
	r, err := openCovariates(cfg.Covariates, &frame, covariateNames)
	if err != nil {
		return p, err
	}
	defer r.close()
	p.CovariateNames = slices.DeleteFunc(distinct(covariateNames), func(name string) bool { return !r.hasRaster(name) })
	e, err := r.at(x, y, p.CovariateNames, nil)
	if err != nil {
		return p, err
	}
	p.Covariates = e.Values
	p.Surroundings, err = r.surroundings(x, y, p.CovariateNames)
	return p, err
}
