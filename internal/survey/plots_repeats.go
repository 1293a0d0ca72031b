package survey

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"sfmap/internal/host/message"
)

// These are distances in metres.
const (
	widestPlot = 150 // from the middle to the farthest tree, which leaves room for a plot of a few hectares
	gpsError   = 10  // between two fixes of one plot's centre under a canopy
)

// These match the usual names of columns in forest inventories, in several languages.
var (
	plotName = regexp.MustCompile(`(?i)^(plot|plt|psp|subplot|site|parcela|placette|koeala|provyta|probefl[aä]e?che)` +
		`[_ .]?(id|no|nr|num|number|name|code|key|cn)?$|^id[_ .]?(plot|p)?$`)
	treeName = regexp.MustCompile(`(?i)^((tree|stem|baum|arbre|arbol|tag)[_ .]?(id|no|nr|num|number|tag|cn)?|` +
		`(dbh|dia|diam|diameter|bhd|dap|d13|d130)([_ .]?\(?(cm|mm|in)\)?)?)$`)
)

// checkRepeatedRows warns of rows that are not plots of their own: several visits of one plot, its trees or corners.
// It reports whether it found any.
func (l *loader) checkRepeatedRows(p *plotFile) bool {
	if l.warnOfCopies(p) {
		return true
	}
	onePlace := groupBy(p.Rows(), func(i int) [2]float64 { return [2]float64{p.X[i], p.Y[i]} })
	groupings := append(p.groupingsByName(), onePlace)
	treeField := slices.IndexFunc(p.fields, treeName.MatchString)
	for k, groups := range groupings {
		// Subplots share their plot's name, so a name alone does not make trees of them.
		visit, mostlyRepeats := p.visitColumn(groups, false), 2*len(groups) <= p.Rows()
		byTreeName := treeField >= 0 && p.groupsThatDiffer(groups, treeField) > 0
		rowsPerVisit := float64(p.Rows()) / float64(len(groups)+visit.repeats)
		byNumber := k == len(groupings)-1 && rowsPerVisit >= 3
		if mostlyRepeats && rowsPerVisit >= 1.5 && (byTreeName || byNumber) {
			l.warnOfTreeList(p, groups, treeField, visit)
			return true
		}
	}
	for _, groups := range append(groupings, p.neighbours()) {
		if visit := p.visitColumn(groups, true); visit.found() && l.Frame.Time == nil {
			l.Warnf("%s: seems to hold several visits of %s, to judge by %s. Each row counts as a plot, so the map would blend "+
				"those times. %s", p.Path(), message.Count(visit.groups, plotNoun), visit, visit.advice("plots"))
			return true
		}
	}
	if 3*len(onePlace) <= 2*p.Rows() && p.groupsWithOtherValues(onePlace) > len(onePlace)/4 {
		l.Warnf("%s: its %d rows lie at only %d places, and each row counts as a plot. If they are parts of a plot, such as "+
			"its species, add them up with sum_by = %s under [plots]; if they are visits, keep one with where",
			p.Path(), p.Rows(), len(onePlace), p.keyName(onePlace))
		return true
	}
	return false
}

// warnOfCopies warns of rows that repeat their plot's values at other places, as one for each corner does.
func (l *loader) warnOfCopies(p *plotFile) bool {
	const fewestPlots, leastCorners, mostCorners = 5, 3, 9
	apart := func(rows []int) bool {
		return slices.ContainsFunc(rows, func(i int) bool { return p.distance(i, rows[0]) > 0 }) &&
			!slices.ContainsFunc(rows, func(i int) bool { return p.distance(i, rows[0]) > 2*widestPlot })
	}
	groupings := append(p.groupingsByName(), groupBy(p.Rows(), func(i int) string { return fmt.Sprint(p.Row(i)) }))
	for k, groups := range groupings {
		copies := slices.DeleteFunc(p.copiesAmong(groups), func(rows []int) bool { return !apart(rows) })
		rows := slices.Concat(copies...)
		found := 3*len(rows) >= p.Rows() && 2*len(copies) > p.groupsWithOtherValues(groups)
		if k == len(groupings)-1 { // without names, only the groups' regular size tells them from rounded values
			found = found && len(copies) >= fewestPlots && len(copies[0]) >= leastCorners && len(copies[0]) <= mostCorners &&
				!slices.ContainsFunc(copies, func(rows []int) bool { return len(rows) != len(copies[0]) })
		}
		if found && len(copies) > 0 {
			l.Warnf("%s: %d of its %d rows repeat the values of only %s at nearby places, as a row for each corner does (%s). "+
				"Each row counts as a plot, which flatters the validation. Give each plot one row at its middle, or a polygon; "+
				"sum_by would add the copies up", p.Path(), len(rows), p.Rows(), message.Count(len(copies), plotNoun),
				p.Labels(copies[0]))
			return true
		}
	}
	return false
}

// copiesAmong returns the groups of several rows that all hold the same values, other than zeros alone.
func (p *plotFile) copiesAmong(groups [][]int) [][]int {
	return slices.DeleteFunc(slices.Clone(groups), func(rows []int) bool {
		measured := slices.ContainsFunc(p.Row(rows[0]), func(v float32) bool { return v > 0 || v < 0 })
		return len(rows) < 2 || !measured || p.groupsWithOtherValues([][]int{rows}) > 0
	})
}

func (l *loader) warnOfTreeList(p *plotFile, groups [][]int, treeField int, visit visitColumn) {
	clue, visits := "", ""
	if treeField >= 0 {
		clue = ", with a column " + p.fields[treeField]
	}
	if visit.found() {
		visits = fmt.Sprintf(". It holds several visits too, to judge by %s. %s", visit, visit.advice("plots"))
	}
	l.Warnf("%s: looks like a list of trees: its %d rows belong to only %s%s, and each row counts as a plot. "+
		"To add up each plot's trees, set sum_by = %s under [plots], with variables that are per hectare%s",
		p.Path(), p.Rows(), message.Count(len(groups), plotNoun), clue, p.keyName(groups), visits)
}

// groupingsByName groups the rows by each column that is named as a plot's, unless its groups are too wide for plots.
func (p *plotFile) groupingsByName() [][][]int {
	var groupings [][][]int
	for field, name := range p.fields {
		if !plotName.MatchString(name) {
			continue
		}
		groups, wide := groupBy(p.Rows(), func(i int) string { return p.text(i, field) }), 0
		for _, rows := range groups {
			if slices.ContainsFunc(rows, func(i int) bool { return p.distance(i, rows[0]) > 2*widestPlot }) {
				wide++
			}
		}
		if 10*wide <= len(groups) {
			groupings = append(groupings, groups)
		}
	}
	return groupings
}

func (p *plotFile) distance(a, b int) float64 { return math.Hypot(p.X[a]-p.X[b], p.Y[a]-p.Y[b]) }

// neighbours groups each row with those that follow it within the error of a GPS. The rows run from north to south.
func (p *plotFile) neighbours() [][]int {
	var groups [][]int
	taken := make([]bool, p.Rows())
	for i := range p.Rows() {
		if taken[i] {
			continue
		}
		group := []int{i}
		for k := i + 1; k < p.Rows() && p.Y[i]-p.Y[k] <= gpsError+1; k++ {
			if !taken[k] && p.distance(i, k) <= gpsError {
				group, taken[k] = append(group, k), true
			}
		}
		groups = append(groups, group)
	}
	return groups
}

func (p *plotFile) groupsThatDiffer(groups [][]int, field int) (n int) {
	for _, rows := range groups {
		if slices.ContainsFunc(rows, func(i int) bool { return p.text(i, field) != p.text(rows[0], field) }) {
			n++
		}
	}
	return n
}

// groupsWithOtherValues counts the groups whose rows are more than copies of one another.
func (p *plotFile) groupsWithOtherValues(groups [][]int) (n int) {
	for _, rows := range groups {
		if slices.ContainsFunc(rows, func(i int) bool { return slices.Compare(p.Row(i), p.Row(rows[0])) != 0 }) {
			n++
		}
	}
	return n
}

// keyName returns the value of sum_by that would add up the groups, for a message.
func (p *plotFile) keyName(groups [][]int) string {
	if field := p.keyOf(groups); field >= 0 {
		return strconv.Quote(p.fields[field])
	}
	return `"COLUMN"`
}

// keyOf returns the field that has one value in each group and another in the next, or -1. A plot's name is preferred.
func (p *plotFile) keyOf(groups [][]int) int {
	key := -1
	for field, name := range p.fields {
		distinct := groupBy(len(groups), func(g int) string { return p.text(groups[g][0], field) })
		if len(distinct) < len(groups) || p.groupsThatDiffer(groups, field) > 0 || p.placesRows(field) {
			continue
		}
		if key < 0 || (plotName.MatchString(name) && !plotName.MatchString(p.fields[key])) {
			key = field
		}
	}
	return key
}
