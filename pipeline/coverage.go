package pipeline

import (
	"sfmap/internal/engine"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/survey"
)

// This file says where a stored fit has LiDAR. A fit by regions reads that a region at a time.

// coverage returns the fit's sites, or those of the overview with the way to each region's.
func (fit *storedFit) coverage(parts *engine.Parts) applicability.LiDAR {
	lidar := applicability.Coverage(parts)
	if fit.Regions != nil {
		lidar.Layout = fit.Regions.Layout
		lidar.Region = func(region int) (applicability.LiDAR, error) {
			lidar, err := fit.RegionSurvey(region)
			if err != nil {
				return applicability.LiDAR{}, err
			}
			own := applicability.Coverage(&engine.Parts{Survey: lidar})
			if parts.Plots != nil {
				applied, err := parts.Plots.On(lidar)
				if err != nil {
					return own, err
				}
				own.Inputs = applied.Profiles
			}
			return own, nil
		}
	}
	return lidar
}

// layLiDAR makes an area's ground follow the cells of all the fit's sites, of which stage 1 may have only some.
func (fit *storedFit) layLiDAR(area *survey.Area) error {
	parts, err := fit.Parts()
	if err != nil {
		return err
	}
	lidar := applicability.Coverage(parts)
	area.SetLiDAR(lidar.Sites.X, lidar.Sites.Y, lidar.Footprint)
	if fit.Regions != nil {
		area.ReadLiDAR(func(box crs.Box) (x, y []float64, err error) { return fit.sitesIn(box, 1) })
	}
	return nil
}

// sitesIn returns every so many of the regions' sites within a box.
func (fit *storedFit) sitesIn(box crs.Box, every int) (x, y []float64, err error) {
	for region, borders := range fit.Regions.Layout.Borders() {
		if !box.Meets(borders) {
			continue
		}
		lidar, err := fit.RegionSurvey(region)
		if err != nil {
			return nil, nil, err
		}
		var near dataset.Places
		for i, sites := 0, lidar.Sites; i < len(sites.X); i += every {
			if box.Holds(sites.X[i], sites.Y[i]) {
				near.X, near.Y = append(near.X, sites.X[i]), append(near.Y, sites.Y[i])
			}
		}
		own := fit.Regions.Layout.Owned(region, near.X, near.Y)
		x, y = append(x, dataset.Pick(near.X, 1, own)...), append(y, dataset.Pick(near.Y, 1, own)...)
	}
	return x, y, nil
}

// shownSites returns the sites that the report's picture shows, which of a large survey are a sample.
func (fit *storedFit) shownSites(parts *engine.Parts) (x, y []float64, err error) {
	const most, far = 500_000, 1e12
	if fit.Regions != nil {
		return fit.sitesIn(crs.Box{-far, -far, far, far}, 1+fit.Summary.Sites/most)
	}
	sites := applicability.Coverage(parts).Sites
	return sites.X, sites.Y, nil
}
