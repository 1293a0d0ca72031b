package pipeline

import (
	"context"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/engine/sampler"
	"sfmap/internal/gdal"
	"sfmap/internal/host"
	"sfmap/internal/input"
	"sfmap/internal/progress"
	"sfmap/internal/raster"
	"sfmap/internal/simulate"
	"sfmap/internal/summary"
	"sfmap/pipeline/internal/report"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/store"
)

// ReportFile is the report's name in the output folder.
const ReportFile = "report.html"

// Report writes the report of the stored fit.
func (r *Run) Report(ctx context.Context) error {
	return r.withFit(ctx, func(fit *store.Fit) error { return r.report(ctx, fit, nil) })
}

// forReport returns a study that keeps its LiDAR for the report, or nil where that is better read again than held
// all through the fit.
func forReport(st *input.Study) *input.Study {
	if len(st.LiDAR.Values) > 1<<23 {
		return nil
	}
	kept := *st
	return &kept
}

// report writes the page. st is the study that was fitted; where it is nil, it is read again.
func (r *Run) report(ctx context.Context, fit *store.Fit, st *input.Study) error {
	if st == nil {
		st = r.fittedStudy(ctx, fit)
	}
	footprint := fit.Layout1.Footprint
	c := &report.Content{
		Title: title(r.Config.File), Summary: r.summary(fit), Estimates: fit.Estimates,
		CRS: fit.Frame.MapCRS.Name(), GDAL: gdal.Version(),
		Survey: figure.Survey{X: fit.Model.Sites.X, Y: fit.Model.Sites.Y, Cell: math.Hypot(footprint.Column[0], footprint.Column[1])},
	}
	settings := *c.Summary.Settings
	settings.Model.Factors, settings.Map = c.Summary.Factors, r.Config.Map // maps can be made again after the fit
	c.Summary.Settings = &settings
	c.Simulated = slices.ContainsFunc(c.Summary.Inputs, func(in summary.Input) bool { return simulate.Wrote(in.Path) })
	for _, name := range covariateNames(fit) {
		if !slices.Contains(c.Covariates, name) {
			c.Covariates = append(c.Covariates, name)
		}
	}
	for i := 0; fit.Layout2 != nil && i < len(fit.Layout2.Outcomes); i++ {
		o := fit.Layout2.Outcomes[i]
		c.Variables = append(c.Variables, report.Variable{Name: o.Name, Units: r.units(fit)(o.Name), Transform: o.Transform})
	}
	steps := []func() error{
		func() error { return r.addMaps(c, fit) },
		func() error { return addTraces(c, fit) },
		func() error { return addData(c, fit, st) },
		func() error { return r.addScores(ctx, c, fit, st) },
		func() error {
			return host.WriteFile(r.out(ReportFile), func(w io.Writer) error { return report.Write(w, c) })
		},
	}
	task := r.Progress.StartMinor("report", len(steps))
	defer task.Done()
	for _, step := range steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := step(); err != nil {
			return err
		}
		task.Add(1)
	}
	return nil
}

// title names a study after its configuration, or after that one's folder where the file has the usual name.
func title(file string) string {
	if name := strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)); name != "sfmap" {
		return name
	}
	return filepath.Base(filepath.Dir(file))
}

// asFitted returns a silent Run on the same folder, with the settings that the fit was made with.
func (r *Run) asFitted(fit *store.Fit) *Run {
	cfg := *fit.Summary.Settings
	cfg.Output = r.Config.Output
	return &Run{Config: &cfg, Threads: r.Threads, Progress: progress.Discard}
}

// fittedStudy reads the data that the fit was made from, or returns nil if they are no longer to be had.
func (r *Run) fittedStudy(ctx context.Context, fit *store.Fit) *input.Study {
	then, moved := r.asFitted(fit), r.asFitted(fit)
	moved.Config.LiDAR, moved.Config.Plots, moved.Config.Covariates = r.Config.LiDAR, r.Config.Plots, r.Config.Covariates
	for _, run := range []*Run{moved, then} {
		run.Config.Map.Mask = "" // the report needs none
		if st, err := run.load(ctx); err == nil && run.dataKey(st) == fit.DataKey {
			return st
		}
	}
	return nil
}

func addData(c *report.Content, fit *store.Fit, st *input.Study) error {
	if st == nil {
		c.Unchecked = "The data that were fitted have since changed or gone"
		c.Summary.Warnings = append(slices.Clone(c.Summary.Warnings), c.Unchecked+
			", so this page lacks the plots, the LiDAR's profiles and the cross-validation. sfmap run brings it up to date")
		return nil
	}
	if st.Plots != nil {
		links := sampler.LocatePlots(fit.Layout1, fit.Model.Sites, st.Plots.X, st.Plots.Y)
		for i, x := range st.Plots.X {
			c.Survey.Plots = append(c.Survey.Plots, figure.Plot{X: x, Y: st.Plots.Y[i], Flown: links.HasLiDAR(i)})
		}
	}
	return c.DescribeLiDAR(fit.Layout1, fit.Model.Sites, fit.Model.Fields, len(fit.Model.Rows1), st.LiDAR)
}

func (r *Run) addMaps(c *report.Content, fit *store.Fit) error {
	layers, pixels := report.Layers(c.Summary.Maps)
	for _, layer := range layers {
		m := report.Map{Layer: layer}
		for statistic, picture := range map[string]*figure.Raster{"median": &m.Median, "ci_width": &m.Width} {
			f, err := raster.Open(r.out(layer.Files[statistic]))
			if err != nil {
				return err
			}
			grid := f.Grid.InUnitOf(fit.Frame.CRS)
			box := grid.Bounds()
			c.PixelSize, _ = grid.CellSize()
			picture.Extent = figure.Extent{West: box[0], South: box[1], East: box[2], North: box[3]}
			picture.Values, picture.Width, picture.Height, err = f.Preview(pixels)
			if f.Close(); err != nil {
				return err
			}
		}
		c.Maps = append(c.Maps, m)
	}
	return nil
}

func addTraces(c *report.Content, fit *store.Fit) error {
	for _, e := range report.Slowest(fit.Estimates) {
		c.Traces = append(c.Traces, report.Trace{Estimate: e})
	}
	for i, layout := range []*sampler.Layout{fit.Layout1, fit.Layout2} {
		if !slices.ContainsFunc(c.Traces, func(t report.Trace) bool { return t.Stage == i+1 }) {
			continue
		}
		parameters := layout.Parameters()
		for k := range fit.Stage1 {
			rows, err := fit.Trace(i+1, k)
			if err != nil {
				return err
			}
			for t, trace := range c.Traces {
				if p := slices.IndexFunc(parameters, func(p sampler.Parameter) bool { return p.Name == trace.Name }); p >= 0 {
					draws := make([]float64, len(rows))
					for d, row := range rows {
						draws[d] = parameters[p].Value(row)
					}
					c.Traces[t].Chains = append(trace.Chains, draws)
				}
			}
		}
	}
	return nil
}
