// Package survey reads and checks all that a configuration names, and hands it on as plain tables in metres.
package survey

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// A Study is the inputs of a fit, ready for the model.
type Study struct {
	LiDAR *dataset.Table // empty if there is none
	// Plots is nil when stage 1 runs alone. Its rows run from north to south, whatever their order in the file.
	Plots     *dataset.Table
	Design    Design // of the Plots
	Footprint dataset.Footprint
	Frame     Frame
	Units     map[string]string // by band or variable, where known

	// Area is where maps will be made, and Pixels counts it. Where none can be, Area is nil and Unmappable says why.
	Area       *Area `snapshot:"-"`
	Pixels     PixelCount
	Unmappable error `snapshot:"-"`

	// UnusualFootprint says that Options.Footprint has given other covariates than the default would.
	UnusualFootprint bool

	// Share is that of the LiDAR's sites which were read: 1, unless the Options ask for a Sample.
	Share float64
	// Census is nil unless the LiDAR needs several regions of Options.RegionSites. LiDAR is then only an overview.
	Census *Census

	Found []Description
	message.Log

	plots *plotFile `snapshot:"-"`
}

// A loader carries a Study through the steps of Load. A part that could not be read is nil, and the
// steps that need it are skipped.
type loader struct {
	*Study
	cfg     *config.Config
	faults  message.Faults
	options Options
	sites   *LiDAR

	covariates *covariateReader
	canSample  bool                      // the covariates' CRSs are settled
	judged     map[string]bool           // the covariates, in lower case, that are known to be classes or not
	texts      *observations.TextClasses // the classes that tables give as words
	fillSurvey fillSurvey
}

// Options are what a run, and not its configuration, settles about reading.
type Options struct {
	Threads int // 0 means one for each core
	// Footprint is that of a stored fit's Frame. It stands in for the default, where the configuration gives none.
	Footprint *float64
	Sample    *Sample // nil reads all of the LiDAR
	Lender    *Lender // for plots.fit
	// RegionSites is the size of a region, or zero for LiDAR of any size to be read whole.
	RegionSites int
}

// Load is Options.Load with the zero Options.
func Load(cfg *config.Config) (*Study, error) { return Options{}.Load(cfg) }

// Load reads and checks every input. Its error joins all the problems that it found, a line each.
// Even then it returns a Study, in which only Found and the Log are of use.
func (o Options) Load(cfg *config.Config) (*Study, error) {
	if o.Sample != nil {
		own := *o.Sample // the reading notes in it what it has read
		o.Sample = &own
	}
	l := &loader{
		Study: &Study{Units: map[string]string{}, Share: 1}, cfg: cfg, options: o,
		judged: map[string]bool{}, texts: &observations.TextClasses{Columns: cfg.Covariates.Categorical},
		fillSurvey: fillSurvey{},
	}
	if years := cfg.Time.Years; years != nil {
		l.Frame.Time = &dataset.Time{Years: [2]int(years)}
	}
	if err := l.takeFromLender(); err != nil {
		return l.Study, err
	}
	if err := crs.CheckDatabase(); err != nil && !strings.EqualFold(cfg.LiDAR.CRS, "local") {
		return l.Study, err
	}
	defer func() {
		if l.covariates != nil {
			l.covariates.close()
		}
	}()
	l.openCovariates() // for their names, which tell what columns the tables need
	if l.readLiDAR(); l.sites != nil && l.covariates != nil {
		l.openCovariates() // around the LiDAR
	}
	l.readPlots()
	if l.Share < 1 && l.plots != nil && o.Sample.nearX == nil { // only now is it known where the plots' own LiDAR lies
		o.Sample.nearX, o.Sample.nearY = l.plots.X, l.plots.Y
		return o.Load(cfg)
	}
	l.addPlotsToOverview()
	l.warnOfSlips()
	l.joinCovariates()
	l.checkLender()
	l.readDesign()
	l.planMap()
	l.warnOfUnlikePlots()
	l.warnOfLikelyFill()
	l.describe()
	if err := l.faults.Err(); err != nil && l.Share < 1 { // the fault may be the sample's alone
		o.Sample = nil
		return o.Load(cfg)
	} else if err != nil {
		return l.Study, err
	}
	if l.LiDAR = &l.sites.Table; len(l.LiDAR.CovariateNames) > 0 {
		l.LiDAR.Pixels = l.covariates.pixels()
	}
	if l.plots != nil {
		l.Plots = &l.plots.Table
	}
	return l.Study, nil
}

// optionalColumns returns the covariate columns that a raster can stand in for.
func (l *loader) optionalColumns() []string {
	if l.covariates == nil {
		return l.cfg.Covariates.Columns
	}
	return l.covariates.stack.Names()
}

func (l *loader) lidarOptions() LiDAROptions {
	cfg := l.cfg
	opt := LiDAROptions{Columns: cfg.Covariates.Columns, Optional: l.optionalColumns(), Others: cfg.Covariates.Columns}
	opt.Classes, opt.Threads = l.texts, l.options.Threads
	opt.Sample, opt.RegionSites = l.options.Sample, l.options.RegionSites
	if cfg.LiDAR.Covariates.All != nil {
		opt.Optional = opt.Columns // the names that stage 1 does ask for are checked later
	}
	if l.sharesFile() {
		opt.Others = slices.Concat(opt.Others, cfg.Plots.Variables)
	}
	return opt
}

func (l *loader) readLiDAR() {
	cfg := l.cfg
	if !cfg.HasLiDAR() {
		return
	}
	d, err := l.readSites(l.lidarOptions())
	if !l.faults.Add(err) {
		return
	}
	l.sites, l.Footprint, l.Share, l.Census = d, d.Footprint, cmp.Or(d.Share, 1), d.Census
	l.Frame.CRS, l.Frame.LiDARCRS, l.Frame.MapCRS, l.Frame.Extent = d.CRS, d.Source, d.MapCRS, d.Extent
	l.Frame.Ranges = map[string]observations.Range{}
	if cfg.Plots != nil && !cfg.Borrows() && (d.Kind != LiDARRaster || cfg.LiDAR.PlotWaveforms != "") {
		l.Footprint.Within = cfg.Plots.Within
	}
	for name, unit := range d.Units {
		if unit != "" {
			l.Units[name] = unit
		}
	}
	names := l.Frame.Time.WithBases(d.Names)
	l.faults.Add(observations.CheckNames(cfg.File, "map.bands", cfg.Map.Bands, names))
	if cfg.Plots == nil {
		l.faults.Add(observations.CheckNames(cfg.File, "map.above", slices.Sorted(maps.Keys(cfg.Map.Above)), names))
	}
}

// sharesFile reports whether the plots and the LiDAR are columns of one table.
func (l *loader) sharesFile() bool {
	p := l.cfg.Plots
	return p != nil && p.Layer == l.cfg.LiDAR.Layer && slices.Contains(l.cfg.LiDAR.Paths, p.Path)
}

func (l *loader) checkOutcomes(set *observations.Set, settings config.Source, section string) {
	l.faults.Add(observations.CheckNames(l.cfg.File, section+".transform", settings.Transform.Names(), set.Names))
	l.faults.Add(observations.CheckNames(l.cfg.File, section+".covariates", settings.Covariates.Names(), set.Names))
	l.faults.Add(set.SetTransforms(settings.Transform, section))
	l.setBounds(set, settings.Bounds, section)
	for _, name := range set.Names {
		if indexOf(set.CovariateNames, name) >= 0 {
			l.faults.Add(message.Inputf("%s: %s is both a covariate and one of the things to predict under [%s]. "+
				"Remove it from one of the lists", set.Path(), name, section))
		}
	}
}
