package survey

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// treeTrait matches the usual names of columns that describe a tree, and that few plots may happen to vary in.
var treeTrait = regexp.MustCompile(`(?i)^(tree[_ .]?)?(sp|spp|spcd|species|genus|taxon|baumart|essence|especie|` +
	`status(cd)?|a?live|dead)([_ .]?(code|name))?$`)

// plotKey returns what is the same in the rows of one plot.
func plotKey(cells []string) string {
	return strings.ToLower(norm.NFC.String(strings.Join(cells, "\x00")))
}

// treeFields returns those of the fields in plots.where that describe a tree, and not its plot or the visit. Such a
// field varies among the rows of one visit. It reads the file once more to see that.
func (l *loader) treeFields(source observations.Source) (trees []int) {
	points, err := source.Open()
	if err != nil {
		return nil
	}
	defer points.Close()
	asked := source.ConditionFields(points)
	varying, plots := countVarying(points, asked, l.cfg.Plots.SumBy, l.cfg.Plots.Year)
	var ofTrees, ofPlots []string
	trees = []int{}
	for k, field := range asked {
		const slips = 0.05 // the share of the plots in which a plot's column may be mistyped
		name := points.Fields[field]
		isPlace := field == points.Columns.X || field == points.Columns.Y
		if treeName.MatchString(name) || treeTrait.MatchString(name) || !isPlace && float64(varying[k]) > slips*float64(plots) {
			trees, ofTrees = append(trees, field), append(ofTrees, name)
		} else {
			ofPlots = append(ofPlots, name)
		}
	}
	if ofTrees != nil {
		l.Noticef("%s: plots.where chooses trees by %s, so a plot without such a tree counts as 0",
			source.Path, table.List(ofTrees))
	}
	if ofPlots != nil {
		l.Noticef("%s: plots.where chooses plots or visits by %s, and the others are left out", source.Path, table.List(ofPlots))
	}
	return trees
}

// countVarying counts, for each of some fields, the visits of a plot within which it varies, and those with several rows.
func countVarying(points *features.Points, fields []int, sumBy []string, year string) (varying []int, visits int) {
	var keys, times []int
	for _, name := range sumBy {
		if field, err := points.Find(name); err == nil {
			keys = append(keys, field)
		}
	}
	for field, name := range points.Fields {
		if strings.EqualFold(name, year) || visitName.MatchString(name) && !notVisitName.MatchString(name) {
			times = append(times, field)
		}
	}
	type visit struct {
		rows   int
		first  []string
		varies []bool
	}
	all, varying := map[string]*visit{}, make([]int, len(fields))
	for points.Next() {
		var cells []string
		for _, field := range slices.Concat(keys, times) {
			cells = append(cells, points.Text(field))
		}
		key := plotKey(cells)
		if all[key] == nil {
			all[key] = &visit{first: make([]string, len(fields)), varies: make([]bool, len(fields))}
		}
		v := all[key]
		if v.rows++; v.rows == 2 {
			visits++
		}
		for k, field := range fields {
			switch cell := points.Text(field); {
			case v.varies[k] || table.IsMissing(cell):
			case v.first[k] == "":
				v.first[k] = cell
			case !strings.EqualFold(cell, v.first[k]):
				v.varies[k], varying[k] = true, varying[k]+1
			}
		}
	}
	return varying, visits
}

// splitTrees gives each variable a part for each value of the column in plots.split_by, before the rows are summed.
func (l *loader) splitTrees(p *plotFile) error {
	column := l.cfg.Plots.SplitBy
	if column == "" {
		return nil
	}
	if l.cfg.Plots.SumBy == nil {
		return message.Inputf("%s: split_by under [plots] splits the sums of a list of trees. Set sum_by too", l.cfg.File)
	}
	field, err := p.find(column)
	if err != nil {
		return message.Inputf("%s. Correct split_by under [plots]", strings.TrimRight(err.Error(), "?."))
	}
	label := func(row int) string {
		if text := strings.Join(strings.Fields(p.text(row, field)), "_"); !table.IsMissing(text) {
			return norm.NFC.String(text)
		}
		return "unknown"
	}
	groups := groupBy(p.Rows(), func(row int) string { return strings.ToLower(label(row)) })
	slices.SortFunc(groups, func(a, b []int) int {
		return strings.Compare(strings.ToLower(label(a[0])), strings.ToLower(label(b[0])))
	})
	type part struct {
		whole int
		rows  []int
	}
	var parts []part
	names := slices.Clone(p.Names)
	l.Frame.Split = map[string][]string{}
	for j, whole := range p.Names {
		for _, rows := range groups {
			if slices.ContainsFunc(rows, func(row int) bool { return math.Abs(float64(p.Row(row)[j])) > 0 }) {
				first := slices.MinFunc(rows, func(a, b int) int { return strings.Compare(label(a), label(b)) })
				name := whole + "_" + label(first)
				if indexOf(names, name) >= 0 {
					return message.Inputf("%s: split_by under [plots] would make a second %s. Rename that variable",
						p.Path(), name)
				}
				parts, names = append(parts, part{j, rows}), append(names, name)
				l.Frame.Split[whole] = append(l.Frame.Split[whole], name)
			}
			if len(names) > dataset.MaxVariables {
				return message.Inputf("%s: split by the %d values of %s, there are more than %d variables. "+
					"Split by a column of groups, or name fewer variables under [plots]",
					p.Path(), len(groups), column, dataset.MaxVariables)
			}
		}
		if len(l.Frame.Split[whole]) < 2 {
			return message.Inputf("%s: %s has fewer than two values where there is any %s. "+
				"Correct or remove split_by under [plots]",
				p.Path(), column, whole)
		}
	}
	values := make([]float32, p.Rows()*len(names))
	for row := range p.Rows() {
		copy(values[row*len(names):], p.Row(row))
	}
	for k, part := range parts {
		for _, row := range part.rows {
			values[row*len(names)+len(p.Names)+k] = p.Row(row)[part.whole]
		}
	}
	l.Noticef("%s: split by %s into %s", p.Path(), column, table.List(names[len(p.Names):]))
	p.Names, p.Values = names, values
	return nil
}
