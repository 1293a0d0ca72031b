package pipeline

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/crs"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/input"
	"sfmap/internal/progress"
	"sfmap/internal/summary"
	"sfmap/internal/table"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/vector"
)

// pointStatistics are the suffixes of a prediction's columns.
var pointStatistics = [...]string{"median", "lower", "upper", "mean", "sd"}

// A pointwise predicts layers at scattered places.
type pointwise struct {
	predictor predict.Model
	threads   int
	task      progress.Task
}

// each hands write the statistics of the layers at each place, in order: layers × pointStatistics, NaN where there are
// none. It computes only those that wanted accepts, and holds a bounded number of places at a time.
func (p pointwise) each(ctx context.Context, places dataset.Places, layers []maps.Layer,
	wanted func(place, layer int) bool, write func(place int, values []float32) error,
) error {
	width := len(layers) * len(pointStatistics)
	for first, size := 0, 16<<20/width+1; first < len(places.X); first += size {
		rows := make([]int, min(size, len(places.X)-first))
		for i := range rows {
			rows[i] = first + i
		}
		values := slices.Repeat([]float32{float32(math.NaN())}, len(rows)*width)
		err := maps.At(ctx, p.predictor, p.threads, places, rows, layers, p.task.Add, func(place, layer int, m predict.Distribution) error {
			if wanted(place, layer) {
				lower, median, upper := predict.Interval(m)
				mean, sd := m.Moments()
				copy(values[(place-first)*width+layer*len(pointStatistics):],
					[]float32{float32(median), float32(lower), float32(upper), float32(mean), float32(sd)})
			}
			return nil
		})
		for i := 0; i < len(rows) && err == nil; i++ {
			err = write(rows[i], values[i*width:(i+1)*width])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// layers returns the fit's layers of the given kinds.
func (r *Run) layers(fit *store.Fit, kinds ...string) []maps.Layer {
	return slices.DeleteFunc(maps.Layers(fit.Layout1, fit.Layout2, r.units(fit)),
		func(l maps.Layer) bool { return !slices.Contains(kinds, l.Kind) })
}

// Predict predicts every variable and band at the points of one file, into another. It writes nothing in the
// output folder, so it may run beside a command that does.
func (r *Run) Predict(ctx context.Context, at, to string) error {
	if err := vector.CheckDestination(to); err != nil {
		return err
	}
	fit, err := r.open(ctx)
	if err != nil {
		return err
	}
	points, err := input.ReadPlaces(r.Config, fit.Frame, at, covariateNames(fit), false)
	if err != nil {
		return err
	}
	r.tell(points.Log)
	defer r.warnUnconverged(fit)
	p := pointwise{threads: r.Threads, task: r.Progress.Start("predict", len(points.X))}
	defer p.task.Done()
	if p.predictor, err = predict.New(fit.Model); err != nil {
		return explain(err)
	}
	layers, header := r.layers(fit, summary.Variable, summary.Band), []string{"x", "y"}
	for _, l := range layers {
		for _, statistic := range pointStatistics {
			header = append(header, l.Name+"_"+statistic)
		}
	}
	return explain(writePoints(to, table.Unique(header), points, func(write func(int, []float32) error) error {
		return p.each(ctx, points.Places, layers, func(int, int) bool { return true }, write)
	}))
}

// writePoints streams a table in plain text, and gathers a layer for GDAL's formats.
func writePoints(path string, header []string, points *input.PointList, fill func(write func(int, []float32) error) error) error {
	if table.IsText(path) {
		return table.WriteFile(path, header, func(w *table.Writer) error {
			return fill(func(i int, values []float32) error { return w.Row(points.X[i], points.Y[i], values) })
		})
	}
	layer := &vector.Layer{CRS: string(points.CRS)}
	for _, name := range header {
		layer.Fields = append(layer.Fields, vector.Field{Name: name, Kind: vector.Real})
	}
	err := fill(func(i int, values []float32) error {
		f := vector.Feature{Values: []any{points.X[i], points.Y[i]}}
		if !math.IsNaN(points.X[i] + points.Y[i]) {
			f.Point = &[2]float64{points.X[i], points.Y[i]}
		}
		for _, v := range values {
			f.Values = append(f.Values, float64(v))
		}
		layer.Features = append(layer.Features, f)
		return nil
	})
	if err != nil {
		return err
	}
	return vector.Write(path, layer)
}

// writeImputed predicts the missing values of the LiDAR's records and of the plots, which may be nil.
func (r *Run) writeImputed(ctx context.Context, fit *store.Fit, lidar, plots *dataset.Table) error {
	tables, kinds, total := []*dataset.Table{lidar}, []string{summary.Band, summary.Variable}, lidar.Rows()
	if plots != nil {
		tables = append(tables, incomplete(plots))
		total += tables[1].Rows()
	}
	return table.WriteFile(r.out(imputedFile), []string{"x", "y", "name", "median", "lower", "upper"}, func(w *table.Writer) (err error) {
		if total == 0 {
			return nil
		}
		p := pointwise{threads: r.Threads, task: r.Progress.StartMinor("imputing", total)}
		defer p.task.Done()
		p.predictor, err = predict.New(fit.Model)
		for i := 0; i < len(tables) && err == nil; i++ {
			err = p.impute(ctx, w, fit.Frame, tables[i], r.layers(fit, kinds[i]))
		}
		return err
	})
}

func (p pointwise) impute(ctx context.Context, w *table.Writer, frame input.Frame, t *dataset.Table, layers []maps.Layer) error {
	x, y := slices.Clone(t.X), slices.Clone(t.Y)
	if err := crs.Convert(frame.CRS, frame.LiDARCRS, x, y); err != nil {
		return err
	}
	places := dataset.Places{X: t.X, Y: t.Y, CovariateNames: t.CovariateNames, Covariates: t.Covariates}
	lacks := func(place, layer int) bool { return isMissing(t.Row(place)[layer]) }
	return p.each(ctx, places, layers, lacks, func(place int, values []float32) (err error) {
		for l := 0; l < len(layers) && err == nil; l++ {
			if lacks(place, l) {
				err = w.Row(x[place], y[place], layers[l].Name, values[l*len(pointStatistics):][:3])
			}
		}
		return err
	})
}
