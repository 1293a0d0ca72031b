package sitemodel

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp"
)

// mostTrainingSites bounds the time and memory of learning, whatever the number of sites.
const mostTrainingSites = 30000

// TrainingPlaces returns the places that Inputs.Rasters is for: those of the sites that are learned from.
func TrainingPlaces(fit *sfnngp.Fit, seed uint64) (x, y []float64) {
	sites := trainingSites(fit, seed)
	return dataset.Pick(fit.Sites.X, 1, sites), dataset.Pick(fit.Sites.Y, 1, sites)
}

func trainingSites(fit *sfnngp.Fit, seed uint64) []int {
	return random.New(seed, streamSites).Sample(dataset.Rows(0, len(fit.Sites.X)), mostTrainingSites)
}

// Cost returns about how the time to learn from so many sites compares with that from others. It grows as their root,
// since few sites get more trees and of many no more are held out, and stops at the most that are learned from.
func Cost(sites, others int) float64 {
	return math.Sqrt(float64(min(sites, mostTrainingSites)) / float64(min(others, mostTrainingSites)))
}

// A siteSet is the sample of the sites that is learned from. Its rows are the forests' training rows.
type siteSet struct {
	dataset.Places
	time            *dataset.Time
	ofFit, ofSurvey []int // each row's number among the sites of stage 1, and of the survey

	squares         holdout.Squares
	blockOf, foldOf []int
	shuffled        []int // the rows in a random order, from whose start those to be scored are taken
}

// newSiteSet samples the sites, and deals them into folds. It returns nil if they cannot be held out.
func newSiteSet(l *LiDAR, seed uint64) *siteSet {
	s := &siteSet{ofFit: trainingSites(l.fit, seed)}
	s.ofSurvey = slices.Clone(s.ofFit)
	if all := l.fit.Sites; l.Survey.Sites != all {
		for row, site := range s.ofFit {
			s.ofSurvey[row] = l.Survey.SiteAt(all.X[site], all.Y[site])
		}
	}
	s.Places, s.shuffled = l.places(s.ofSurvey), random.New(seed, streamSites, 1).Perm(len(s.ofFit))
	var ok bool
	if s.squares, ok = holdout.ChooseSquares(s.X, s.Y, random.New(seed, streamHeldOut)); !ok {
		return nil
	}
	s.blockOf, s.foldOf, _ = s.squares.Deal(s.X, s.Y)
	return s
}

// addRasters gives the sites their surroundings, and the raster covariates that only the plot model uses. Where such a
// raster has no value, a site gets the plots' mean.
func (s *siteSet) addRasters(rasters dataset.Places, plots *plotmodel.Model) {
	names := slices.Clone(s.CovariateNames)
	var added []dataset.Covariate
	for _, v := range plots.Each {
		for _, c := range v.Covariates {
			if !slices.Contains(names, c.Name) && slices.Contains(rasters.CovariateNames, c.Name) {
				names, added = append(names, c.Name), append(added, c)
			}
		}
	}
	values := make([]float32, 0, len(s.X)*len(names))
	columns := dataset.ColumnsOf(dataset.NamesOf(added), rasters.CovariateNames)
	for row := range s.X {
		values = append(values, s.CovariateRow(row)...)
		for k, column := range columns {
			v := rasters.CovariateRow(row)[column]
			if dataset.Missing(v) {
				v = float32(added[k].Mean)
			}
			values = append(values, v)
		}
	}
	s.CovariateNames, s.Covariates, s.Surroundings = names, values, rasters.Surroundings
}
