package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/advice"
	"sfmap/internal/config/filter"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// warnOfSlips names the plots' values that are far from what the other plots and the LiDAR suggest. It changes nothing.
func (l *loader) warnOfSlips() {
	p := l.plots
	if p == nil || l.sites == nil {
		return
	}
	lidar := advice.NewPredictors(l.sites.bandsNear(p.X, p.Y, l.Footprint))
	values := make([]float64, p.Rows())
	for j, name := range p.Names {
		if l.Frame.Time.IsChange(name) { // a harvest is no slip
			continue
		}
		for i := range values {
			values[i] = float64(p.Row(i)[j])
		}
		found := advice.FindSlips(values, lidar)
		if l.Frame.Time != nil {
			found = withoutCleared(found, values)
		}
		if len(found) == 0 {
			continue
		}
		slices.SortFunc(found, func(a, b advice.Slip) int { return int(p.Origins[a.Row].Line - p.Origins[b.Row].Line) })
		l.Warnf("%s: %s is far from what the other plots suggest in %s: %s. Look for a lost decimal mark or other units. "+
			"The fit uses every value as it is; to leave plots out, set where = %q under [plots]",
			p.Path(), name, message.Count(len(found), plotNoun), p.describeSlips(found, j), l.conditionWithout(found))
	}
}

// withoutCleared drops the slips on ground that the LiDAR too shows as nearly bare. After a harvest or a fire, a value can
// be a small share of the little that is expected.
func withoutCleared(found []advice.Slip, values []float64) []advice.Slip {
	known := slices.Sorted(slices.Values(slices.DeleteFunc(slices.Clone(values), math.IsNaN)))
	return slices.DeleteFunc(found, func(s advice.Slip) bool {
		return s.ByLiDAR && max(s.Expected, values[s.Row]) < known[len(known)/2]/4
	})
}

func (p *plotFile) describeSlips(found []advice.Slip, variable int) string {
	const described = 12
	var parts, others []string
	for k, s := range found {
		if k >= described {
			others = append(others, p.Label(s.Row))
			continue
		}
		source := "a typical plot has"
		if s.ByLiDAR {
			source = "the LiDAR there suggests"
		}
		expected, _ := strconv.ParseFloat(strconv.FormatFloat(s.Expected, 'g', 3, 64), 64)
		parts = append(parts, fmt.Sprintf("%s has %s, where %s about %s", p.Label(s.Row),
			strconv.FormatFloat(float64(p.Row(s.Row)[variable]), 'f', -1, 32), source,
			strconv.FormatFloat(expected, 'f', -1, 64)))
	}
	if len(others) > 0 {
		parts = append(parts, "and also "+strings.Join(others, ", "))
	}
	return strings.Join(parts, "; ")
}

// conditionWithout returns the plots' condition, extended so as to leave out some plots. It goes by their names if
// they have
// any, since those outlast an edit of the file, and otherwise by their lines.
func (l *loader) conditionWithout(found []advice.Slip) string {
	p, cfg := l.plots, l.cfg.Plots
	var keys []int
	for _, name := range cfg.SumBy {
		field, _ := p.find(name) // sumTrees has found it
		keys = append(keys, field)
	}
	for field, name := range p.fields {
		if keys == nil && plotName.MatchString(name) && p.namesEachRow(field) {
			keys = []int{field}
		}
	}
	var terms []string
	for _, s := range found {
		var parts []string
		for _, field := range keys {
			value := filter.QuoteValue(p.text(s.Row, field))
			if len(keys) > 1 {
				value = filter.QuoteName(p.fields[field]) + " = " + value
			}
			parts = append(parts, value)
		}
		terms = append(terms, cmp.Or(strings.Join(parts, " AND "), fmt.Sprint(p.Origins[s.Row].Line)))
	}
	condition := "NOT (" + strings.Join(terms, " OR ") + ")"
	switch list := " NOT IN (" + strings.Join(terms, ", ") + ")"; len(keys) {
	case 0:
		condition = observations.LineColumn + list
	case 1:
		condition = filter.QuoteName(p.fields[keys[0]]) + list
	}
	if cfg.Where != "" {
		return "(" + cfg.Where + ") AND " + condition
	}
	return condition
}

// namesEachRow reports whether a field has a value in every row, and never the same twice.
func (p *plotFile) namesEachRow(field int) bool {
	seen := map[string]bool{}
	for row := range p.Rows() {
		name := strings.ToLower(strings.TrimLeft(p.text(row, field), "0"))
		if seen[name] || table.IsMissing(p.text(row, field)) {
			return false
		}
		seen[name] = true
	}
	return true
}

// bandsNear returns for each place the bands of the nearest site that has any, or nil if none lies within about a
// cell or a
// plot's radius. It passes over the sites once, and needs no index of them.
func (d *LiDAR) bandsNear(x, y []float64, footprint dataset.Footprint) [][]float32 {
	const plotRadius = 15 // metres
	diagonal := math.Hypot(footprint.Column[0]+footprint.Row[0], footprint.Column[1]+footprint.Row[1])
	reach := max(plotRadius, footprint.Within, diagonal/2) + 1e-3
	square := func(x, y float64) [2]int32 {
		return [2]int32{int32(math.Floor(x / reach)), int32(math.Floor(y / reach))}
	}
	places := map[[2]int32][]int{} // by square, those in it and in the eight around it
	for i := range x {
		for k := range int32(9) {
			own := square(x[i], y[i])
			key := [2]int32{own[0] + k%3 - 1, own[1] + k/3 - 1}
			places[key] = append(places[key], i)
		}
	}
	bands, nearest := make([][]float32, len(x)), slices.Repeat([]float64{reach}, len(x))
	hasValue := func(v float32) bool { return !observations.Missing(v) }
	for site := range d.Rows() {
		for _, i := range places[square(d.X[site], d.Y[site])] {
			distance := math.Hypot(d.X[site]-x[i], d.Y[site]-y[i])
			if distance < nearest[i] && slices.ContainsFunc(d.Row(site), hasValue) {
				bands[i], nearest[i] = d.Row(site), distance
			}
		}
	}
	return bands
}
