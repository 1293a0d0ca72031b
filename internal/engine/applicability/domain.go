package applicability

import (
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/regions"
)

// A Domain is all that a model learned from. A space is nil where there is nothing to compare.
type Domain struct {
	Sites *Space `json:"sites,omitempty"` // the covariates at the LiDAR's sites
	Plots *Space `json:"plots,omitempty"` // the covariates that only the plots have
	Flown *Space `json:"flown,omitempty"` // the LiDAR and the covariates of the plots with LiDAR
}

// LiDAR is a fit's sites, with what its predictions of the variables see of each.
type LiDAR struct {
	Sites     *dataset.Sites
	Footprint dataset.Footprint
	Inputs    dataset.SiteReader

	// Region, unless nil, returns the LiDAR of each region of the Layout. The rest is then that of an overview.
	Region func(region int) (LiDAR, error)
	Layout *regions.Layout
}

// Importance says how much a model makes of each of its inputs.
type Importance struct {
	Between map[string]float64 // by covariate, where there is no LiDAR
	Flown   map[string]float64 // by covariate, under the LiDAR, on the scale of LiDAR
	LiDAR   []float64          // by input of LiDAR.Inputs
}

// Training is the records from which a Domain is learned. The plots may be empty.
type Training struct {
	Sites, Plots         dataset.Places
	SiteFolds, PlotFolds []int
}

// Learn finds a model's domain. It uses the covariates that the Importance names.
func Learn(t Training, lidar LiDAR, importance Importance) (*Domain, error) {
	ofSites := func(name string) bool { return slices.Contains(t.Sites.CovariateNames, name) }
	sites := covariateRecords(t.Sites, importance.Between, ofSites)
	plots := covariateRecords(t.Plots, importance.Between, func(name string) bool { return !ofSites(name) })
	sites.Folds, plots.Folds = t.SiteFolds, t.PlotFolds
	d := &Domain{Sites: NewSpace(sites), Plots: NewSpace(plots)}
	if len(importance.LiDAR) == 0 {
		return d, nil
	}
	covariates := covariateRecords(t.Plots, importance.Flown, func(string) bool { return true })
	flown := Records{Covariates: covariates.Covariates, Importance: slices.Concat(importance.LiDAR, covariates.Importance)}
	own, _ := lidar.locate(t.Plots.X, t.Plots.Y)
	err := lidar.eachFlown(own, func(plot int, inputs []float32) {
		width := len(covariates.Covariates)
		flown.Inputs = append(append(flown.Inputs, inputs...), covariates.Inputs[plot*width:][:width]...)
		flown.Folds = append(flown.Folds, t.PlotFolds[plot])
	})
	d.Flown = NewSpace(flown)
	return d, err
}

// covariateRecords returns, without folds, those of the places' covariates that have an importance and are wanted.
func covariateRecords(p dataset.Places, importance map[string]float64, wanted func(name string) bool) (r Records) {
	var columns []int
	for column, name := range p.CovariateNames {
		if weight, used := importance[name]; used && wanted(name) {
			columns = append(columns, column)
			r.Covariates, r.Importance = append(r.Covariates, name), append(r.Importance, weight)
		}
	}
	for place := range p.X {
		r.Inputs = appendColumns(r.Inputs, p.CovariateRow(place), columns)
	}
	return r
}

func appendColumns(dst, row []float32, columns []int) []float32 {
	for _, column := range columns {
		dst = append(dst, row[column])
	}
	return dst
}
