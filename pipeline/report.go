package pipeline

import (
	"context"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/simulate"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/report"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
	"sfmap/raster"
)

const reportFile = "report.html"

func reportStoredFit(ctx context.Context, p project) error {
	return withLockedFit(ctx, p, func(fit *storedFit) error { return writeReport(ctx, p, fit, nil) })
}

// forReport returns a study that keeps its LiDAR for the report, or nil where that is better read again than held
// all through the fit.
func forReport(st *survey.Study) *survey.Study {
	if len(st.LiDAR.Values) > 1<<23 {
		return nil
	}
	kept := *st
	return &kept
}

// writeReport writes the page. st is the study that was fitted; where it is nil, it is read again.
func writeReport(ctx context.Context, p project, fit *storedFit, st *survey.Study) error {
	if st == nil || st.Plots != nil && !st.HasPlotColumns() {
		st = fittedStudy(ctx, p, fit)
	}
	if err := settleAssessment(ctx, p, fit, func() *fittedData { return fit.sampleOfStudy(st) }); err != nil {
		return err
	}
	parts, err := fit.Parts()
	if err != nil {
		return err
	}
	x, y, err := fit.shownSites(parts)
	if err != nil {
		return err
	}
	footprint := applicability.Coverage(parts).Footprint
	c := &report.Content{
		Title: title(p.cfg.File), Summary: summarize(p, fit.Manifest), Estimates: fit.Estimates,
		CRS: fit.frame.MapCRS.Name(), GDAL: gdal.Version(),
		Survey: figure.Survey{X: x, Y: y, Cell: math.Hypot(footprint.Column[0], footprint.Column[1])},
	}
	c.Summary.Warnings = slices.Clone(fit.Summary.Warnings) // without those of an earlier report
	if c.Level = totals.Level(c.Summary.Level).String(); !fit.Summary.Converged {
		c.Unconverged = unconverged(&fit.Summary)
	}
	settings := *c.Summary.Settings
	settings.Model.Factors, settings.Map = c.Summary.Factors, p.cfg.Map // maps can be made again after the fit
	c.Summary.Settings = &settings
	c.Simulated = slices.ContainsFunc(c.Summary.Inputs, func(in store.Input) bool { return simulate.Wrote(in.Path) })
	c.Covariates = fit.Covariates()
	for _, l := range fit.layers(p.cfg, store.Variable) {
		v := report.Variable{Name: l.Name, Units: l.Units}
		if fit.Posterior.Predicts(l.Target) {
			v.Transform = fit.Layout2.Outcomes[l.Target.Index].Transform
		}
		c.Variables = append(c.Variables, v)
	}
	steps := []func() error{
		func() error { return addMaps(p, c, fit) },
		func() error { return addTraces(c, fit) },
		func() error { return addData(c, fit, st) },
		func() error { return addScores(ctx, p, c, fit, st) },
		func() error { return tellWarnings(p, fit, c.Cautions()) },
		func() error {
			return host.WriteFile(p.out(reportFile), func(w io.Writer) error { return report.Write(w, c) })
		},
	}
	task := p.progress.StartMinor("report", len(steps))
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

// asFitted returns a silent project on the same folder, with the settings that the fit was made with.
func asFitted(p project, fit *storedFit) project {
	cfg := *fit.Summary.Settings
	cfg.Output = p.cfg.Output
	p.cfg, p.progress = &cfg, message.Discard
	return p
}

// fittedStudy reads the data that the fit was made from, where the configuration has them now or where they were then.
// It returns nil if they are no longer to be had.
func fittedStudy(ctx context.Context, p project, fit *storedFit) *survey.Study {
	then, moved := asFitted(p, fit), asFitted(p, fit)
	moved.cfg.LiDAR, moved.cfg.Plots, moved.cfg.Covariates = p.cfg.LiDAR, p.cfg.Plots, p.cfg.Covariates
	for _, source := range []project{moved, then} {
		source.cfg.Map.Mask = "" // the report needs none
		if st, err := readStudy(ctx, source); err == nil && dataKey(source.cfg, st) == fit.DataKey {
			return st
		}
	}
	return nil
}

func addData(c *report.Content, fit *storedFit, st *survey.Study) error {
	if st == nil {
		c.Unchecked = "The data that were fitted have since changed or gone"
		c.Summary.Warnings = append(slices.Clone(c.Summary.Warnings), c.Unchecked+
			", so this page lacks the plots, their predictions and any profiles. sfmap run brings it up to date")
		return nil
	}
	if st.Plots != nil {
		links := sfnngp.LocatePlots(fit.Layout1, fit.Posterior.Sites, st.Plots.X, st.Plots.Y)
		for i, x := range st.Plots.X {
			c.Survey.Plots = append(c.Survey.Plots,
				figure.Plot{X: x, Y: st.Plots.Y[i], Flown: links.HasLiDAR(i) || st.LiDAR.Empty()})
		}
	}
	if st.LiDAR.Empty() {
		return nil
	}
	return c.DescribeLiDAR(fit.Layout1, fit.Posterior.Sites, fit.Posterior.Fields, len(fit.Posterior.Rows1), st.LiDAR)
}

func addMaps(p project, c *report.Content, fit *storedFit) (err error) {
	layers, pixels := report.Layers(c.Summary.Maps)
	preview := func(name string) (picture figure.Raster) {
		if err == nil {
			picture, c.PixelSize, err = previewMap(p.out(name), fit.frame, pixels)
		}
		return picture
	}
	for _, l := range layers {
		c.Maps = append(c.Maps, report.Map{Layer: l, Median: preview(l.Files["median"]), Width: preview(l.Files["ci_width"])})
	}
	if len(layers) > 0 && layers[0].Files["mean"] != "" {
		mean := preview(c.LeadMap().Files["mean"])
		c.Mean = &mean
	}
	if e := c.Summary.Extrapolation; e != nil {
		index := preview(e.File)
		c.Extrapolation = &index
	}
	return err
}

// previewMap reduces a map to about so many pixels at most, and returns the size in metres of its own.
func previewMap(path string, frame survey.Frame, pixels int) (picture figure.Raster, pixelSize float64, err error) {
	f, err := raster.Open(path)
	if err != nil {
		return picture, 0, err
	}
	defer f.Close()
	grid := survey.InUnitOf(f.Grid, frame.CRS)
	box := crs.Box(grid.Bounds())
	pixelSize, _ = grid.CellSize()
	picture.Extent = figure.Extent{West: box[0], South: box[1], East: box[2], North: box[3]}
	picture.Values, picture.Width, picture.Height, err = f.Preview(pixels)
	return picture, pixelSize, err
}

func addTraces(c *report.Content, fit *storedFit) error {
	for _, e := range report.Slowest(fit.Estimates) {
		c.Traces = append(c.Traces, report.Trace{Estimate: e})
	}
	for i, layout := range []*sfnngp.Layout{fit.Layout1, fit.Layout2} {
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
				if p := slices.IndexFunc(parameters, func(p sfnngp.Parameter) bool { return p.Name == trace.Name }); p >= 0 {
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
