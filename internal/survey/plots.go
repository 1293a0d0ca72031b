package survey

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

const plotNoun = "plot"

// A plotFile is the plots with the text of all their fields.
type plotFile struct {
	*observations.Set
	clues       observations.Clues
	system      crs.CRS            // of the file
	texts       map[int32][]string // by line
	find        func(name string) (int, error)
	fields      []string
	coordinates table.Coordinates

	// These serve plots.sum_by: the text of the rows that fail plots.where, and the row that lies farthest from the
	// middle of its plot, in the file's units.
	rejected [][]string
	ofTrees  []int // the fields that vary within some plot
	widest   struct {
		label string
		reach float64
	}
}

func (p *plotFile) text(row, field int) string { return p.texts[p.Origins[row].Line][field] }

// placesRows reports whether a field holds a coordinate or the geometry.
func (p *plotFile) placesRows(field int) bool {
	c := p.coordinates
	return field == c.X || field == c.Y || field == c.WKT || table.IsCoordinate(p.fields, field)
}

// PlotAttribute returns any column of the plots' file as text, for each row of Plots.
func (s *Study) PlotAttribute(name string) ([]string, error) {
	if s.plots == nil {
		return nil, message.Inputf("there is no column %q, since the configuration has no [plots]", name)
	}
	field, err := s.plots.find(name)
	if err != nil {
		return nil, err
	}
	values := make([]string, s.plots.Rows())
	for i := range values {
		values[i] = s.plots.text(i, field)
	}
	return values, nil
}

// HasPlotColumns reports whether the text of the plots' file is at hand, as it is not in a study that was stored.
func (s *Study) HasPlotColumns() bool { return s.plots != nil }

// PlotColumns returns the names of the plots' own columns, the rows of Plots in their file's order, and the cells of
// each. Of a list of trees it has the columns that are the same throughout each plot. Where none of those gives the
// place, x and y in the maps' CRS come first.
func (s *Study) PlotColumns() (names []string, rows []int, cells [][]string) {
	p := s.plots
	fields := slices.DeleteFunc(dataset.Rows(0, len(p.fields)), func(field int) bool { return slices.Contains(p.ofTrees, field) })
	placed := slices.Contains(fields, p.coordinates.X) && slices.Contains(fields, p.coordinates.Y)
	if !placed {
		names = []string{"x", "y"}
	}
	rows = dataset.Rows(0, p.Rows())
	slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(p.Origins[a].Line, p.Origins[b].Line) })
	unit := s.Frame.MapCRS.Unit()
	for _, row := range rows {
		place := []string{strconv.FormatFloat(p.X[row]/unit, 'f', 2, 64), strconv.FormatFloat(p.Y[row]/unit, 'f', 2, 64)}
		cells = append(cells, append(place[:len(names)], observations.Pick(p.texts[p.Origins[row].Line], fields)...))
	}
	return append(names, observations.Pick(p.fields, fields)...), rows, cells
}

// PlotLabel says where a row of Plots stands in its file, as in "line 12".
func (s *Study) PlotLabel(row int) string { return s.plots.Label(row) }

func (l *loader) readPlots() {
	cfg := l.cfg.Plots
	if cfg == nil || l.cfg.Borrows() {
		return
	}
	p, err := l.openPlots()
	if l.faults.Add(err); p == nil {
		return
	}
	p.BlankCodes(plotNoun, &l.Log)
	if len(p.Names) == 0 && err != nil || !l.faults.Add(l.splitTrees(p)) || cfg.SumBy != nil && !l.faults.Add(l.sumTrees(p)) {
		return
	}
	l.checkOutcomes(p.Set, cfg.Source, "plots")
	l.checkVariables(p.Set, err == nil)
	units := config.PerOutcome[string]{Each: cfg.Units}
	l.faults.Add(observations.CheckNames(l.cfg.File, "plots.units", slices.Sorted(maps.Keys(cfg.Units)), p.Names))
	l.faults.Add(observations.CheckNames(l.cfg.File, "plots.shared_error", slices.Sorted(maps.Keys(cfg.SharedError)), p.Names))
	if err == nil {
		l.faults.Add(observations.CheckNames(l.cfg.File, "map.above", slices.Sorted(maps.Keys(l.cfg.Map.Above)),
			l.Frame.Time.WithSeries(p.Names)))
		l.checkParts(p.Set)
	}
	for _, name := range p.Names {
		if unit, ok := units.For(name); ok {
			l.Units[name] = unit
		}
	}
	for whole, parts := range l.Frame.Split {
		for _, part := range parts {
			if unit := cmp.Or(l.Units[part], l.Units[whole]); unit != "" {
				l.Units[part] = unit
			}
		}
	}
	if !l.cfg.HasLiDAR() {
		l.faults.Add(l.frameWithoutLiDAR(p))
		p.clues.Fallback = l.Frame.LiDARCRS
	}
	if l.sites != nil && l.faults.Add(l.placePlots(p)) && err == nil {
		l.plots = p
	}
}

// openPlots reads the plots. Where some columns or cells are at fault it returns the others along with the error.
func (l *loader) openPlots() (*plotFile, error) {
	cfg := l.cfg.Plots
	if isGranule(cfg.Path) {
		return nil, message.Inputf("%s: is a GEDI granule, and the plots must be a table or layer. "+
			"To map its own biomass, name it under [lidar] and remove [plots]", cfg.Path)
	}
	needs := slices.DeleteFunc(slices.Clone(cfg.Variables), func(name string) bool {
		return indexOf(slices.Collect(maps.Keys(cfg.Compute)), name) >= 0
	})
	source := observations.Source{
		Path: cfg.Path, Settings: cfg.Source, Noun: plotNoun, Needs: needs,
		Section: "plots", Sensitivity: l.cfg.LiDAR.Sensitivity, KeepPlaceless: cfg.SumBy != nil, Classes: l.texts,
		Compute: cfg.Compute,
	}
	var pairCRS crs.CRS
	if l.sites != nil {
		pairCRS = l.Frame.choosePair(&source, l.Frame.Extent.Grow(cfg.Within, cfg.Within), &l.Log)
	}
	points, err := source.Open()
	if err != nil {
		return nil, err
	}
	defer points.Close()
	others := slices.Concat(l.cfg.Covariates.Columns, cfg.SumBy,
		[]string{cfg.Weight, cfg.Strata, cfg.Cluster, cfg.SplitBy, cfg.Year})
	others = slices.DeleteFunc(others, func(name string) bool { return name == "" })
	if l.sharesFile() && l.sites != nil {
		others = slices.Concat(others, l.sites.Names)
	}
	variables, errVariables := source.Variables(points, cfg.Variables, others, &l.Log)
	if len(variables) > dataset.MaxVariables {
		return nil, message.Inputf("%s: has %d variables, and the limit is %d. "+
			"Choose among them with variables under [plots]", cfg.Path, len(variables), dataset.MaxVariables)
	}
	optional := l.optionalColumns()
	if cfg.Covariates.All != nil {
		optional = l.cfg.Covariates.Columns
	}
	columns, errColumns := observations.Covariates(points, l.cfg.Covariates.Columns, optional)
	p := &plotFile{texts: map[int32][]string{}, find: points.Find, fields: points.Fields, coordinates: points.Columns}
	texts := func() []string {
		texts := make([]string, len(points.Fields))
		for i := range texts {
			texts[i] = points.Text(i)
		}
		return texts
	}
	if cfg.SumBy != nil && cfg.Where != "" {
		source.TreeFields = l.treeFields(source)
		source.Rejected = func() { p.rejected = append(p.rejected, texts()) }
	}
	p.Set, err = source.Read(points, variables, columns, &l.Log, func() { p.texts[int32(points.Line())] = texts() })
	if p.Set == nil {
		return nil, errors.Join(errVariables, errColumns, err)
	}
	p.clues = observations.Clues{
		Path: cfg.Path, Bounds: p.Bounds(), Stated: cmp.Or(pairCRS, points.CRS), Degrees: points.Columns.Degrees,
		Section: "plots", Configured: source.Settings.CRS, Fallback: l.Frame.LiDARCRS,
	}
	if cfg.Variables == nil && errVariables == nil {
		l.Noticef("%s: as [plots] names no variables, all these are mapped: %s", cfg.Path, table.List(p.Names))
	}
	return p, errors.Join(errVariables, errColumns, err)
}

// checkVariables refuses variables that cannot be mapped. Unless the file was read whole, a gap may be a cell that
// was refused already.
func (l *loader) checkVariables(p *observations.Set, whole bool) {
	for j, t := range p.Tallies() {
		name := p.Names[j]
		switch {
		case t.N == 0 && whole:
			l.faults.Add(message.Inputf("%s: %s has no value in any plot. Fill it in, or remove it from variables under [plots]",
				p.Path(), name))
		case t.Least == t.Most && t.N > 1:
			l.faults.Add(message.Inputf("%s: %s is %g in every plot, which leaves nothing to map. "+
				"Remove it from variables under [plots]", p.Path(), name, t.Least))
		case l.sharesFile() && l.sites != nil && indexOf(l.sites.Names, name) >= 0:
			l.faults.Add(message.Inputf("%s: %s is both a LiDAR band and a plot variable, and would predict itself. "+
				"Remove it from one of the lists", p.Path(), name))
		case t.Negatives > 0 && t.Negatives*10 <= t.N && p.Transforms[j] == dataset.Auto:
			rows := p.Which(func(i int) bool { return p.Row(i)[j] < 0 })
			l.Warnf("%s: %s is negative in only %s (%s; least %g), so its map may be negative too. "+
				"If that is a code for no data, list it in missing under [plots]",
				p.Path(), name, message.Count(t.Negatives, plotNoun), p.Labels(rows), t.Least)
		}
		if whole && t.N > 0 && t.N < p.Rows() {
			l.Noticef("%s: %s is missing in %s, where it will be imputed", p.Path(), name, message.Count(p.Rows()-t.N, plotNoun))
		}
		if t.Zeros > 0 && t.Negatives == 0 && t.Most > 0 {
			l.Noticef("%s: %s is 0 in %s, which counts as a measurement", p.Path(), name, message.Count(t.Zeros, plotNoun))
		}
	}
}

// placePlots brings the plots into the model's CRS, and into an order that does not depend on the file's.
func (l *loader) placePlots(p *plotFile) (err error) {
	if p.CRS, err = p.clues.Choose(&l.Log); err != nil {
		return err
	}
	p.system = p.CRS
	l.warnOfScatteredTrees(p)
	if err := l.Frame.admitPlots(p.Set, p.clues, l.Footprint.Within, &l.Log); err != nil {
		return err
	}
	// Whole metres, and then the values, keep the order the same after a round trip through another CRS.
	metres := func(v float64) float64 { return math.Floor(v + 1/math.Pi) }
	p.Sort(func(a, b int) int {
		return cmp.Or(cmp.Compare(metres(p.Y[b]), metres(p.Y[a])), cmp.Compare(metres(p.X[a]), metres(p.X[b])),
			slices.Compare(p.Row(a), p.Row(b)), cmp.Compare(p.Y[b], p.Y[a]), cmp.Compare(p.X[a], p.X[b]))
	})
	if l.Frame.Time != nil {
		if err := l.joinVisits(p); err != nil {
			return err
		}
	}
	if l.checkRepeatedRows(p) {
		return nil
	}
	twice := p.Which(func(i int) bool {
		return i > 0 && p.X[i] == p.X[i-1] && p.Y[i] == p.Y[i-1] && slices.Compare(p.Row(i), p.Row(i-1)) == 0
	})
	if len(twice) > 0 {
		l.Warnf("%s: has %s with the very place and values of another (%s). Both count; remove any that was entered twice",
			p.Path(), message.Count(len(twice), plotNoun), p.Labels(twice))
	}
	if n := p.Repeats() - len(twice); n > 0 {
		l.Noticef("%s: %s at the coordinates of another will share its site", p.Path(), message.Count(n, plotNoun))
	}
	return nil
}
