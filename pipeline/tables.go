package pipeline

import (
	"context"
	"fmt"
	"math"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/parallel"
	"sfmap/pipeline/internal/store"
)

// The results of a fit.
const (
	parametersFile = "parameters.csv"
	imputedFile    = "imputed.csv"
	summaryFile    = "summary.json"
	drawsDir       = "draws/"
)

// tableFiles returns the names of the fit's tables, beginning with each chain's draws.
func tableFiles(fit *storedFit) (names []string) {
	for k := range fit.Stage1 {
		names = append(names, fmt.Sprintf("%schain-%d.csv", drawsDir, k+1))
	}
	return append(names, parametersFile, imputedFile)
}

// tablesKey stands for all that the tables are made from. The level of the intervals shows only in imputed values.
func tablesKey(p project, fit *storedFit) string {
	if level := p.cfg.Map.Level; level != config.DefaultLevel && fit.Summary.Imputed > 0 {
		return store.NewKey(fit.TablesKey(), level).String()
	}
	return fit.TablesKey()
}

func tablesAreCurrent(p project, fit *storedFit) bool {
	return p.folder.Ledger().Intact(tablesKey(p, fit), tableFiles(fit)...)
}

// writeTables writes the fit's tables. The records of lidar and plots have their missing
// values imputed.
func writeTables(ctx context.Context, p project, fit *storedFit, lidar tableParts, plots *dataset.Table) error {
	all, key := tableFiles(fit), tablesKey(p, fit)
	names := all[:len(fit.Stage1)]
	task := p.progress.StartMinor("tables", len(names))
	defer task.Done()
	err := parallel.Each(ctx, p.threads, len(names), func(ctx context.Context, k, _ int) error {
		defer task.Add(1)
		return writeDraws(ctx, p.out(names[k]), fit, k)
	})
	if err != nil {
		return err
	}
	task.Done()
	if _, err := p.folder.Ledger().Retire(drawsDir, names); err != nil {
		return err
	}
	if err := writeParameters(p.out(parametersFile), fit.Estimates, &fit.Summary); err != nil {
		return err
	}
	if err := writeImputed(ctx, p, fit, lidar, plots); err != nil {
		return err
	}
	return p.folder.Ledger().Note(key, all...)
}

func writeParameters(path string, estimates []store.Estimate, s *store.Summary) error {
	header := []string{"name", "median", "lower", "upper", "mean", "sd", "rhat", "ess_bulk", "ess_tail", "note"}
	return table.WriteFile(path, header, func(w *table.Writer) error {
		for _, e := range estimates {
			if e.Derived {
				continue
			}
			row := []any{e.Name}
			for _, v := range []store.Number{e.Median, e.Lower, e.Upper, e.Mean, e.SD, e.RHat, e.ESSBulk, e.ESSTail} {
				row = append(row, shortest(float64(v)))
			}
			if err := w.Row(append(row, noteOn(e, s))...); err != nil {
				return err
			}
		}
		return nil
	})
}

// noteOn says whether a parameter's summary can be relied on, and if not how to get one that can.
func noteOn(e store.Estimate, s *store.Summary) string {
	switch {
	case e.Converged:
		return "converged"
	case s.UntilMaps():
		return "rough: set mcmc.until to parameters for converged values"
	case e.Monitored:
		return "rough: the chains have not converged"
	default:
		return "rough: weakly identified, so the chains do not wait for it"
	}
}

// shortest returns v as a float32, which has all the digits that draws have, unless it is out of that type's range.
func shortest(v float64) any {
	if size := math.Abs(v); size > 1e37 || size < 1e-37 {
		return v
	}
	return float32(v)
}

// writeDraws writes chain k of both stages, side by side.
func writeDraws(ctx context.Context, path string, fit *storedFit, k int) error {
	type column struct {
		rows  [][]float32
		value func([]float32) float64
	}
	var header []string
	var columns []column
	for stage, layout := range []*sfnngp.Layout{fit.Layout1, fit.Layout2} {
		if layout == nil {
			continue
		}
		rows, err := fit.Trace(stage+1, k)
		if err != nil {
			return err
		}
		for _, p := range layout.Parameters() {
			if !p.Derived {
				header, columns = append(header, p.Name), append(columns, column{rows, p.Value})
			}
		}
	}
	return table.WriteFile(path, header, func(w *table.Writer) (err error) {
		cells := make([]any, len(columns))
		for i := 0; i < fit.Summary.Draws && err == nil; i++ {
			for c, col := range columns {
				cells[c] = shortest(col.value(col.rows[i]))
			}
			if err = ctx.Err(); err == nil {
				err = w.Row(cells...)
			}
		}
		return err
	})
}
