package survey

import (
	"math"
	"slices"
	"strings"

	"sfmap/internal/config/filter"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// sumTrees makes one record of the rows that share their values of the columns in plots.sum_by.
func (l *loader) sumTrees(p *plotFile) error {
	var fields []int
	for _, name := range l.cfg.Plots.SumBy {
		field, err := p.find(name)
		if err != nil {
			return message.Inputf("%s. Correct sum_by under [plots]", strings.TrimRight(err.Error(), "?."))
		}
		fields = append(fields, field)
	}
	names := table.List(l.cfg.Plots.SumBy)
	keyless := p.Which(func(i int) bool {
		return slices.ContainsFunc(fields, func(field int) bool { return p.text(i, field) == "" })
	})
	if len(keyless) > 0 {
		return message.Inputf("%s: %s is empty in %s, so sum_by under [plots] cannot tell the plot. Fill it in, in every row",
			p.Path(), names, p.Labels(keyless))
	}
	keyOf := func(texts []string) string { return plotKey(observations.Pick(texts, fields)) }
	groups := groupBy(p.Rows(), func(i int) string { return keyOf(p.texts[p.Origins[i].Line]) })
	l.Noticef("%s: summed %s into %s by %s",
		p.Path(), message.Count(p.Rows(), "row"), message.Count(len(groups), plotNoun), names)
	if visit := p.visitColumn(groups, false); visit.found() {
		l.Warnf("%s: sum_by under [plots] adds up several visits of %s, to judge by %s. %s",
			p.Path(), message.Count(visit.groups, plotNoun), visit, visit.advice("plots"))
	}
	if copies := p.copiesAmong(groups); len(copies) > 1 && 2*len(copies) > len(groups) {
		l.Warnf("%s: in %s, all rows repeat the same values, as a row for each corner does, and sum_by under [plots] adds "+
			"them up. If they are the whole plot's values, give each plot one row",
			p.Path(), message.Count(len(copies), plotNoun))
	}
	l.noteEmptiedPlots(p, groups, keyOf)
	l.warnOfPartialSums(p, groups)

	for field := range p.fields {
		if p.groupsThatDiffer(groups, field) > 0 {
			p.ofTrees = append(p.ofTrees, field)
		}
	}
	trees := p.Set
	p.Set = trees.Sum(groups)
	for i, rows := range groups {
		for _, row := range rows {
			if reach := math.Hypot(trees.X[row]-p.X[i], trees.Y[row]-p.Y[i]); reach > p.widest.reach {
				p.widest.reach, p.widest.label = reach, trees.Label(row)
			}
		}
	}
	placeless := p.Which(func(i int) bool { return math.IsNaN(p.X[i]) })
	if len(placeless) == p.Rows() {
		return message.Inputf("%s: holds no plot with coordinates. Give them in at least one row of each plot", p.Path())
	}
	if l.Leave("plots without coordinates", len(placeless)) {
		l.Warnf("%s: left out %s without coordinates (from %s). Fill those in to use them",
			p.Path(), message.Count(len(placeless), plotNoun), p.Labels(placeless))
		p.Drop(placeless)
	}
	p.clues.Bounds = p.Bounds()
	return nil
}

// groupBy returns the rows of each key, in the order in which the keys first occur.
func groupBy[K comparable](rows int, key func(row int) K) [][]int {
	var groups [][]int
	index := map[K]int{}
	for row := range rows {
		k := key(row)
		if _, seen := index[k]; !seen {
			index[k], groups = len(groups), append(groups, nil)
		}
		groups[index[k]] = append(groups[index[k]], row)
	}
	return groups
}

// noteEmptiedPlots tells of the plots whose rows all fail what plots.where asks of plots.
func (l *loader) noteEmptiedPlots(p *plotFile, groups [][]int, keyOf func(texts []string) string) {
	emptied := map[string]bool{}
	for _, texts := range p.rejected {
		emptied[keyOf(texts)] = true
	}
	for _, rows := range groups {
		delete(emptied, keyOf(p.texts[p.Origins[rows[0]].Line]))
	}
	if l.Leave("plots with no row that meets plots.where", len(emptied)) {
		l.Noticef("%s: left out %s with no row that meets plots.where", p.Path(), message.Count(len(emptied), plotNoun))
	}
}

// warnOfPartialSums names the rows whose missing value makes their plot's sum unknown.
func (l *loader) warnOfPartialSums(p *plotFile, groups [][]int) {
	for j, name := range p.Names {
		gaps := p.Which(func(i int) bool { return observations.Missing(p.Row(i)[j]) })
		plots := 0
		for _, rows := range groups {
			if slices.ContainsFunc(rows, func(i int) bool { return observations.Missing(p.Row(i)[j]) }) {
				plots++
			}
		}
		if plots > 0 {
			l.Warnf(`%s: %s is missing in %s, so its sum counts as missing in %s. Fill it in, with 0 for a plot without trees, `+
				`or leave those rows out with where = "%s IS NOT NULL" under [plots]`,
				p.Path(), name, p.Labels(gaps), message.Count(plots, plotNoun), filter.QuoteName(name))
		}
	}
}

// warnOfScatteredTrees warns where the rows that were summed lie too far apart for one plot, as when each stand numbers
// its plots from 1. It needs the plots' own CRS.
func (l *loader) warnOfScatteredTrees(p *plotFile) {
	const metresPerDegree = 111e3
	reach := p.widest.reach * p.system.Unit()
	if p.system.Geographic() {
		reach = p.widest.reach * metresPerDegree
	}
	if reach > widestPlot {
		l.Warnf("%s: %s lies about %.0f m from the middle of the rows that it is summed with. "+
			"Correct its coordinates, or if "+
			"several plots share a number, add the column that tells them apart to sum_by under [plots]",
			p.Path(), p.widest.label, reach)
	}
}
