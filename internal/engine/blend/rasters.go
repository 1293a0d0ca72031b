package blend

import (
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sampler"
)

// RasterRequest returns the covariates and the places that Inputs.Rasters is for: the training sites.
func RasterRequest(fit *predict.Fit, seed uint64) (names []string, x, y []float64) {
	sites := trainingSites(fit, seed)
	return covariateNames(fit), dataset.Pick(fit.Sites.X, 1, sites), dataset.Pick(fit.Sites.Y, 1, sites)
}

func trainingSites(fit *predict.Fit, seed uint64) []int {
	return sample(dataset.Rows(0, len(fit.Sites.X)), mostTrainingSites, random.New(seed, streamSites))
}

// covariateNames returns the covariates of stage 1, and then those that only stage 2 has.
func covariateNames(fit *predict.Fit) []string {
	names := namesOf(fit.Stage1.Covariates)
	for i := 0; fit.Stage2 != nil && i < len(fit.Stage2.Covariates); i++ {
		if name := fit.Stage2.Covariates[i].Name; !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// addRasters gives the training sites their surroundings, and the raster covariates that only the plots use.
// Where such a raster has no value, a site gets the plots' mean.
func (s *siteSet) addRasters(rasters dataset.Places, stage2 *sampler.Layout) {
	var added []sampler.Covariate
	for i := 0; stage2 != nil && i < len(stage2.Covariates); i++ {
		c := stage2.Covariates[i]
		if !slices.Contains(s.CovariateNames, c.Name) && slices.Contains(rasters.CovariateNames, c.Name) {
			added = append(added, c)
		}
	}
	var values []float32
	columns := columnsOf(namesOf(added), rasters.CovariateNames)
	for row := range s.X {
		values = append(values, s.CovariateRow(row)...)
		for k, column := range columns {
			v := rasters.CovariateRow(row)[column]
			if missing(v) {
				v = float32(added[k].Mean)
			}
			values = append(values, v)
		}
	}
	s.CovariateNames, s.Covariates = slices.Concat(s.CovariateNames, namesOf(added)), values
	s.Surroundings = rasters.Surroundings
}
