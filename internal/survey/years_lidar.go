package survey

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// This file joins the LiDAR of two years into one set of sites, whose bands are each year's and their differences.

// leastSharedSites is the fewest sites with both years' LiDAR from which the change in a band is modelled in its own right.
const leastSharedSites = 30

// readSites reads the LiDAR, of one year or of two.
func (l *loader) readSites(opt LiDAROptions) (*LiDAR, error) {
	t := l.Frame.Time
	if t == nil || slices.Equal(l.cfg.ForYear(0).LiDAR.Paths, l.cfg.ForYear(1).LiDAR.Paths) {
		d, err := ReadLiDAR(l.cfg.LiDAR, opt, &l.Log)
		if err == nil {
			l.checkOutcomes(d.Set, l.cfg.LiDAR.Source, "lidar")
		}
		return d, err
	}
	opt.Sample = nil // the two years' samples would not meet
	var years [2]*flight
	var faults message.Faults
	for which, year := range t.Years {
		d, err := ReadLiDAR(l.cfg.ForYear(which).LiDAR, opt, &l.Log)
		if err != nil {
			faults.Add(fmt.Errorf("the LiDAR of %d: %w", year, err))
			continue
		}
		years[which] = newFlight(d, year)
		faults.Add(d.SetTransforms(l.cfg.LiDAR.Transform, "lidar"))
		l.setBounds(d.Set, l.cfg.LiDAR.Bounds, "lidar")
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	if err := l.matchBands(years); err != nil {
		return nil, err
	}
	return l.joinYears(years)
}

// A flight is the LiDAR of one year.
type flight struct {
	*LiDAR
	fileNames []string // of the bands; its Names lack the year
	side      float64  // of the square of ground that a site stands for
}

func newFlight(d *LiDAR, year int) *flight {
	f := &flight{LiDAR: d, fileNames: slices.Clone(d.Names), side: math.Sqrt(cellArea(d.Footprint))}
	if d.Kind == LiDARGEDI {
		f.side = gediFootprint
	} else if d.Kind != LiDARRaster {
		f.side = pointSpacing(d.X, d.Y)
	}
	for j, name := range d.Names {
		d.Names[j] = withoutYear(name, year)
	}
	d.Names = table.Unique(d.Names)
	return f
}

func (f *flight) area() float64 { return float64(f.Rows()) * f.side * f.side }

// withoutYear returns a name without the year that it holds, as that of a band which is named after its file does.
func withoutYear(name string, year int) string {
	mark := regexp.MustCompile(fmt.Sprintf(`^%[1]d([_ .-]|$)|[_ .-]?%[1]d`, year))
	return cmp.Or(mark.ReplaceAllString(name, ""), "value")
}

// matchBands finds the bands that both years have, and says what becomes of the others.
func (l *loader) matchBands(years [2]*flight) error {
	t, cfg := l.Frame.Time, l.cfg
	if len(years[0].Names) == 1 && len(years[1].Names) == 1 { // a single band is mostly named after its file
		years[1].Names[0] = years[0].Names[0]
	}
	var own [2][]string
	for j, name := range years[1].Names {
		if i := indexOf(years[0].Names, name); i >= 0 {
			years[1].Names[j] = years[0].Names[i]
		} else {
			own[1] = append(own[1], name)
		}
	}
	for _, name := range years[0].Names {
		if slices.Contains(years[1].Names, name) {
			t.Bands = append(t.Bands, name)
		} else {
			own[0] = append(own[0], name)
		}
	}
	all := slices.Concat(t.Bands, own[0], own[1])
	l.faults.Add(observations.CheckNames(cfg.File, "lidar.transform", cfg.LiDAR.Transform.Names(), all))
	l.faults.Add(observations.CheckNames(cfg.File, "lidar.covariates", cfg.LiDAR.Covariates.Names(), all))
	if len(all) > len(t.Bands) {
		differ := fmt.Sprintf("%s and %s: the bands differ. Only %d has: %s. Only %d has: %s", years[0].Path(), years[1].Path(),
			t.Years[0], cmp.Or(table.List(own[0]), "none"), t.Years[1], cmp.Or(table.List(own[1]), "none"))
		if t.Bands == nil {
			return message.Inputf("%s. No band is in both years, so the two cannot be compared. "+
				"Make the same bands from both surveys, and give them the same names", differ)
		}
		l.Warnf("%s. Only those that both years have are used, and each is taken to measure the same in both", differ)
	}
	return checkBandCount(years[0].Path()+", with both years and their differences", 3*len(t.Bands))
}

// joinYears lays both years' bands side by side. The sites are those of the year that covers less ground, or where both
// cover about the same of the one with the larger cells. The other year is averaged over them.
func (l *loader) joinYears(years [2]*flight) (*LiDAR, error) {
	const aboutSame = 1.25
	first := 0
	switch ratio := years[0].area() / years[1].area(); {
	case ratio > aboutSame, ratio > 1/aboutSame && years[1].side > years[0].side*1.01:
		first = 1
	}
	base, other := years[first], years[1-first]
	frame := base.LiDAR
	if base.Kind != LiDARRaster && other.Kind == LiDARRaster {
		frame = other.LiDAR // maps are best made in the raster's CRS
	}
	for _, f := range years {
		extent, err := f.Extent.Convert(f.CRS, frame.CRS)
		if err != nil {
			return nil, message.Inputf("%s: %w. Give both years a CRS on the Earth, or neither", f.Path(), err)
		}
		if err := f.Convert(frame.CRS); err != nil {
			return nil, err
		}
		f.Extent = extent
	}
	t := l.Frame.Time
	if !base.Extent.Grow(base.side, base.side).Meets(other.Extent) {
		return nil, message.Inputf("%s and %s: the LiDAR of %d (%v) and that of %d (%v) lie apart, so no change can be seen. "+
			"Check the files and their CRS",
			years[0].Path(), years[1].Path(), t.Years[0], years[0].Extent, t.Years[1], years[1].Extent)
	}
	seen := resample(other, base)
	d := &LiDAR{
		Kind: base.Kind, Units: map[string]string{}, Source: frame.Source, MapCRS: frame.MapCRS,
		Extent: base.Extent.Union(other.Extent), Footprint: base.Footprint,
	}
	alone := other.Which(func(i int) bool { return !seen.used[i] })
	if l.coverWith(other, 1-first, len(alone), d.Extent) {
		alone = nil
	}
	d.Set = joinSets(t, base, other, first, seen, alone)
	d.Layout = fmt.Sprintf("%d: %s; %d: %s; %d with both years",
		t.Years[0], message.Count(years[0].Rows(), "site"), t.Years[1], message.Count(years[1].Rows(), "site"), seen.shared)
	for j, name := range base.Names {
		for _, dated := range t.Series(name) {
			d.Units[dated] = base.Units[base.fileNames[j]]
		}
	}
	if l.cfg.Plots == nil {
		l.Warnf("without plots, a difference between the sensors, their settings or the seasons cannot be told from growth. " +
			"The bands' change includes any, and its intervals do not allow for one")
	}
	if seen.averaged {
		l.Noticef("%s: lies on another grid than %s, and is averaged over the sites of that", other.Path(), base.Path())
	}
	if seen.shared < leastSharedSites {
		l.Warnf("%s and %s: only %s with both years' LiDAR. So each year is mapped from its own, their errors are taken to be "+
			"independent, and little change can be told", years[0].Path(), years[1].Path(), message.Count(seen.shared, "site"))
	}
	return d, observations.CheckSize(d.Path(), d.Rows(), len(d.Names))
}

// joinSets returns the base's sites, and then those of the other year that stand alone. first is the base's year, 0 or 1.
func joinSets(t *dataset.Time, base, other *flight, first int, seen *resampled, alone []int) *observations.Set {
	set := &observations.Set{CRS: base.CRS, Files: slices.Concat(base.Files, other.Files)}
	set.CovariateNames = base.CovariateNames
	columns, width := [2][]int{}, 2
	if seen.shared >= leastSharedSites {
		width = 3
	}
	for _, name := range t.Bands {
		j, series := slices.Index(base.Names, name), t.Series(name)
		columns[first], columns[1-first] = append(columns[first], j), append(columns[1-first], slices.Index(other.Names, name))
		set.Names = append(set.Names, series[:width]...)
		transforms := []dataset.Transform{base.Transforms[j], base.Transforms[j], dataset.None}
		set.Transforms = append(set.Transforms, transforms[:width]...)
		if base.ValueBounds != nil {
			set.ValueBounds = append(set.ValueBounds, []dataset.Bounds{base.ValueBounds[j], base.ValueBounds[j], {}}[:width]...)
		}
	}
	set.Values = make([]float32, 0, (base.Rows()+len(alone))*len(set.Names))
	add := func(ofBase, ofOther []float32) {
		var rows [2][]float32
		rows[first], rows[1-first] = ofBase, ofOther
		for k := range t.Bands {
			earlier, later := rows[0][columns[0][k]], rows[1][columns[1][k]]
			set.Values = append(set.Values, []float32{earlier, later, later - earlier}[:width]...)
		}
	}
	set.X, set.Y, set.Origins, set.Covariates = base.X, base.Y, base.Origins, base.Covariates
	for i := range base.Rows() {
		add(base.Row(i), seen.values[i*len(other.Names):])
	}
	blank := slices.Repeat([]float32{nan}, len(base.Names))
	for _, i := range alone {
		origin := other.Origins[i]
		origin.File += int32(len(base.Files))
		set.X, set.Y, set.Origins = append(set.X, other.X[i]), append(set.Y, other.Y[i]), append(set.Origins, origin)
		add(blank, other.Row(i))
		for _, name := range set.CovariateNames {
			value := nan
			if k := indexOf(other.CovariateNames, name); k >= 0 {
				value = other.CovariateRow(i)[k]
			}
			set.Covariates = append(set.Covariates, value)
		}
	}
	return set
}
