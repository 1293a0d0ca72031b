package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/host"
	"sfmap/internal/parallel"
	"sfmap/internal/summary"
	"sfmap/internal/table"
	"sfmap/pipeline/internal/maps"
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
func tableFiles(fit *store.Fit) (names []string) {
	for k := range fit.Stage1 {
		names = append(names, fmt.Sprintf("%schain-%d.csv", drawsDir, k+1))
	}
	return append(names, parametersFile, imputedFile)
}

func tablesKey(fit *store.Fit) string {
	f := fit.Frame
	frame := store.Object{"crs", f.CRS, "lidar_crs", f.LiDARCRS, "map_crs", f.MapCRS, "extent", f.Extent}.With("ranges", f.Ranges)
	return store.NewKey(fit.Summary.Fit, fit.Key, frame).String()
}

// writeTables writes the fit's tables. The records of lidar and plots have their missing
// values imputed.
func (r *Run) writeTables(ctx context.Context, fit *store.Fit, lidar, plots *dataset.Table) error {
	all, key := tableFiles(fit), tablesKey(fit)
	names := all[:len(fit.Stage1)]
	task := r.Progress.StartMinor("tables", len(names))
	defer task.Done()
	err := parallel.Each(ctx, r.Threads, len(names), func(ctx context.Context, k, _ int) error {
		defer task.Add(1)
		return writeDraws(ctx, r.out(names[k]), fit, k)
	})
	if err != nil {
		return err
	}
	task.Done()
	if _, err := r.folder().Ledger().Retire(drawsDir, names); err != nil {
		return err
	}
	if err := writeParameters(r.out(parametersFile), fit.Estimates); err != nil {
		return err
	}
	if err := r.writeImputed(ctx, fit, lidar, plots); err != nil {
		return err
	}
	return r.noteOutputs(key, all...)
}

func writeParameters(path string, estimates []summary.Estimate) error {
	header := []string{"name", "median", "lower", "upper", "mean", "sd", "rhat", "ess_bulk", "ess_tail"}
	return table.WriteFile(path, header, func(w *table.Writer) error {
		for _, e := range estimates {
			if e.Derived {
				continue
			}
			row := []any{e.Name}
			for _, v := range []summary.Number{e.Median, e.Lower, e.Upper, e.Mean, e.SD, e.RHat, e.ESSBulk, e.ESSTail} {
				row = append(row, shortest(float64(v)))
			}
			if err := w.Row(row...); err != nil {
				return err
			}
		}
		return nil
	})
}

// shortest returns v as a float32, which has all the digits that draws have, unless it is out of that type's range.
func shortest(v float64) any {
	if size := math.Abs(v); size > 1e37 || size < 1e-37 {
		return v
	}
	return float32(v)
}

// writeDraws writes chain k of both stages, side by side.
func writeDraws(ctx context.Context, path string, fit *store.Fit, k int) error {
	type column struct {
		rows  [][]float32
		value func([]float32) float64
	}
	var header []string
	var columns []column
	for stage, layout := range []*sampler.Layout{fit.Layout1, fit.Layout2} {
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

// summary returns what summary.json says: the fit's own summary, with those of its maps that are there.
func (r *Run) summary(fit *store.Fit) summary.Summary {
	s, made := fit.Summary, maps.Finished(r.folder(), fit.Summary.Fit)
	s.Pixels, s.Maps, s.Seconds.Map = made.Pixels, made.Layers, made.Seconds
	// Empty rather than null, for the scripts that read them.
	s.Maps, s.Variables = append([]summary.Layer{}, s.Maps...), append([]string{}, s.Variables...)
	s.Notices, s.Warnings = append([]string{}, s.Notices...), append([]string{}, s.Warnings...)
	if s.LeftOut == nil {
		s.LeftOut = map[string]int{}
	}
	return s
}

func (r *Run) writeSummary(fit *store.Fit) error {
	return host.WriteFile(r.out(summaryFile), func(w io.Writer) error {
		e := json.NewEncoder(w)
		e.SetIndent("", "  ")
		e.SetEscapeHTML(false)
		return e.Encode(r.summary(fit))
	})
}

// Outcome returns a few lines on the stored fit and its results.
func (r *Run) Outcome() (string, error) {
	m, err := r.manifest()
	if err != nil {
		return "", err
	}
	s, verdict := r.summary(&store.Fit{Manifest: m}), "converged"
	if !s.Converged {
		verdict = "NOT CONVERGED"
	}
	text := fmt.Sprintf("fit:     %d sites, %d bands, %d plots, %d factors\nchains:  %s after %d × %d draws; %s\n",
		s.Sites, s.Bands, s.Plots, s.Factors, verdict, s.Chains, s.Draws, diagnostics(&s))
	var names []string
	for _, l := range s.Maps {
		names = append(names, l.Name)
	}
	if len(names) > 0 {
		text += fmt.Sprintf("maps:    %s (%d pixels)\n", table.List(names), s.Pixels)
	}
	return text + fmt.Sprintf("results: %s\n", r.Config.Output.Dir), nil
}
