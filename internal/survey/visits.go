package survey

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/config/filter"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// mostVisits is the most different values that a column of visits can have.
const mostVisits = 60

var (
	// visitName matches the usual names of a column that says when a plot was measured, in several languages.
	visitName = regexp.MustCompile(`(?i)year|yr$|^yr|date|datum|fecha|visit|cycle|census|campaign|jahr|ann[eé]e|` +
		`^(a[nñ]o|år|vuosi)$|` +
		`^(meas|remeas|inv|measurement|remeasurement|inventory|survey|period|round|occasion|time)[_ ` +
		`.]?(id|no|nr|num|number)?$`)
	// notVisitName matches those of other times: of planting, death or disturbance, and counts of years.
	notVisitName = regexp.MustCompile(`(?i)since|years|(^|[_ .])age|plant|birth|germin|estab|recruit|death|mort|` +
		`disturb|harvest|^(tree|stem|tag)`)
	// yearInText finds the year in 2019, 2019.0, 2019-06-30 and 20190630 as its first group, and in 30.6.2019 as its
	// fourth.
	yearInText = regexp.MustCompile(`^((19|20)\d\d)(\.0*$|[-/]\d\d?[-/]\d\d?|\d{4}$|$)|^\d\d?[-/.]\d\d?[-/.]((19|20)\d\d)`)
)

// A visitColumn is a column that tells apart the visits of a plot.
type visitColumn struct {
	name    string
	values  []string // in order; years, where it holds dates
	dates   bool
	groups  int // how many plots have several visits
	repeats int // how many visits are not their plot's first
	// since is set for a survey that visits its plots in turn, over several years. From it on, each has one visit.
	since string
}

func (v visitColumn) found() bool { return v.groups > 0 }

func (v visitColumn) String() string {
	return fmt.Sprintf("%s (%s)", v.name, message.Few(len(v.values), func(i int) string { return v.values[i] }))
}

func (v visitColumn) advice(section string) string {
	last := v.values[len(v.values)-1]
	condition := filter.QuoteName(v.name) + " = " + filter.QuoteValue(last)
	switch {
	case v.since != "" && v.since != last && !v.dates:
		condition = filter.QuoteName(v.name) + " >= " + filter.QuoteValue(v.since)
	case v.dates:
		condition = filter.QuoteName(v.name) + " LIKE '%" + last + "%'"
	}
	return fmt.Sprintf("Keep one, as with where = %q under [%s]", condition, section)
}

// see notes a cell of the column, and returns the visit that it stands for: its year if it has one, or else itself.
func (v *visitColumn) see(cell string) (visit string, isYear bool) {
	m := yearInText.FindStringSubmatch(cell)
	if m == nil {
		return cell, false
	}
	v.dates = v.dates || (len(cell) > 4 && !strings.HasPrefix(cell[4:], ".0")) || m[4] != ""
	return m[1] + m[4], true
}

// setValues sorts the visits that were seen, numbers by their size.
func (v *visitColumn) setValues(seen map[string]bool) {
	v.values = slices.SortedFunc(maps.Keys(seen), func(a, b string) int {
		if _, err := strconv.Atoi(a + b); err == nil {
			return cmp.Or(len(a)-len(b), cmp.Compare(a, b))
		}
		return cmp.Compare(a, b)
	})
}

// visitColumn returns the column that best tells apart visits within groups of rows: one that is named as a time,
// or holds only years or dates. With rowEach, most groups of several rows must have just one row for each visit.
func (p *plotFile) visitColumn(groups [][]int, rowEach bool) (best visitColumn) {
	if len(groups) == p.Rows() {
		return best
	}
	for field, name := range p.fields {
		// Most columns are ruled out by their name and their first cell.
		if first := p.text(0, field); !visitName.MatchString(name) && !table.IsMissing(first) && !yearInText.MatchString(first) {
			continue
		}
		v, seen := visitColumn{name: name}, map[string]bool{}
		repeated, oneEach, onlyYears := 0, 0, true
		lastEarlier := "" // the latest year of a visit that was not its plot's last
		for _, rows := range groups {
			visits := map[string]bool{}
			for _, row := range rows {
				if cell := p.text(row, field); !table.IsMissing(cell) {
					visit, isYear := v.see(cell)
					visits[visit], seen[visit], onlyYears = true, true, onlyYears && isYear
				}
			}
			if len(rows) > 1 {
				repeated++
			}
			if len(visits) > 1 {
				v.groups, v.repeats = v.groups+1, v.repeats+len(visits)-1
				lastEarlier = max(lastEarlier, slices.Sorted(maps.Keys(visits))[len(visits)-2])
			}
			if len(visits) > 1 && len(visits) == len(rows) {
				oneEach++
			}
		}
		isTime := (onlyYears || visitName.MatchString(name)) && !notVisitName.MatchString(name) && len(seen) <= mostVisits
		if isTime && !p.placesRows(field) && (!rowEach || 2*oneEach >= repeated) && v.repeats > best.repeats {
			v.setValues(seen)
			if onlyYears {
				v.since = v.values[slices.Index(v.values, lastEarlier)+1]
			}
			best = v
		}
	}
	return best
}

// A visitWatch looks through a table of LiDAR sites for a column that tells flights or seasons apart.
type visitWatch struct {
	fields  []int
	columns []visitColumn
	seen    []map[string]bool
}

func newVisitWatch(fields []string) *visitWatch {
	w := &visitWatch{}
	for field, name := range fields {
		if visitName.MatchString(name) && !notVisitName.MatchString(name) {
			w.fields, w.columns = append(w.fields, field), append(w.columns, visitColumn{name: name})
			w.seen = append(w.seen, map[string]bool{})
		}
	}
	return w
}

func (w *visitWatch) see(text func(field int) string) {
	for k, field := range w.fields {
		if cell := text(field); len(w.seen[k]) <= mostVisits && !table.IsMissing(cell) {
			visit, _ := w.columns[k].see(cell)
			w.seen[k][visit] = true
		}
	}
}

// warn warns if many of the sites repeat a place, and some column shows several times.
func (w *visitWatch) warn(sites *observations.Set, log *message.Log) {
	k := slices.IndexFunc(w.seen, func(seen map[string]bool) bool { return len(seen) > 1 && len(seen) <= mostVisits })
	if k < 0 {
		return
	}
	if repeats := sites.Repeats(); 10*repeats >= sites.Rows() {
		v := w.columns[k]
		v.setValues(w.seen[k])
		log.Warnf("%s: %d of its %d rows repeat the place of another, and %s shows several times, "+
			"which the model would blend. %s",
			sites.Path(), repeats, sites.Rows(), v, v.advice("lidar"))
	}
}
