package report

import (
	"cmp"
	"fmt"
	"slices"

	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/store"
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

// mapPanel draws a picture of a layer.
func mapPanel(l store.Layer, r figure.Raster, colours maps.Ramp, note, label string) panel {
	const sampled = 20_000 // values that decide the stretch
	var sample []float32
	for _, i := range figure.Spread(len(r.Values), sampled) {
		sample = append(sample, r.Values[i])
	}
	if !slices.ContainsFunc(sample, func(v float32) bool { return isFinite(float64(v)) }) {
		sample = r.Values
	}
	return panel{l.Name, note, figure.Map(r, maps.Stretch(colours, sample), figure.WithUnits(label, l.Units))}
}

func coloursOf(l store.Layer) maps.Ramp {
	if l.Kind == store.Factor {
		return maps.SignedRamp
	}
	if l.Change {
		return maps.ChangeRamp
	}
	return maps.AmountRamp
}

// LeadMap returns the layer whose mean heads the page: the first change, or else the first of all.
func (c *Content) LeadMap() store.Layer {
	return c.Maps[max(slices.IndexFunc(c.Maps, func(m Map) bool { return m.Change }), 0)].Layer
}

// leadPanel returns the map that heads the page, or nil.
func (c *Content) leadPanel() *panel {
	if c.Mean == nil {
		return nil
	}
	lead := mapPanel(c.LeadMap(), *c.Mean, coloursOf(c.LeadMap()), "", "Mean")
	return &lead
}

// mapPanels returns each layer's median, then its width.
func (c *Content) mapPanels() []panel {
	var panels []panel
	for _, m := range c.Maps {
		panels = append(panels,
			mapPanel(m.Layer, m.Median, coloursOf(m.Layer), "typical value", "Median"),
			mapPanel(m.Layer, m.Width, maps.UncertaintyRamp, "uncertainty", "Width of the "+c.Level+" interval"))
	}
	return panels
}

func (c *Content) extrapolationPanel() *panel {
	if c.Extrapolation == nil {
		return nil
	}
	return &panel{"Extrapolation", "how unlike the model's data", figure.Classes(*c.Extrapolation, maps.ExtrapolationClasses)}
}

func (c *Content) predictionPanels() []panel {
	var panels []panel
	for _, a := range first(c.Accuracies, mostVariables) {
		var observed []float64
		var predicted []figure.Interval
		for _, i := range figure.Spread(len(a.HeldOut), mostPoints) {
			p := a.HeldOut[i]
			observed = append(observed, p.Observed)
			predicted = append(predicted, figure.Interval{Lower: p.Lower, Median: p.Median, Upper: p.Upper})
		}
		note := things(len(a.HeldOut), "plot")
		if len(a.HeldOut) > mostPoints {
			note += fmt.Sprintf(", of which %d are drawn", mostPoints)
		}
		if a.Baseline != nil && a.UnderLiDAR != nil {
			note += fmt.Sprintf("; error %s with LiDAR, %s without", plusMinus(a.FlownRMSPE()), plusMinus(a.Baseline.RMSPE))
		}
		if observed != nil {
			panels = append(panels, panel{a.Name, note, figure.Predictions(observed, predicted, a.Units)})
		}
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
		if own[len(own)-1].Factors == 0 {
			continue // no number of factors was compared
		}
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
func Slowest(all []store.Estimate) []store.Estimate {
	// Each limit of the convergence rule scores one.
	shortfall := func(e store.Estimate) float64 {
		if s := max(float64(e.RHat-1)/0.01, 400/float64(e.ESSBulk)); isFinite(s) {
			return s
		}
		return 0
	}
	monitored := slices.DeleteFunc(slices.Clone(all), func(e store.Estimate) bool { return !e.Monitored })
	slices.SortStableFunc(monitored, func(a, b store.Estimate) int { return cmp.Compare(shortfall(b), shortfall(a)) })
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

func rhat(r store.Number) string {
	if !isFinite(float64(r)) {
		return "unknown"
	}
	return fmt.Sprintf("%.3f", r)
}
