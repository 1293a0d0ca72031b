package pipeline

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"sfmap/internal/formats/features"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/raster"
	"sfmap/vector"
)

// Zones name the files of Zonal.
type Zones struct {
	Polygons string // the layer of polygons, in any CRS
	Layer    string // its name, in a source that has several
	To       string // the file to write, as vector.Write takes it; its extension chooses the format
}

// Zonal writes each polygon's means and totals, with their intervals, from the stored fit. Like Predict it writes
// nothing in the output folder.
func Zonal(ctx context.Context, configFile string, zones Zones, options Options) error {
	_, err := inProject(ctx, configFile, options, func(p project) (any, error) { return nil, sumZones(ctx, p, zones) })
	return err
}

func sumZones(ctx context.Context, p project, zones Zones) error {
	to, err := settleOutput(p, zones.To, features.Totals, withLayer(zones.Polygons, zones.Layer))
	if err != nil {
		return err
	}
	polygons, err := vector.ReadPolygons(zones.Polygons, zones.Layer)
	if err != nil {
		return err
	}
	fit, err := openFit(ctx, p)
	if err != nil {
		return err
	}
	defer warnIfUnconverged(p, fit)
	if polygons.CRS == "" {
		p.progress.Noticef("%s: states no CRS, and is taken to be in the LiDAR's, %s",
			zones.Polygons, fit.frame.LiDARCRS.Name())
	}
	shapes, err := vector.Shapes(polygons, zones.Polygons, fit.frame.LiDARCRS, fit.frame.CRS)
	if err != nil {
		return err
	}
	layers, err := zonalLayers(p, fit)
	if err != nil {
		return err
	}
	results, err := average(ctx, p, fit, layers, shapes)
	if err != nil {
		return err
	}
	warnOfGaps(p, zones.Polygons, results)
	names := make([]string, len(layers))
	for i, l := range layers {
		names[i] = l.Name
	}
	if renamed := maps.Attach(polygons, names, results); len(renamed) > 0 {
		p.progress.Noticef("%s: since a result or another column has the same name, the output has its column %s",
			zones.Polygons, strings.Join(renamed, ", "))
	}
	if err := vector.Write(to, polygons); err != nil {
		return err
	}
	return announceCutNames(p, to, polygons.Fields)
}

// announceCutNames says which columns a shapefile has renamed, as it keeps only ten letters of a name.
func announceCutNames(p project, to string, fields []vector.Field) error {
	if host.Extension(to) != ".shp" {
		return nil
	}
	written, err := features.OpenPoints(features.ParseDestination(to).File, features.Options{})
	if err != nil {
		return err
	}
	defer written.Close()
	var cut []string
	for i, name := range written.Fields {
		if i < len(fields) && name != fields[i].Name {
			cut = append(cut, fields[i].Name+" as "+name)
		}
	}
	if len(cut) > 0 {
		p.progress.Noticef("%s: a shapefile keeps ten letters of a name, so it has %s. A GeoPackage keeps them whole",
			to, strings.Join(cut, ", "))
	}
	return nil
}

// zonalLayers returns the variables, or without plots the bands that would be mapped.
func zonalLayers(p project, fit *storedFit) ([]maps.Layer, error) {
	if fit.Layout2 != nil {
		return fit.layers(p.cfg, store.Variable), nil
	}
	layers, err := maps.Choose(fit.layers(p.cfg, store.Band), p.cfg)
	if err == nil && len(layers) == 0 {
		err = message.Inputf("%s: there is nothing to average: the fit has no plots, and bands under [map] is empty. "+
			"Name some there", p.cfg.File)
	}
	return layers, err
}

func average(ctx context.Context, p project, fit *storedFit, layers []maps.Layer, shapes []vector.Shape) ([]maps.Zone, error) {
	area, err := fit.area(p.cfg)
	if err != nil {
		return nil, err
	}
	predictor, err := fit.Predictor()
	if err != nil {
		return nil, err
	}
	joint := predictor.Joint(maps.Targets(layers), fit.Summary.Settings.MCMC.Seed)
	if warning := fewDraws(p.level(), joint.Draws()); warning != "" {
		p.progress.Warnf("%s", warning)
	}
	readers := make([]*survey.AreaReader, p.threads)
	defer func() {
		for _, reader := range readers {
			if reader != nil {
				reader.Close()
			}
		}
	}()
	m := maps.Zonal{Grid: area.Grid, Draws: joint, Level: p.level(), Workers: p.threads}
	if m.Judge, err = fit.judge(ctx, p); err != nil {
		return nil, err
	}
	area, m.Within = area.SplitMask()
	m.Pixels = func(worker int, w raster.Window) (_ *survey.Pixels, err error) {
		if readers[worker] == nil {
			if readers[worker], err = area.Open(); err != nil {
				return nil, err
			}
		}
		return readers[worker].Read(w)
	}
	return m.Means(ctx, shapes, p.progress)
}

func warnOfGaps(p project, path string, zones []maps.Zone) {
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
		p.progress.Warnf("%s: there is no mapped pixel in %s, so the values are empty. Such a polygon lies off the map, "+
			"is masked, or has no area; check its CRS, and extent and mask under [map]", path, which(empty))
	}
	if clipped := func(z maps.Zone) bool { return z.Clipped && z.Pixels > 0 }; slices.ContainsFunc(zones, clipped) {
		p.progress.Noticef("%s: the map's extent cuts %s, and only the part inside it counts", path, which(clipped))
	}
	if partial := func(z maps.Zone) bool { return z.Unpredicted > 0 }; slices.ContainsFunc(zones, partial) {
		p.progress.Warnf("%s: some pixels of %s are under cloud or lack a covariate, "+
			"and count in neither the area nor the totals",
			path, which(partial))
	}
}
