package engine

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sitemodel"
)

// Prepare makes a survey of the job's LiDAR, and gives the plots what the plot model needs of it. The LiDAR is nil if the
// job has none, and the plots' table if it has none of those.
func (j *Job) Prepare() (lidar *sitemodel.LiDAR, plots plotmodel.Plots, err error) {
	plots.Table, plots.Time = j.Plots, j.Time
	if j.LiDAR.Empty() {
		return nil, plots, nil
	}
	if lidar, err = sitemodel.NewLiDAR(j.LiDAR, j.Linear, j.Thinned, j.Pool); err != nil {
		return nil, plots, err
	}
	if plots.Survey = lidar.Survey; j.Plots == nil {
		return lidar, plots, nil
	}
	if plots.Imputed, err = lidar.Impute(j.Plots.Places()); err != nil {
		return nil, plots, err
	}
	plots.Extra, err = j.extraVariances(lidar.Survey)
	return lidar, plots, err
}

// extraVariances takes from the SF-NNGP how much less sure each plot is for having no LiDAR, as plots × variables.
func (j *Job) extraVariances(survey *dataset.Survey) ([]float64, error) {
	const draws = 64
	linear, err := sfnngp.NewPredictor(j.Linear.Thinned(draws))
	if err != nil {
		return nil, err
	}
	width := len(j.Plots.Names)
	targets := make([]predict.Target, width)
	for k := range targets {
		targets[k] = predict.Target{Kind: predict.Variable, Index: k}
	}
	extra, ofFlown, flown := make([]float64, j.Plots.Rows()*width), make([]float64, width), 0.0
	err = linear.Normals(j.Plots.Places(), targets, func(plot int, _ float64, normals []predict.Normal) {
		own := extra[plot*width:][:width]
		for k, n := range normals {
			own[k] = n.SD * n.SD
		}
		if survey.SiteAt(j.Plots.X[plot], j.Plots.Y[plot]) >= 0 {
			floats.Add(ofFlown, own)
			flown++
		}
	})
	for i := 0; flown > 0 && i < len(extra); i++ {
		extra[i] = max(extra[i]*flown/ofFlown[i%width]-1, 0)
	}
	return extra, err
}

// Blends reports whether the blend will predict all the variables, or without plots the bands, and leave none to the
// SF-NNGP alone.
func Blends(lidar, plots *dataset.Table, footprint dataset.Footprint) bool {
	if lidar.Rows() < holdout.MinPlaces && !lidar.Empty() {
		return false
	}
	if plots == nil {
		return true
	}
	counts := make([]int, len(plots.Names))
	for plot, record := range sfnngp.RecordsUnder(lidar, footprint, plots.X, plots.Y) {
		for j, v := range plots.Row(plot) {
			if (record >= 0 || lidar.Empty()) && !dataset.Missing(v) {
				counts[j]++
			}
		}
	}
	return slices.Min(counts) >= plotmodel.MinPlots
}
