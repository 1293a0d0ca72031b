package survey

import (
	"slices"
	"strings"

	"sfmap/covariates"
	"sfmap/internal/config"
	"sfmap/internal/survey/observations"
	"sfmap/vector"
)

// A covariateReader gives covariates at places in the model's CRS, in the way that a Frame says. Sites, plots and
// pixels all go through one, so they are sampled alike. It belongs to one goroutine at a time.
type covariateReader struct {
	stack *covariates.Stack
	cfg   config.Covariates
	frame *Frame
}

// openCovariates opens the rasters and scenes, for a fit that needs the named covariates.
func openCovariates(cfg config.Covariates, frame *Frame, needed []string) (*covariateReader, error) {
	opt := covariates.Options{Rasters: cfg.Rasters, Scenes: cfg.AllScenes(), CRS: string(frame.LiDARCRS), Mosaic: cfg.Mosaic}
	if b := frame.Extent; frame.CRS != "" {
		opt.Around = frame.points([]float64{b[0], b[2]}, []float64{b[1], b[3]})
	}
	stack, err := covariates.Open(opt)
	if err != nil {
		return nil, err
	}
	if err := addYears(stack, opt, cfg, frame); err != nil {
		stack.Close()
		return nil, err
	}
	r := &covariateReader{stack, cfg, frame}
	// A fit that took like rasters as separate covariates goes on doing so.
	isMosaic := func(s covariates.Source) bool { return len(s.Parts) > 1 }
	if cfg.Mosaic == nil && slices.ContainsFunc(stack.Sources, isMosaic) && len(r.lacking(needed)) > 0 {
		cfg.Mosaic = new(false)
		if separate, err := openCovariates(cfg, frame, needed); err == nil {
			if len(separate.lacking(needed)) < len(r.lacking(needed)) {
				r, separate = separate, r
			}
			separate.close()
		}
	}
	r.configure()
	return r, nil
}

func (f *Frame) points(x, y []float64) *vector.Points {
	return &vector.Points{X: x, Y: y, CRS: string(f.CRS)}
}

func (r *covariateReader) close() { r.stack.Close() }

// configure hands the frame's present state to the stack.
func (r *covariateReader) configure() {
	sampling := covariates.Sampling{
		Footprint: r.frame.Footprint, KeepFill: keepsFill(r.cfg),
		Missing: map[string][]float64{}, Ranges: map[string][2]float32{},
	}
	for _, name := range r.stack.Names() {
		sampling.Missing[name], _ = r.cfg.Missing.For(r.frame.Time.Base(name))
	}
	for name, ordinary := range r.frame.Ranges {
		sampling.Ranges[name] = ordinary
	}
	for _, c := range r.frame.Categorical {
		sampling.Categorical = append(sampling.Categorical, c.Name)
	}
	r.stack.SetSampling(sampling)
}

// keepsFill reports whether the configuration says that there is no fill to recognise, by missing = [].
func keepsFill(cfg config.Covariates) bool {
	return cfg.Missing.All != nil && len(*cfg.Missing.All) == 0
}

// hasRaster reports whether a raster or scene holds a covariate, or the one that an indicator stands for.
func (r *covariateReader) hasRaster(name string) bool {
	return r.stack.SourceOf(r.frame.term(name).Name) != nil
}

// lacking returns the covariates behind some names that no raster holds.
func (r *covariateReader) lacking(names []string) []string {
	return slices.DeleteFunc(r.frame.behind(names), r.hasRaster)
}

// values returns covariates as the files hold them, classes as their codes. Those that own has as columns are taken
// from there; it may be nil.
func (r *covariateReader) values(x, y []float64, names []string, own *observations.Set) (*covariates.Sample, error) {
	var columns []string
	if own != nil {
		columns = own.CovariateNames
	}
	sampled := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return indexOf(columns, name) >= 0 })
	fromRasters := &covariates.Sample{Gaps: make([]covariates.Gap, len(x))}
	if len(sampled) > 0 {
		var err error
		if fromRasters, err = r.stack.At(r.frame.points(x, y), sampled...); err != nil || len(sampled) == len(names) {
			return fromRasters, err
		}
	}
	s := &covariates.Sample{Names: names, Values: make([]float32, len(x)*len(names)), Gaps: fromRasters.Gaps}
	for j, name := range names {
		missing, _ := r.cfg.Missing.For(r.frame.Time.Base(name))
		band, column := slices.Index(sampled, name), indexOf(columns, name)
		for i := range x {
			if band >= 0 {
				s.Row(i)[j] = fromRasters.Row(i)[band]
				continue
			}
			v := own.CovariateRow(i)[column]
			if observations.Missing(v) || slices.ContainsFunc(missing, func(code float64) bool { return float32(code) == v }) {
				v, s.Gaps[i] = nan, max(s.Gaps[i], covariates.NoData)
			}
			s.Row(i)[j] = v
		}
	}
	return s, nil
}

// at returns the covariates of a fit, which has an indicator in place of each class. It also takes the categorical
// covariates that the fit has no indicator of, where it can, since ground of another class is unlike the LiDAR's.
func (r *covariateReader) at(x, y []float64, names []string, own *observations.Set) (*encoded, error) {
	needed := r.frame.behind(names)
	for _, c := range r.frame.Categorical {
		if indexOf(needed, c.Name) < 0 && (r.hasRaster(c.Name) || (own != nil && indexOf(own.CovariateNames, c.Name) >= 0)) {
			needed = append(needed, c.Name)
		}
	}
	s, err := r.values(x, y, needed, own)
	if err != nil {
		return nil, err
	}
	return r.frame.encode(s, names), nil
}

// indexOf returns the position of a name, whatever its case, or -1.
func indexOf(names []string, name string) int {
	return slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
}
