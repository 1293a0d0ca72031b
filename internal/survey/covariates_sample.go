package survey

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"sfmap/covariates"
	"sfmap/internal/advice"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// gediFootprint is the diameter of the ground that a GEDI shot sees, in metres.
const gediFootprint = 25

// openCovariates opens the rasters and scenes, and settles their CRSs once the LiDAR's is known.
func (l *loader) openCovariates() {
	if l.covariates != nil {
		l.covariates.close()
	}
	r, err := openCovariates(l.cfg.Covariates, &l.Frame, nil)
	if l.covariates = r; !l.faults.Add(err) || l.sites == nil {
		return
	}
	usable := true
	for _, source := range r.stack.Sources {
		for _, part := range source.Parts {
			usable = l.faults.Add(l.checkSystem(part)) && usable
		}
		for _, notice := range source.Notices {
			l.Noticef("%s", notice)
		}
		for _, warning := range source.Warnings {
			l.Warnf("%s", warning)
		}
	}
	known := slices.Concat(l.Frame.Time.WithBases(r.stack.Names()), l.cfg.Covariates.Columns)
	l.faults.Add(observations.CheckNames(l.cfg.File, "covariates.categorical", l.cfg.Covariates.Categorical, known))
	l.faults.Add(observations.CheckNames(l.cfg.File, "covariates.missing", l.cfg.Covariates.Missing.Names(), known))
	l.canSample = usable
}

// checkSystem refuses a raster whose CRS cannot be right, or cannot be reached from the model's.
func (l *loader) checkSystem(part covariates.Part) error {
	g := gridOf(part)
	clues := observations.Clues{Path: part.Path, Bounds: g.Bounds(), Stated: crs.CRS(g.CRS), Fallback: l.Frame.LiDARCRS}
	system, err := clues.Choose(&l.Log)
	if err != nil {
		return err
	}
	if err := crs.Convert(l.Frame.CRS, system, nil, nil); err != nil {
		return message.Inputf("%s: %w. Give all inputs a CRS on the Earth, or none", part.Path, err)
	}
	return nil
}

// pathOf returns the first file behind a raster covariate.
func (l *loader) pathOf(name string) string { return l.covariates.stack.SourceOf(name).Parts[0].Path }

// wantedFootprint returns the side of the square over which finer covariates are to be averaged.
func (l *loader) wantedFootprint() float64 {
	switch {
	case l.cfg.Covariates.Footprint != nil:
		return *l.cfg.Covariates.Footprint
	case l.options.Footprint != nil:
		return *l.options.Footprint
	}
	return l.defaultFootprint()
}

// defaultFootprint returns the side of the LiDAR's cell, or 0 for points of which nothing says what ground they
// stand for.
func (l *loader) defaultFootprint() float64 {
	if l.sites.Kind == LiDARGEDI {
		return gediFootprint
	}
	const steps = 1e3 // per metre: the last bits of a cell that was projected are noise
	return math.Round(math.Sqrt(cellArea(l.Footprint))*steps) / steps
}

// sample makes the named covariates the set's, with indicators for classes, and leaves out the records that lack one.
func (l *loader) sample(set *observations.Set, names []string, noun string) error {
	raw, err := l.takeValues(set, names, noun)
	if err != nil {
		return err
	}
	if !slices.Contains(raw.Gaps, covariates.NoGap) {
		return l.refuseUncovered(set, raw, noun)
	}
	l.fillSurvey.add(raw, isSampled(set))
	whole := withoutGaps(raw, len(l.Frame.Categorical) > 0)
	if err := l.defineClasses(whole, noun); err != nil {
		return err
	}
	if noun == plotNoun {
		l.warnOfClassesWithoutPlots(whole)
	}
	e := l.Frame.encode(raw, l.Frame.modelNames(names))
	if len(e.unmet) > 0 && len(set.Which(func(i int) bool { return e.why(i) == "" })) == 0 {
		return message.Inputf(l.Frame.Reword("%s: every %s lies in a class that the LiDAR never met (%s). "+
			"Write the classes alike in all files"),
			set.Path(), noun, l.covariates.listClasses(slices.Collect(maps.Values(e.unmet)), l.texts))
	}
	set.CovariateNames, set.Covariates = e.Names, e.Values
	l.dropUncovered(set, e, noun)
	return nil
}

// isSampled returns a test of whether a set takes a covariate from a raster, and not from a column of its own.
func isSampled(set *observations.Set) func(name string) bool {
	return func(name string) bool { return indexOf(set.CovariateNames, name) < 0 }
}

// withoutGaps returns, if it is wanted, a copy of the places of a sample that have all their covariates.
func withoutGaps(s *covariates.Sample, wanted bool) *covariates.Sample {
	whole := &covariates.Sample{Names: s.Names}
	for i := 0; wanted && i < len(s.Gaps); i++ {
		if s.Gaps[i] == covariates.NoGap {
			whole.Values, whole.Gaps = append(whole.Values, s.Row(i)...), append(whole.Gaps, covariates.NoGap)
		}
	}
	return whole
}

// takeValues samples the covariates at a set's places. It looks at single cells first, since what is a code for no
// data and what is a class must be known before cells are averaged.
func (l *loader) takeValues(set *observations.Set, names []string, noun string) (*covariates.Sample, error) {
	r, footprint := l.covariates, l.Frame.Footprint
	l.Frame.Footprint = 0
	r.configure()
	l.Frame.Footprint = footprint
	cells, err := r.values(set.X, set.Y, names, set)
	if err != nil {
		return nil, err
	}
	again := slices.ContainsFunc(cells.Values, advice.MayBeCode)
	for j, ordinary := range observations.Ranges(cells.Values, len(names)) {
		name := names[j]
		if !isSampled(set)(name) {
			continue
		}
		if _, known := l.Frame.Ranges[name]; !known && ordinary[0] <= ordinary[1] {
			l.Frame.Ranges[name] = ordinary
		}
		again = l.settleFootprint(r.stack.SourceOf(name)) || again
	}
	if err := l.findCategorical(cells, set, noun); err != nil {
		return nil, err
	}
	if r.configure(); again {
		return r.values(set.X, set.Y, names, set)
	}
	return cells, nil
}

// settleFootprint puts the footprint into the frame if a source that is in use is finer, and reports whether it is.
func (l *loader) settleFootprint(source *covariates.Source) bool {
	const muchFiner = 0.5
	path, footprint := source.Parts[0].Path, l.wantedFootprint()
	if usual := l.defaultFootprint(); l.cfg.Covariates.Footprint == nil && footprint != usual {
		l.UnusualFootprint = l.UnusualFootprint || source.FinerThan(max(footprint, usual))
	}
	switch {
	case source.FinerThan(footprint):
		l.Frame.Footprint = footprint
		l.Noticef(l.Frame.Reword("%s: its cells of %.4g m are averaged over %.4g m at every site, plot and pixel"),
			path, source.CellSize, footprint)
		return true
	case l.cfg.Covariates.Footprint == nil && l.defaultFootprint() == 0 && source.CellSize < muchFiner*l.cfg.Map.Resolution:
		l.Noticef(l.Frame.Reword("%s: has cells of %.4g m, and each place takes only the one that holds it. "+
			"To average them over the ground "+
			"that a LiDAR site stands for, set footprint under [covariates]"), path, source.CellSize)
	}
	return false
}

// dropUncovered leaves out the records that lack a covariate, and says why.
func (l *loader) dropUncovered(set *observations.Set, e *encoded, noun string) {
	var dropped []int
	lacking := e.lacking()
	for _, why := range reasons {
		rows := lacking[why]
		if dropped = append(dropped, rows...); !l.Leave(noun+"s "+l.Frame.Reword(why), len(rows)) {
			continue
		}
		detail, advice := set.Labels(rows), "To use them, give covariates that have values there"
		switch why {
		case inUnmetClass:
			detail = l.covariates.listClasses(slices.Collect(maps.Values(e.unmet)), l.texts) + ": " + detail
			advice = "To use them, merge that class with a like one"
		case onFill:
			detail, advice = table.List(l.Frame.behind(e.absent(rows)))+": "+detail, fillAdvice
		case withoutCovariate:
			detail = table.List(l.Frame.behind(e.absent(rows))) + ": " + detail
		}
		text := fmt.Sprintf("%s: left out %d of the %d %ss %s (%s)", set.Path(), len(rows), set.Rows(), noun, why, detail)
		if noun == siteNoun && 20*len(rows) < set.Rows() && why != onFill {
			l.Noticef("%s", text)
		} else {
			l.Warnf("%s. %s", text, advice)
		}
	}
	slices.Sort(dropped)
	set.Drop(dropped)
}

// absent returns the covariates that some of the given places lack.
func (e *encoded) absent(rows []int) []string {
	absent := make([]bool, len(e.Names))
	for _, i := range rows {
		for j, v := range e.Row(i) {
			absent[j] = absent[j] || observations.Missing(v)
		}
	}
	return observations.Pick(e.Names, where(absent))
}

// refuseUncovered explains why no record has all its covariates.
func (l *loader) refuseUncovered(set *observations.Set, s *covariates.Sample, noun string) error {
	var faults message.Faults
	gaps := map[covariates.Gap]int{}
	for _, gap := range s.Gaps {
		gaps[gap]++
	}
	for j, name := range s.Names {
		if len(set.Which(func(i int) bool { return !observations.Missing(s.Row(i)[j]) })) > 0 {
			continue
		}
		if !isSampled(set)(name) {
			faults.Add(message.Inputf("%s: the column %s holds no value. Fill it in, or remove it from [covariates] columns",
				set.Path(), name))
			continue
		}
		source := l.covariates.stack.SourceOf(name)
		g := l.Frame.placed(source.Parts[0])
		at, _ := set.Bounds().Convert(set.CRS, crs.CRS(g.CRS))
		cause := "it is no-data there. Give a raster that covers them"
		switch {
		case gaps[covariates.Cloud] > 0:
			cause = fmt.Sprintf("%d lie under cloud. Give more scenes, or clearer ones", gaps[covariates.Cloud])
		case gaps[covariates.Fill] > 0:
			cause = "it holds fill there. " + fillAdvice
		case len(source.Parts) == 1 && !at.Meets(g.Bounds()):
			cause = fmt.Sprintf("in %s it spans %v, and they span %v. Check the CRS of both, and that x and y are not swapped",
				crs.CRS(g.CRS).Name(), crs.Box(g.Bounds()), at)
		}
		faults.Add(message.Inputf("%s: has no value at any of the %d %ss of %s: %s",
			source.Parts[0].Path, set.Rows(), noun, set.Path(), cause))
	}
	if err := faults.Err(); err != nil {
		return err
	}
	return message.Inputf("%s: none of the %ss has all of the covariates %s. "+
		"If their rasters are tiles of one image, set mosaic = true under [covariates], or join them with gdalbuildvrt",
		set.Path(), noun, table.List(s.Names))
}
