// Package input reads and checks all that a configuration names, and hands it on as plain tables in metres.
package input

import (
	"slices"

	"sfmap/covariates"
	"sfmap/internal/config"
	"sfmap/internal/crs"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/message"
	"sfmap/internal/records"
)

// A Study is the inputs of a fit, ready for the model.
type Study struct {
	LiDAR *dataset.Table
	// Plots is nil when stage 1 runs alone. Its rows run from north to south, whatever their order in the file.
	Plots     *dataset.Table
	Footprint dataset.Footprint
	Frame     Frame
	Units     map[string]string // by band or variable, where known

	// Area is where maps will be made, and Pixels counts it. Where none can be, Area is nil and Unmappable says why.
	Area       *Area
	Pixels     PixelCount
	Unmappable error

	Found []Description
	message.Log

	plots *plotFile
}

// A Frame is what later steps need to know of the LiDAR, without reading it again.
type Frame struct {
	CRS      crs.CRS `json:"crs"`       // the model's, in metres
	LiDARCRS crs.CRS `json:"lidar_crs"` // the LiDAR's own, which other files are taken to share if they state none
	MapCRS   crs.CRS `json:"map_crs"`   // that of the maps: the model's, but in feet where the LiDAR is
	Extent   crs.Box `json:"extent"`    // the LiDAR's, in the model's CRS
	// Ranges holds each raster covariate's range at the sites, against which codes for no data stand out.
	Ranges map[string]records.Range `json:"ranges,omitempty"`
}

// A loader carries a Study through the steps of Load. A part that could not be read is nil, and the
// steps that need it are skipped.
type loader struct {
	*Study
	cfg    *config.Config
	faults message.Faults
	stack  *covariates.Stack
	sites  *LiDAR
}

// Load reads and checks every input. Its error joins all the problems that it found, a line each.
// Even then it returns a Study, in which only Found and the Log are of use.
func Load(cfg *config.Config) (*Study, error) {
	l := &loader{Study: &Study{Units: map[string]string{}}, cfg: cfg}
	stack, err := covariates.Open(cfg.Covariates)
	if l.faults.Add(err) {
		l.stack = stack
		defer stack.Close()
	}
	l.readLiDAR()
	l.readPlots()
	l.joinCovariates()
	l.planMap()
	l.describe(stack)
	if err := l.faults.Err(); err != nil {
		return l.Study, err
	}
	l.LiDAR = &l.sites.Table
	if len(stack.Layers) > 0 && len(l.LiDAR.CovariateNames) > 0 {
		l.LiDAR.Pixels = l.Frame.pixels(stack.Layers[0].Grid)
	}
	if l.plots != nil {
		l.Plots = &l.plots.Table
	}
	return l.Study, nil
}

// optionalColumns returns the covariate columns that a raster can stand in for.
func (l *loader) optionalColumns() []string {
	if l.stack == nil {
		return l.cfg.Covariates.Columns
	}
	return l.stack.Names
}

func (l *loader) readLiDAR() {
	cfg := l.cfg
	opt := LiDAROptions{Columns: cfg.Covariates.Columns, Optional: l.optionalColumns(), Others: cfg.Covariates.Columns}
	if cfg.LiDAR.Covariates.All != nil {
		opt.Optional = opt.Columns // the names that stage 1 does ask for are checked later
	}
	if l.sharesFile() {
		opt.Others = slices.Concat(opt.Others, cfg.Plots.Variables)
	}
	d, err := ReadLiDAR(cfg.LiDAR, opt, &l.Log)
	if !l.faults.Add(err) {
		return
	}
	l.sites, l.Footprint = d, d.Footprint
	l.Frame = Frame{CRS: d.CRS, LiDARCRS: d.Source, MapCRS: d.MapCRS, Extent: d.Extent}
	if cfg.Plots != nil && (d.Kind != LiDARRaster || cfg.LiDAR.PlotWaveforms != "") {
		l.Footprint.Within = cfg.Plots.Within
	}
	for name, unit := range d.Units {
		if unit != "" {
			l.Units[name] = unit
		}
	}
	l.checkOutcomes(d.Set, cfg.LiDAR.Source, "lidar")
	l.faults.Add(records.CheckNames(cfg.File, "map.bands", cfg.Map.Bands, d.Names))
}

// sharesFile reports whether the plots and the LiDAR are columns of one table.
func (l *loader) sharesFile() bool {
	p := l.cfg.Plots
	return p != nil && p.Layer == l.cfg.LiDAR.Layer && slices.Contains(l.cfg.LiDAR.Paths, p.Path)
}

func (l *loader) checkOutcomes(set *records.Set, settings config.Source, section string) {
	l.faults.Add(records.CheckNames(l.cfg.File, section+".transform", settings.Transform.Names(), set.Names))
	l.faults.Add(records.CheckNames(l.cfg.File, section+".covariates", settings.Covariates.Names(), set.Names))
	l.faults.Add(set.SetTransforms(settings.Transform, section))
	for _, name := range set.Names {
		if covariates.Index(set.CovariateNames, name) >= 0 {
			l.faults.Add(message.Inputf("%s: %s is both a covariate and one of the things to predict under [%s]. Remove it from one of the lists", set.Path(), name, section))
		}
	}
}
