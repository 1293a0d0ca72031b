package pipeline

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/totals"
)

// A pointwise predicts layers at scattered places.
type pointwise struct {
	predictor predict.Model
	level     totals.Level // of the intervals
	quantiles []float64    // further levels to give, besides those of the interval
	threads   int
	task      message.Task
}

// statistics returns the suffixes of a layer's columns, in the order in which each gives their values.
func (p pointwise) statistics() []string {
	names := []string{"median", "lower", "upper", "mean", "sd"}
	for _, level := range p.quantiles {
		names = append(names, "q"+totals.Percent(level))
	}
	return names
}

// describe sets dst to the statistics of a distribution.
func (p pointwise) describe(dst []float32, d predict.Distribution) {
	lower, median, upper := p.level.Interval(d)
	mean, sd := d.Moments()
	values := append(make([]float64, 0, len(dst)), median, lower, upper, mean, sd)
	if len(p.quantiles) > 0 {
		d.Quantiles(values[len(values):len(dst)], p.quantiles)
	}
	for i, v := range values[:len(dst)] {
		dst[i] = float32(v)
	}
}

// each hands write the statistics of the layers at each place, in order: layers × statistics, NaN where there are
// none. It computes only those that wanted accepts, and holds a bounded number of places at a time.
func (p pointwise) each(ctx context.Context, places dataset.Places, layers []maps.Layer,
	wanted func(place, layer int) bool, write func(place int, values []float32) error,
) error {
	each := len(p.statistics())
	width := len(layers) * each
	for first, size := 0, 16<<20/width+1; first < len(places.X); first += size {
		rows := make([]int, min(size, len(places.X)-first))
		for i := range rows {
			rows[i] = first + i
		}
		values := slices.Repeat([]float32{float32(math.NaN())}, len(rows)*width)
		visit := func(place, layer int, d predict.Distribution) error {
			if wanted(place, layer) {
				p.describe(values[(place-first)*width+layer*each:][:each], d)
			}
			return nil
		}
		err := maps.At(ctx, p.predictor, p.threads, places, rows, layers, p.task.Add, visit)
		for i := 0; i < len(rows) && err == nil; i++ {
			err = write(rows[i], values[i*width:(i+1)*width])
		}
		if err != nil {
			return err
		}
	}
	return nil
}
