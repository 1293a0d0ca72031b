package pipeline

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/input"
	"sfmap/internal/progress"
	"sfmap/internal/table"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/summary"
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

// Points name the files of Predict.
type Points struct {
	At string // the table or layer of points
	To string // the file to write; its extension chooses the format
}

// Predict predicts every variable and band at points, from the stored fit. It writes nothing in the output folder, so
// it may run beside a call that does.
func Predict(ctx context.Context, configFile string, points Points, options Options) error {
	_, err := inProject(ctx, configFile, options, func(p project) (any, error) { return nil, predictPoints(ctx, p, points) })
	return err
}

func predictPoints(ctx context.Context, p project, files Points) error {
	if err := checkOutput(p.cfg, files.To, files.At); err != nil {
		return err
	}
	fit, err := openFit(ctx, p)
	if err != nil {
		return err
	}
	points, err := input.ReadPlaces(p.cfg, fit.frame, files.At, fit.covariateNames(), false)
	if err != nil {
		return err
	}
	tell(p.progress, points.Log)
	defer warnIfUnconverged(p, fit)
	at := pointwise{threads: p.threads, task: p.progress.Start("predict", len(points.X))}
	defer at.task.Done()
	if at.predictor, err = fit.Predictor(); err != nil {
		return err
	}
	layers, header := fit.layers(p.cfg, summary.Variable, summary.Band), []string{"x", "y"}
	for _, l := range layers {
		for _, statistic := range pointStatistics {
			header = append(header, l.Name+"_"+statistic)
		}
	}
	return writePoints(files.To, table.Unique(header), points, func(write func(int, []float32) error) error {
		return at.each(ctx, points.Places, layers, func(int, int) bool { return true }, write)
	})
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
