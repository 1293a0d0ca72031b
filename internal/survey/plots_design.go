package survey

import (
	"math"
	"strings"

	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// A Design says how the plots were sampled. Each slice has a value for each row of Study.Plots, or is nil where the
// configuration names no such column.
type Design struct {
	Weights []float64 // the area that each plot stands for, in any unit
	// Strata and Clusters are numbered from 0. A cluster lies in one stratum, so two strata may use the same names.
	Strata, Clusters []int
}

// readDesign takes the design from the columns that plots.weight, plots.strata and plots.cluster name.
func (l *loader) readDesign() {
	if l.plots == nil {
		return
	}
	cfg := l.cfg.Plots
	weights, strata := l.designColumn("weight", cfg.Weight), l.designColumn("strata", cfg.Strata)
	clusters := l.designColumn("cluster", cfg.Cluster)
	for i := 0; strata != nil && i < len(clusters); i++ {
		clusters[i] = strata[i] + "\x00" + clusters[i]
	}
	l.Design = Design{Weights: l.parseWeights(weights), Strata: numberGroups(strata), Clusters: numberGroups(clusters)}
	l.plots.Clusters = l.Design.Clusters
}

// designColumn returns each plot's cell in the column that a key names. It returns nil if there is none, or a fault.
func (l *loader) designColumn(key, column string) []string {
	if column == "" {
		return nil
	}
	cells, err := l.PlotAttribute(column)
	if err != nil {
		l.faults.Add(message.Inputf("%s. Correct %s under [plots]", strings.TrimRight(err.Error(), "?."), key))
		return nil
	}
	if empty := l.plots.Which(func(i int) bool { return cells[i] == "" }); len(empty) > 0 {
		l.faults.Add(message.Inputf("%s: %s is empty in %s. Fill it in for every plot, or remove %s under [plots]",
			l.plots.Path(), column, l.plots.Labels(empty), key))
		return nil
	}
	return cells
}

func (l *loader) parseWeights(cells []string) (weights []float64) {
	var column table.TextColumn
	for _, cell := range cells {
		column.See(cell)
	}
	var bad []int
	for i, cell := range cells {
		weight, err := column.Number(cell, l.cfg.Plots.Decimal)
		if err != nil || !(weight > 0) || math.IsInf(weight, 0) {
			bad = append(bad, i)
		}
		weights = append(weights, weight)
	}
	if len(bad) > 0 {
		l.faults.Add(message.Inputf("%s: %s is no number above 0 in %s, such as %.40q. "+
			"Give the area that each plot stands for, or remove weight under [plots]",
			l.plots.Path(), l.cfg.Plots.Weight, l.plots.Labels(bad), cells[bad[0]]))
	}
	return weights
}

// numberGroups numbers the different names from 0, whatever their case.
func numberGroups(names []string) []int {
	if names == nil {
		return nil
	}
	numbers := make([]int, len(names))
	for number, rows := range groupBy(len(names), func(i int) string { return strings.ToLower(names[i]) }) {
		for _, row := range rows {
			numbers[row] = number
		}
	}
	return numbers
}
