package pipeline

import (
	"context"
	"slices"
	"strings"

	"sfmap/internal/formats/features"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/totals"
	"sfmap/vector"
)

// Zones say what Zonal is to total, and where the results go.
type Zones struct {
	Polygons string // the layer of polygons, or a raster of classes, in any CRS
	Layer    string // its name, in a source that has several
	To       string // the file to write, as vector.Write takes it; its extension chooses the format
	By       string // a column; the polygons that share a value of it are one zone
	Versus   string // a value of By, or a class, from whose means each zone's difference is wanted
	Draws    string // a CSV file for each zone's means in each joint draw
}

// Zonal writes each zone's means and totals, with their intervals, from the stored fit. Like Predict it writes
// nothing in the output folder.
func Zonal(ctx context.Context, configFile string, zones Zones, options Options) error {
	_, err := inProject(ctx, configFile, options, func(p project) (any, error) { return nil, sumZones(ctx, p, zones) })
	return err
}

func sumZones(ctx context.Context, p project, asked Zones) error {
	to, err := settleOutput(p, asked.To, features.Totals, withLayer(asked.Polygons, asked.Layer))
	if err != nil {
		return err
	}
	if err := checkDrawsFile(p, asked); err != nil {
		return err
	}
	z, err := readZones(p, asked)
	if err != nil {
		return err
	}
	fit, err := openFit(ctx, p)
	if err != nil {
		return err
	}
	defer warnIfUnconverged(p, fit)
	zonal, err := newZonal(ctx, p, fit)
	if err != nil {
		return err
	}
	zonal.KeepDraws = asked.Versus != "" || asked.Draws != ""
	results, err := z.average(ctx, p, fit, zonal)
	if err != nil {
		return err
	}
	if asked.Versus != "" {
		reference, err := z.find(asked.Versus)
		if err != nil {
			return err
		}
		if results[reference].Series == nil {
			return message.Inputf("%s: none of the ground of %q is mapped. Give --versus another value",
				asked.Polygons, asked.Versus)
		}
		zonal.Versus(results, reference)
	}
	z.warnOfGaps(p, results)
	drawn := slices.MaxFunc(results, func(a, b totals.Zone) int { return a.Draws - b.Draws })
	tellOfFewDraws(p.progress.Warnf, p.level(), fit, drawn.Draws)
	if renamed := zonal.Attach(z.layer, results); len(renamed) > 0 {
		p.progress.Noticef("%s: since a result or another column has the same name, the output has its column %s",
			asked.Polygons, strings.Join(renamed, ", "))
	}
	if err := vector.Write(to, z.layer); err != nil {
		return err
	}
	if asked.Draws != "" {
		if err := zonal.WriteDraws(asked.Draws, z.labels, results); err != nil {
			return err
		}
	}
	return announceCutNames(p, to, z.layer.Fields)
}

func checkDrawsFile(p project, asked Zones) error {
	if asked.Draws == "" {
		return nil
	}
	if host.Extension(asked.Draws) != ".csv" {
		return message.Inputf("%s: --draws writes a CSV file. End its name in .csv", asked.Draws)
	}
	if isSameName(asked.Draws, features.ParseDestination(asked.To).File) {
		return message.Inputf("%s: --to and --draws name the same file. Give each its own", asked.Draws)
	}
	_, err := settleOutput(p, asked.Draws, features.Totals, withLayer(asked.Polygons, asked.Layer))
	return err
}

// newZonal prepares to total the variables, or without plots the bands that would be mapped.
func newZonal(ctx context.Context, p project, fit *storedFit) (*totals.Zonal, error) {
	layers, err := fit.mapped(p.cfg)
	if err != nil {
		return nil, err
	}
	if layers = maps.Totalled(layers); len(layers) == 0 {
		return nil, message.Inputf("%s: there is nothing to average: the fit has no plots, and bands under [map] is empty. "+
			"Name some there", p.cfg.File)
	}
	z := &totals.Zonal{Progress: p.progress, Request: totals.Request{
		Seed: fit.Summary.Settings.MCMC.Seed, Quantities: maps.Quantities(layers), Level: p.level(), Workers: p.threads,
	}}
	if z.Area, err = fit.area(p.cfg); err != nil {
		return nil, err
	}
	if cfg := *p.cfg; z.Area.Resolution() != cfg.Map.Resolution {
		cfg.Map.Resolution = z.Area.Resolution()
		if z.Area, err = fit.area(&cfg); err != nil {
			return nil, err
		}
	}
	if z.Model, err = fit.model(p.cfg); err != nil {
		return nil, err
	}
	z.Judge, err = fit.judge(ctx, p)
	return z, err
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
