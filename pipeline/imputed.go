package pipeline

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
)

// writeImputed predicts the missing values of the LiDAR's records and of the plots, which may be nil.
func writeImputed(ctx context.Context, p project, fit *storedFit, lidar, plots *dataset.Table) error {
	tables, kinds, total := []*dataset.Table{lidar}, []string{store.Band, store.Variable}, lidar.Rows()
	if plots != nil {
		tables = append(tables, incomplete(plots))
		total += tables[1].Rows()
	}
	header := []string{"x", "y", "name", "median", "lower", "upper"}
	return table.WriteFile(p.out(imputedFile), header, func(w *table.Writer) (err error) {
		if total == 0 {
			return nil
		}
		at := pointwise{level: p.level(), threads: p.threads, task: p.progress.StartMinor("imputing", total)}
		defer at.task.Done()
		at.predictor, err = fit.Predictor()
		for i := 0; i < len(tables) && err == nil; i++ {
			places := tables[i].Places()
			if fit.Blend != nil {
				places.Surroundings, err = survey.Surroundings(p.cfg, fit.frame, places.CovariateNames, places.X, places.Y)
			}
			layers := slices.DeleteFunc(fit.layers(p.cfg, kinds[i]), func(l maps.Layer) bool {
				return l.Target.Index >= len(tables[i].Names) // a year or change that the table lacks
			})
			if err == nil {
				err = at.impute(ctx, w, fit.frame, tables[i], places, layers)
			}
		}
		return err
	})
}

func (p pointwise) impute(ctx context.Context, w *table.Writer, frame survey.Frame, t *dataset.Table,
	places dataset.Places, layers []maps.Layer,
) error {
	x, y := slices.Clone(t.X), slices.Clone(t.Y)
	if err := crs.Convert(frame.CRS, frame.LiDARCRS, x, y); err != nil {
		return err
	}
	lacks := func(place, layer int) bool { return isMissing(t.Row(place)[layers[layer].Target.Index]) }
	return p.each(ctx, places, layers, lacks, func(place int, values []float32) (err error) {
		for l := 0; l < len(layers) && err == nil; l++ {
			if lacks(place, l) {
				err = w.Row(x[place], y[place], layers[l].Name, values[l*len(values)/len(layers):][:3])
			}
		}
		return err
	})
}

func isMissing(v float32) bool { return math.IsNaN(float64(v)) }

// incomplete returns a copy of the records that lack a value.
func incomplete(t *dataset.Table) *dataset.Table {
	var rows []int
	for i := range t.Rows() {
		if slices.ContainsFunc(t.Row(i), isMissing) {
			rows = append(rows, i)
		}
	}
	return t.Subset(rows)
}

// missing counts the missing values of a table, which may be nil.
func missing(t *dataset.Table) (n int) {
	for i := 0; t != nil && i < len(t.Values); i++ {
		if isMissing(t.Values[i]) {
			n++
		}
	}
	return n
}
