// Package engine holds the numerical parts of sfmap, which work on plain slices. This package itself has only what
// passes between them and their users: the Job that the default predictor is learned from, and the Parts that it gives.
// Package model does the learning and the predicting.
//
//	sfnngp      the paper's linear model: its sampler and its kriging
//	plotmodel   from the plots to any place that holds LiDAR
//	sitemodel   from the LiDAR's sites to the ground between
//	blend       how those two join a Gaussian process with a forest
//	areas       joint draws, from which totals get their intervals
//	holdout     folds and scores
package engine

import (
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sitemodel"
	"sfmap/internal/host/parallel"
)

// Revision changes whenever the same Job would give other Parts, so that stored ones are learned again.
const Revision = 10

// A Job is what the default predictor is learned from.
type Job struct {
	Linear       *sfnngp.Fit
	LiDAR, Plots *dataset.Table // the LiDAR may be Empty, and the plots nil
	Thinned      bool           // stage 1 was fitted to the records that are sitemodel.Needed, and not to all
	Time         *dataset.Time  // nil for one date
	// Borrowed, unless nil, is a plot model from another survey, which stands in for the plots.
	Borrowed *plotmodel.Model
	// Rasters holds the raster covariates and their surroundings, at sitemodel.TrainingPlaces. It may be empty.
	Rasters dataset.Places
	// Bands asks for the bands to be blended between the sites too. The SF-NNGP predicts those that are not.
	Bands bool

	Seed uint64
	Pool *parallel.Pool
	// Progress, unless nil, is told the share of the work that is done, from one goroutine at a time.
	Progress func(share float64)
}

// PlotsShare is what Job.Progress is told when the plot model has been learned.
const PlotsShare = 0.25

// Parts are all that predictions are made from. With Linear alone they are the paper's model.
type Parts struct {
	Linear *sfnngp.Fit
	Survey *dataset.Survey  // nil without LiDAR
	Plots  *plotmodel.Model // nil if no variable has one
	Sites  *sitemodel.Model // nil if the sites bear none
	// Notices say what is left to the SF-NNGP alone, and why.
	Notices []string

	// Time is nil for one date. With it come the names of all that is predicted, in the order of the targets.
	Time             *dataset.Time
	Variables, Bands []string
}

// Predicts reports whether some part predicts a target. None does a change that is the difference of two years.
func (p *Parts) Predicts(t predict.Target) bool {
	return p.Linear.Predicts(t) || t.Kind == predict.Variable && p.Plots.Variable(t.Index) != nil
}

// Blended reports whether the parts are more than the linear model.
func (p *Parts) Blended() bool { return p.Survey != nil || p.Plots != nil }

// Evidence returns what held-out data showed of each variable and then each band that is blended.
func (p *Parts) Evidence() (all []blend.Evidence) {
	for j, v := range p.Plots.Each {
		e := v.Evidence
		e.Target = predict.Target{Kind: predict.Variable, Index: j}
		if q := p.Sites.Quantity(e.Target); q != nil {
			e.Between, e.ByDistance, e.FromCovariates = q.Evidence.Between, q.Evidence.ByDistance, q.Evidence.FromCovariates
			e.SiteVariance = q.Evidence.SiteVariance
		}
		all = append(all, e)
	}
	for target, q := range p.Sites.Each {
		if e := q.Evidence; target.Kind == predict.Band {
			e.Target = target
			all = append(all, e)
		}
	}
	return all
}
