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

// tableParts visit a table's records, some at a time.
type tableParts func(visit func(*dataset.Table) error) error

// writeImputed predicts the missing values of the LiDAR's records that lack some, and of the plots, which may be nil.
func writeImputed(ctx context.Context, p project, fit *storedFit, lidar tableParts, plots *dataset.Table) error {
	header := []string{"x", "y", "name", "median", "lower", "upper"}
	return table.WriteFile(p.out(imputedFile), header, func(w *table.Writer) (err error) {
		if fit.Summary.Imputed == 0 {
			return nil
		}
		at, total := pointwise{level: p.level(), threads: p.threads, task: p.progress.StartMinor("imputing", 0)}, 0
		defer at.task.Done()
		if at.predictor, err = fit.Predictor(); err != nil {
			return err
		}
		write := func(t *dataset.Table, kind string) (err error) {
			total += t.Rows()
			at.task.SetTotal(total)
			places := t.Places()
			if fit.Blend != nil {
				places.Surroundings, err = survey.Surroundings(p.cfg, fit.frame, places.CovariateNames, places.X, places.Y)
				if err != nil {
					return err
				}
			}
			layers := slices.DeleteFunc(fit.layers(p.cfg, kind), func(l maps.Layer) bool {
				return l.Target.Index >= len(t.Names) // a year or change that the table lacks
			})
			return at.impute(ctx, w, fit.frame, t, places, layers)
		}
		if err := lidar(func(t *dataset.Table) error { return write(t, store.Band) }); err != nil || plots == nil {
			return err
		}
		return write(incomplete(plots), store.Variable)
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
