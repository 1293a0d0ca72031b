package survey

import (
	"sfmap/internal/advice/nodata"
	"sfmap/internal/formats/crs"
)

// A Frame is what later steps need to know of a fit's inputs, without reading the LiDAR again: where the model
// lies, and how its covariates were taken. It is stored with the fit.
type Frame struct {
	CRS      crs.CRS `json:"crs"`       // the model's, in metres
	LiDARCRS crs.CRS `json:"lidar_crs"` // the LiDAR's own, which other files are taken to share if they state none
	MapCRS   crs.CRS `json:"map_crs"`   // that of the maps: the model's, but in feet where the LiDAR is
	Extent   crs.Box `json:"extent"`    // the LiDAR's, in the model's CRS
	// Ranges holds each raster covariate's range at the sites, against which codes for no data stand out.
	Ranges map[string]nodata.Range `json:"ranges,omitempty"`
	// Footprint is the side in metres of the square over which finer covariates are averaged. It is 0 where each
	// place takes the one cell that holds it.
	Footprint float64 `json:"covariate_footprint,omitempty"`
	// Categorical holds the covariates whose values are classes.
	Categorical []Categorical `json:"categorical,omitempty"`
}
