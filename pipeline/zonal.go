package pipeline

import (
	"context"
	"fmt"
	"slices"

	"sfmap/internal/engine/predict"
	"sfmap/internal/geometry"
	"sfmap/internal/input"
	"sfmap/internal/message"
	"sfmap/internal/raster"
	"sfmap/internal/summary"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/vector"
)

// leastZonalDraws is the fewest draws that have one in each tail of a 95% interval.
const leastZonalDraws = 39

// Zonal writes the means and totals over the polygons of one file into another. Like Predict it
// writes nothing in the output folder.
func (r *Run) Zonal(ctx context.Context, zones, layerName, to string) error {
	if err := vector.CheckDestination(to); err != nil {
		return err
	}
	polygons, err := vector.ReadPolygons(zones, layerName)
	if err != nil {
		return err
	}
	fit, err := r.open(ctx)
	if err != nil {
		return err
	}
	defer r.warnUnconverged(fit)
	if polygons.CRS == "" {
		r.Progress.Noticef("%s: states no CRS, and is taken to be in the LiDAR's, %s", zones, fit.Frame.LiDARCRS.Name())
	}
	shapes, err := geometry.Shapes(polygons, zones, fit.Frame.LiDARCRS, fit.Frame.CRS)
	if err != nil {
		return err
	}
	layers, err := r.zonalLayers(fit)
	if err != nil {
		return err
	}
	results, err := r.average(ctx, fit, layers, shapes)
	if err != nil {
		return explain(err)
	}
	r.warnOfGaps(zones, results)
	names := make([]string, len(layers))
	for i, l := range layers {
		names[i] = l.Name
	}
	maps.Attach(polygons, names, results)
	return explain(vector.Write(to, polygons))
}

// zonalLayers returns the variables, or without plots the bands that would be mapped.
func (r *Run) zonalLayers(fit *store.Fit) ([]maps.Layer, error) {
	if fit.Layout2 != nil {
		return r.layers(fit, summary.Variable), nil
	}
	layers, err := maps.Choose(r.layers(fit, summary.Band), r.Config)
	if err == nil && len(layers) == 0 {
		err = message.Inputf("%s: there is nothing to average: the fit has no plots, and bands under [map] is empty. Name some there", r.Config.File)
	}
	return layers, err
}

func (r *Run) average(ctx context.Context, fit *store.Fit, layers []maps.Layer, shapes []geometry.Shape) ([]maps.Zone, error) {
	area, err := input.NewArea(r.Config, fit.Frame, covariateNames(fit))
	if err != nil {
		return nil, err
	}
	p, err := predict.New(fit.Model)
	if err != nil {
		return nil, err
	}
	joint := p.Joint(maps.Targets(layers), fit.Summary.Settings.MCMC.Seed)
	if joint.Draws() < leastZonalDraws {
		r.Progress.Warnf("the fit has only %d stored draws, so the intervals are too narrow. Fit again with keep = 200 under [mcmc]", joint.Draws())
	}
	readers := make([]*input.AreaReader, r.Threads)
	defer func() {
		for _, reader := range readers {
			if reader != nil {
				reader.Close()
			}
		}
	}()
	m := maps.Zonal{Grid: area.Grid, Draws: joint, Workers: r.Threads, Pixels: func(worker int, w raster.Window) (_ *input.Pixels, err error) {
		if readers[worker] == nil {
			if readers[worker], err = area.Open(); err != nil {
				return nil, err
			}
		}
		return readers[worker].Read(w)
	}}
	return m.Means(ctx, shapes, r.Progress)
}

func (r *Run) warnOfGaps(path string, zones []maps.Zone) {
	which := func(test func(maps.Zone) bool) string {
		var found []int
		for i, z := range zones {
			if test(z) {
				found = append(found, i+1)
			}
		}
		return fmt.Sprintf("%d of %s (number %s)", len(found), message.Count(len(zones), "polygon"),
			message.Few(len(found), func(i int) string { return fmt.Sprint(found[i]) }))
	}
	if empty := func(z maps.Zone) bool { return z.Pixels == 0 }; slices.ContainsFunc(zones, empty) {
		r.Progress.Warnf("%s: there is no mapped pixel in %s, so the values are empty. Such a polygon lies off the map, "+
			"is masked, or holds no pixel's centre; check its CRS, and extent and mask under [map]", path, which(empty))
	}
	if clipped := func(z maps.Zone) bool { return z.Clipped && z.Pixels > 0 }; slices.ContainsFunc(zones, clipped) {
		r.Progress.Noticef("%s: the map's extent cuts %s, and only the part inside it counts", path, which(clipped))
	}
	if partial := func(z maps.Zone) bool { return z.Unpredicted > 0 }; slices.ContainsFunc(zones, partial) {
		r.Progress.Warnf("%s: some pixels of %s are under cloud or lack a covariate, and count in neither the area nor the totals", path, which(partial))
	}
}
