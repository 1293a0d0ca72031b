package pipeline

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/formats/features"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/vector"
)

// Points say where Predict is to predict, and what it is to write.
type Points struct {
	At string // the table or layer of points
	To string // the file to write; its extension chooses the format

	// Quantiles are further levels of the predictive distribution, each strictly between 0 and 1. The level 0.025 adds
	// the column NAME_q2.5.
	Quantiles []float64
}

// Predict predicts every variable and band at points, from the stored fit. It writes nothing in the output folder, so
// it may run beside a call that does.
func Predict(ctx context.Context, configFile string, points Points, options Options) error {
	var levels []float64
	for _, level := range points.Quantiles {
		if !(level > 0 && level < 1) {
			return message.Inputf("--quantiles %g: give levels between 0 and 1, such as 0.025,0.1 for 2.5%% and 10%%", level)
		}
		levels = append(levels, level)
	}
	slices.Sort(levels)
	points.Quantiles = slices.Compact(levels)
	_, err := inProject(ctx, configFile, options, func(p project) (any, error) { return nil, predictPoints(ctx, p, points) })
	return err
}

func predictPoints(ctx context.Context, p project, files Points) (err error) {
	if err := vector.CheckDestination(files.To); err != nil {
		return err
	}
	fit, err := openFit(ctx, p)
	if err != nil {
		return err
	}
	points, err := survey.ReadPlaces(p.cfg, fit.frame, files.At, fit.Covariates(), fit.Blend != nil)
	if err != nil {
		return err
	}
	var own []string
	for _, field := range points.Attributes.Fields {
		own = append(own, field.Name)
	}
	if files.To, err = settleOutput(p, files.To, features.Predictions, files.At, own...); err != nil {
		return err
	}
	tell(p.progress, points.Log)
	defer warnIfUnconverged(p, fit)
	at := pointwise{level: p.level(), quantiles: files.Quantiles, threads: p.threads}
	at.task = p.progress.Start("predict", len(points.X))
	defer at.task.Done()
	if at.predictor, err = fit.model(p.cfg); err != nil {
		return err
	}
	layers, header := fit.layers(p.cfg, store.Variable, store.Band), []string{"x", "y"}
	for _, l := range layers {
		for _, statistic := range at.statistics() {
			header = append(header, l.Name+"_"+statistic)
		}
	}
	header = table.Unique(append(header, own...))
	var renamed []string
	for i, name := range header[len(header)-len(own):] {
		if name != own[i] {
			renamed = append(renamed, own[i]+" as "+name)
		}
	}
	if len(renamed) > 0 {
		p.progress.Noticef("%s: some of its columns have the names of others, and are kept under new ones: %s",
			files.At, table.List(renamed))
	}
	return writePoints(files.To, header, points, func(write func(int, []float32) error) error {
		return at.each(ctx, points.Places, layers, func(int, int) bool { return true }, write)
	})
}

// writePoints streams a table in plain text, and gathers a layer for GDAL's formats. The header ends in the points' own
// columns.
func writePoints(
	path string, header []string, points *survey.PointList, fill func(write func(int, []float32) error) error,
) error {
	own := points.Attributes
	if table.IsText(path) {
		return table.WriteFile(path, header, func(w *table.Writer) error {
			return fill(func(i int, values []float32) error {
				return w.Row(points.X[i], points.Y[i], values, own.Texts(i))
			})
		})
	}
	layer := &vector.Layer{CRS: string(points.CRS)}
	for _, name := range header {
		layer.Fields = append(layer.Fields, vector.Field{Name: name, Kind: vector.Real})
	}
	kinds := map[gdal.FieldKind]vector.Kind{
		gdal.Text: vector.Text, gdal.Integer: vector.Integer, gdal.Real: vector.Real,
		gdal.Date: vector.Date, gdal.DateTime: vector.DateTime,
	}
	for i, field := range own.Fields {
		layer.Fields[len(header)-len(own.Fields)+i].Kind = kinds[field.Kind]
	}
	err := fill(func(i int, values []float32) error {
		f := vector.Feature{Values: []any{points.X[i], points.Y[i]}}
		if !math.IsNaN(points.X[i] + points.Y[i]) {
			f.Point = &[2]float64{points.X[i], points.Y[i]}
		}
		for _, v := range values {
			f.Values = append(f.Values, float64(v))
		}
		f.Values = append(f.Values, own.Values(i)...)
		layer.Features = append(layer.Features, f)
		return nil
	})
	if err != nil {
		return err
	}
	return vector.Write(path, layer)
}
