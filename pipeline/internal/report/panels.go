package report

import (
	"cmp"
	"fmt"
	"slices"

	"sfmap/internal/message"
	"sfmap/pipeline/internal/ramp"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/summary"
	"sfmap/pipeline/internal/validate"
)

// A panel is a figure with its caption.
type panel struct {
	Title, Note string
	SVG         figure.SVG
}

func (c *Content) overview() figure.SVG {
	if len(c.Maps) == 0 {
		return figure.Overview(c.Survey, nil)
	}
	return figure.Overview(c.Survey, &c.Maps[0].Median)
}

// mapPanels returns each layer's median, then its width.
func (c *Content) mapPanels() []panel {
	var panels []panel
	for _, m := range c.Maps {
		colours := ramp.Amount
		if m.Kind == summary.Factor {
			colours = ramp.Signed
		}
		draw := func(r figure.Raster, colours ramp.Ramp, note, label string) panel {
			return panel{m.Name, note, figure.Map(r, ramp.Stretch(colours, r.Values), figure.WithUnits(label, m.Units))}
		}
		panels = append(panels,
			draw(m.Median, colours, "best estimate", "Median"),
			draw(m.Width, ramp.Uncertainty, "uncertainty", "Width of the 95% interval"))
	}
	return panels
}

func (c *Content) predictionPanels() []panel {
	var panels []panel
	for _, a := range first(c.accuracies(), mostVariables) {
		var observed []float64
		var predicted []figure.Interval
		for _, i := range figure.Spread(a.N, mostPoints) {
			p := a.Predictions[i]
			observed = append(observed, p.Observed)
			predicted = append(predicted, figure.Interval{Lower: p.Lower, Median: p.Median, Upper: p.Upper})
		}
		note := fmt.Sprintf("%s plots, %d folds", message.Thousands(a.N), a.Folds)
		if a.N > mostPoints {
			note += fmt.Sprintf("; %d are drawn", mostPoints)
		}
		panels = append(panels, panel{a.Name, note, figure.Predictions(observed, predicted, a.Units)})
	}
	return panels
}

// A comparison holds one variable's scores for each number of factors.
type comparison struct {
	panel
	Rows []validate.Score
	Best int // the number of factors with the lowest CRPS
}

func (c *Content) comparisons() []comparison {
	var names []string
	rows := map[string][]validate.Score{}
	for _, s := range c.shownScores() {
		if rows[s.Variable] == nil {
			names = append(names, s.Variable)
		}
		rows[s.Variable] = append(rows[s.Variable], s)
	}
	var all []comparison
	for _, i := range figure.Spread(len(names), mostVariables) {
		own := rows[names[i]]
		slices.SortFunc(own, func(a, b validate.Score) int { return a.Factors - b.Factors })
		var factors []int
		var crps []float64
		for _, s := range own {
			factors, crps = append(factors, s.Factors), append(crps, s.CRPS)
		}
		best := slices.MinFunc(own, func(a, b validate.Score) int { return cmp.Compare(a.CRPS, b.CRPS) })
		all = append(all, comparison{panel{Title: names[i], SVG: figure.ByFactors(factors, crps, "CRPS")}, own, best.Factors})
	}
	return all
}

// Slowest picks the estimates whose traces are shown: of those that decide convergence, the ones farthest from it.
func Slowest(all []summary.Estimate) []summary.Estimate {
	// Each limit of the convergence rule scores one.
	shortfall := func(e summary.Estimate) float64 {
		if s := max(float64(e.RHat-1)/0.01, 400/float64(e.ESSBulk)); isFinite(s) {
			return s
		}
		return 0
	}
	monitored := slices.DeleteFunc(slices.Clone(all), func(e summary.Estimate) bool { return !e.Monitored })
	slices.SortStableFunc(monitored, func(a, b summary.Estimate) int { return cmp.Compare(shortfall(b), shortfall(a)) })
	return first(monitored, 6)
}

func (c *Content) tracePanels() []panel {
	var panels []panel
	for _, t := range c.Traces {
		note := fmt.Sprintf("R-hat %s, ESS %s", rhat(t.RHat), message.Number(float64(t.ESSBulk)))
		panels = append(panels, panel{t.Name, note, figure.Trace(t.Chains)})
	}
	return panels
}

func rhat(r summary.Number) string {
	if !isFinite(float64(r)) {
		return "unknown"
	}
	return fmt.Sprintf("%.3f", r)
}
