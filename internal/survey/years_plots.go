package survey

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// This file turns a file with a row for each visit into a table with a row for each plot, and columns for each year.

const (
	mostYearsOff    = 3  // between a visit and the flight that it stands for
	leastRemeasured = 10 // plots, to learn their change from
	manyRemeasured  = 30 // plots, which are worth more than any number that were measured once
)

// A history holds a plot's rows for the earlier and the later year. It has −1 for a year without a visit.
type history [2]int

func (h history) remeasured() bool { return min(h[0], h[1]) >= 0 }

// last returns the row that the plot keeps, with its place and its other columns.
func (h history) last() int {
	if h[1] >= 0 {
		return h[1]
	}
	return h[0]
}

// joinVisits gives each variable a column for each year, and one for its change if enough plots were remeasured.
func (l *loader) joinVisits(p *plotFile) error {
	t := l.Frame.Time
	when, err := p.visitYears(l.cfg.Plots.Year)
	if err != nil {
		return err
	}
	var histories []history
	used := make([]bool, p.Rows())
	for _, rows := range p.plotsOfVisits(when, l.defaultFootprint()) {
		h := chooseVisits(rows, when, t.Years)
		for _, row := range h {
			if row >= 0 {
				used[row] = true
			}
		}
		if h.last() >= 0 {
			histories = append(histories, h)
		}
	}
	if histories == nil {
		return message.Inputf("%s: %s runs from %d to %d, so no plot was measured within %d years of %d or %d. "+
			"Correct years under [time], or year under [plots]",
			p.Path(), l.cfg.Plots.Year, slices.Min(when), slices.Max(when), mostYearsOff, t.Years[0], t.Years[1])
	}
	if unused := p.Which(func(i int) bool { return !used[i] }); l.Leave("visits of plots in other years", len(unused)) {
		l.Warnf("%s: left out %s from more than %d years off both %d and %d, or of a plot that has a nearer one (%s)",
			p.Path(), message.Count(len(unused), "visit"), mostYearsOff, t.Years[0], t.Years[1], p.Labels(unused))
	}
	slices.SortFunc(histories, func(a, b history) int { return a.last() - b.last() })
	l.moveToFlights(p, histories, when)
	t.Variables = p.Names
	l.spreadYears(p, histories)
	return nil
}

// visitYears returns the year of each row, from a column of years or dates.
func (p *plotFile) visitYears(column string) ([]int, error) {
	field, err := p.find(column)
	if err != nil {
		return nil, message.Inputf("%s. Correct year under [plots]", strings.TrimRight(err.Error(), "?."))
	}
	years := make([]int, p.Rows())
	for i := range years {
		if m := yearInText.FindStringSubmatch(strings.TrimSpace(p.text(i, field))); m != nil {
			years[i], _ = strconv.Atoi(m[1] + m[4]) // they are digits
		} else if decimal, err := strconv.ParseFloat(p.text(i, field), 64); err == nil && decimal > 1900 && decimal < 2100 {
			years[i] = int(decimal)
		}
	}
	if bad := p.Which(func(i int) bool { return years[i] == 0 }); len(bad) > 0 {
		return nil, message.Inputf("%s: %s holds no year or date in %s, such as %.40q. Write it as 2014 or 2014-06-30",
			p.Path(), column, p.Labels(bad), p.text(bad[0], field))
	}
	return years, nil
}

// plotsOfVisits groups the rows by plot. Visits in different years are of one plot if they lie closer than half a LiDAR
// cell and than 5 m, or within 30 m if they share a name. The nearest are joined first.
func (p *plotFile) plotsOfVisits(when []int, cell float64) [][]int {
	const sameName = 3 * gpsError
	samePlace := min(cmp.Or(cell, gpsError), gpsError) / 2
	var nameFields []int
	for field, name := range p.fields {
		if plotName.MatchString(name) {
			nameFields = append(nameFields, field)
		}
	}
	shareName := func(a, b int) bool {
		differs := func(field int) bool {
			return p.text(a, field) == "" || !strings.EqualFold(p.text(a, field), p.text(b, field))
		}
		return nameFields != nil && !slices.ContainsFunc(nameFields, differs)
	}
	var links [][2]int
	index := newSquares(p.X, p.Y, sameName)
	for a := range p.Rows() {
		index.around(p.X[a], p.Y[a], func(b int) {
			if d := p.distance(a, b); when[a] < when[b] && (d < samePlace || d <= sameName && shareName(a, b)) {
				links = append(links, [2]int{a, b})
			}
		})
	}
	slices.SortStableFunc(links, func(a, b [2]int) int { return cmp.Compare(p.distance(a[0], a[1]), p.distance(b[0], b[1])) })
	plots, plotOf := slices.Collect(slices.Chunk(dataset.Rows(0, p.Rows()), 1)), dataset.Rows(0, p.Rows())
	for _, link := range links {
		a, b := plotOf[link[0]], plotOf[link[1]]
		clashes := func(i int) bool { return slices.ContainsFunc(plots[b], func(k int) bool { return when[i] == when[k] }) }
		if !slices.ContainsFunc(plots[a], clashes) {
			for _, row := range plots[b] {
				plotOf[row] = a
			}
			plots[a], plots[b] = append(plots[a], plots[b]...), nil
		}
	}
	return plots
}

// chooseVisits picks among a plot's rows those nearest to the two flights. A visit that lies midway may stand for either.
func chooseVisits(rows, when []int, years [2]int) history {
	const unvisited = 100 // costs more than any years off
	off := func(row, which int) int { return max(when[row]-years[which], years[which]-when[row]) }
	cost := func(row, which int) int {
		switch {
		case row < 0:
			return unvisited
		case off(row, which) > min(mostYearsOff, off(row, 1-which)):
			return 3 * unvisited
		}
		return off(row, which)
	}
	best, least := history{-1, -1}, 2*unvisited
	choices := append([]int{-1}, rows...)
	for _, earlier := range choices {
		for _, later := range choices {
			h := history{earlier, later}
			if total := cost(earlier, 0) + cost(later, 1); total < least && (!h.remeasured() || when[earlier] < when[later]) {
				best, least = h, total
			}
		}
	}
	return best
}

// moveToFlights grows the values of visits that were a few years off to the years of the flights. It goes by the median
// yearly change of the remeasured plots, which a harvest or a fire among them does not sway.
func (l *loader) moveToFlights(p *plotFile, histories []history, when []int) {
	years, tallies := l.Frame.Time.Years, p.Tallies()
	shifts := map[int]int{} // by row
	for _, h := range histories {
		for which, row := range h {
			if row >= 0 && when[row] != years[which] {
				shifts[row] = years[which] - when[row]
			}
		}
	}
	if len(shifts) == 0 {
		return
	}
	var moved []string
	for j, name := range p.Names {
		var rates []float32
		for _, h := range histories {
			if h.remeasured() {
				rates = append(rates, (p.Row(h[1])[j]-p.Row(h[0])[j])/float32(when[h[1]]-when[h[0]]))
			}
		}
		if rates = slices.DeleteFunc(rates, observations.Missing); len(rates) < leastRemeasured {
			continue
		}
		slices.Sort(rates)
		rate := rates[len(rates)/2]
		moved = append(moved, name+" by "+message.Number(float64(rate)))
		for row, shift := range shifts {
			switch v := &p.Row(row)[j]; {
			case tallies[j].Negatives > 0:
				*v += rate * float32(shift)
			case *v > 0: // an amount stays above zero, and nothing grows from none
				*v = max(*v+rate*float32(shift), *v/2)
			}
		}
	}
	visits := message.Count(len(shifts), "visit")
	if moved == nil {
		l.Warnf("%s: has %s in another year than the flight's. Too few plots were remeasured to tell their growth, "+
			"so they are taken as they stood at the flight", p.Path(), visits)
		return
	}
	l.Noticef("%s: has %s in another year than the flight's. They are grown to it by the plots' median change a year: %s",
		p.Path(), visits, table.List(moved))
}

// spreadYears leaves one row of each plot, with the columns of both years. It says what the plots cannot tell.
func (l *loader) spreadYears(p *plotFile, histories []history) {
	t, kept := l.Frame.Time, make([]int, len(histories))
	for i, h := range histories {
		kept[i] = h.last()
	}
	wide := &observations.Set{Table: *p.Subset(kept), CRS: p.CRS, Files: p.Files, Origins: observations.Pick(p.Origins, kept)}
	wide.Names, wide.Transforms, wide.ValueBounds = nil, nil, nil
	lidar := l.sites.bandsNear(wide.X, wide.Y, l.Footprint)
	var columns [][]float32
	var unpaired []string
	var unmeasured [2][]string
	for j, name := range p.Names {
		var values [3][]float32
		var counts [3]int // for the change, only the plots with LiDAR count
		for i, h := range histories {
			both := [3]float32{nan, nan}
			for which, row := range h {
				if row >= 0 {
					both[which] = p.Row(row)[j]
				}
			}
			both[2] = both[1] - both[0]
			for k, v := range both {
				if values[k] = append(values[k], v); !observations.Missing(v) && (k < 2 || lidar[i] != nil || l.Frame.NoLiDAR) {
					counts[k]++
				}
			}
		}
		for k, dated := range t.Series(name) {
			add := func(transform dataset.Transform, bounds dataset.Bounds) {
				if p.ValueBounds != nil {
					wide.ValueBounds = append(wide.ValueBounds, bounds)
				}
				wide.Names, wide.Transforms = append(wide.Names, dated), append(wide.Transforms, transform)
				columns = append(columns, values[k])
			}
			if unit, known := l.Units[name]; known {
				l.Units[dated] = unit
			}
			switch {
			case k < 2 && counts[k] == 0:
				unmeasured[k] = append(unmeasured[k], name)
			case k < 2:
				add(p.Transforms[j], p.BoundsOf(j))
			case counts[2] >= max(leastRemeasured, min(manyRemeasured, min(counts[0], counts[1])/2)) && varies(values[2]):
				add(dataset.None, dataset.Bounds{})
			case min(counts[0], counts[1]) > 0:
				unpaired = append(unpaired, name)
			}
		}
	}
	wide.Values = make([]float32, 0, len(kept)*len(columns))
	for i := range kept {
		for _, column := range columns {
			wide.Values = append(wide.Values, column[i])
		}
	}
	p.Set = wide
	for which, names := range unmeasured {
		switch {
		case names == nil:
		case !l.cfg.Model.Blended() || len(histories) < plotmodel.MinPlots:
			l.faults.Add(message.Inputf("%s: no plot has %s for %d. Only the default preset can take that year from the other's "+
				"plots, and it needs %d. Add plots, or remove preset under [model]",
				p.Path(), table.List(names), t.Years[which], plotmodel.MinPlots))
		default:
			l.Warnf("%s: no plot has %s for %d, so the LiDAR is taken to mean the same then as in %d. "+
				"A difference between the sensors or the seasons cannot be told from growth, "+
				"and the intervals do not allow for one",
				p.Path(), table.List(names), t.Years[which], t.Years[1-which])
		}
	}
	if unpaired != nil {
		l.Warnf("%s: too few plots were remeasured to learn the change in %s from, so it is the difference of the two years. "+
			"How far a place's error persists is then assumed, with caution, and a difference between the sensors is told from "+
			"growth only as well as the plots tell each year's mean. Remeasured plots give narrower intervals",
			p.Path(), table.List(unpaired))
	}
}

// varies reports whether there are two different values, NaN aside.
func varies(values []float32) bool {
	known := slices.DeleteFunc(slices.Clone(values), observations.Missing)
	return slices.Min(known) < slices.Max(known)
}
