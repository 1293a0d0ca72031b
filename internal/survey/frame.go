package survey

import (
	"sfmap/internal/advice"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/raster"
)

// A Frame is what later steps need to know of a fit's inputs, without reading the LiDAR again: where the model
// lies, and how its covariates were taken. It is stored with the fit.
type Frame struct {
	CRS      crs.CRS `json:"crs"`       // the model's, in metres
	LiDARCRS crs.CRS `json:"lidar_crs"` // the LiDAR's own, which other files are taken to share if they state none
	MapCRS   crs.CRS `json:"map_crs"`   // that of the maps: the model's, but in feet where the LiDAR is
	Extent   crs.Box `json:"extent"`    // the LiDAR's, in the model's CRS
	// Ranges holds each raster covariate's range at the sites, against which codes for no data stand out.
	Ranges map[string]advice.Range `json:"ranges,omitempty"`
	// Footprint is the side in metres of the square over which finer covariates are averaged. It is 0 where each
	// place takes the one cell that holds it.
	Footprint float64 `json:"covariate_footprint,omitempty"`
	// Categorical holds the covariates whose values are classes.
	Categorical []Categorical `json:"categorical,omitempty"`
	// Split holds the parts that plots.split_by made of each variable.
	Split map[string][]string `json:"split,omitempty"`

	// NoLiDAR says that the covariates, or else the plots, have stood in for the LiDAR in all the above.
	NoLiDAR bool `json:"no_lidar,omitempty"`

	Time  *dataset.Time `json:"time,omitempty"`  // nil for a survey of one date
	Cover *Cover        `json:"cover,omitempty"` // usually nil
}

// InUnitOf returns the same cells in a system that differs from the grid's own in its unit at most.
func InUnitOf(g raster.Grid, system crs.CRS) raster.Grid {
	scale := crs.CRS(g.CRS).Unit() / system.Unit()
	for i := range g.Transform {
		g.Transform[i] *= scale
	}
	g.CRS = string(system)
	return g
}
