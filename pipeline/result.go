package pipeline

import (
	"fmt"
	"strings"

	"sfmap/internal/message"
	"sfmap/internal/table"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/summary"
)

// A Result says how the results in the output folder stand. Its summary.json has more.
type Result struct {
	Dir       string   // the output folder
	Converged bool     // whether R-hat is at most 1.01, and the bulk ESS at least 400, for all that the maps depend on
	Maps      []string // the names of the mapped variables, bands and factors

	summary summary.Summary
}

func readResult(p project) (*Result, error) {
	m, err := readManifest(p)
	if err != nil {
		return nil, err
	}
	r := &Result{Dir: p.cfg.Output.Dir, Converged: m.Summary.Converged, summary: summarize(p, m)}
	for _, l := range r.summary.Maps {
		r.Maps = append(r.Maps, l.Name)
	}
	return r, nil
}

// String returns the lines with which the command ends.
func (r *Result) String() string {
	s, verdict := &r.summary, "converged"
	if !s.Converged {
		verdict = "NOT CONVERGED"
	}
	plots := message.Count(s.Plots, "plot")
	if s.Plots > 0 {
		plots += fmt.Sprintf(" (%d with LiDAR)", s.PlotsFlown)
	}
	text := fmt.Sprintf("fit:     %s, %s, %s, %s\n",
		message.Count(s.Sites, "site"), message.Count(s.Bands, "band"), plots, message.Count(s.Factors, "factor"))
	text += fmt.Sprintf("chains:  %s after %d × %d draws; %s\n", verdict, s.Chains, s.Draws, diagnostics(s))
	if len(r.Maps) > 0 {
		text += fmt.Sprintf("maps:    %s (%d pixels)\n", table.List(r.Maps), s.Pixels)
	}
	if s.Totals != nil {
		text += "         add up the maps named _mean; _median is a pixel's typical value, and does not add up\n"
		text += describeTotals(s.Totals, maps.Level(s.Level))
	}
	return text + fmt.Sprintf("results: %s\n", r.Dir)
}

// describeTotals gives the area, and a line for each of the first few quantities.
func describeTotals(t *summary.Totals, level maps.Level) string {
	const mostLines = 12
	unmapped := "none is left unmapped"
	if t.Unmapped > 0 {
		unmapped = message.Number(t.Unmapped) + " ha more are unmapped, under cloud or without a covariate"
	}
	lines := []string{fmt.Sprintf("totals:  over %s ha, with %v intervals; %s", message.Number(t.Hectares), level, unmapped)}
	for _, q := range t.Quantities[:min(len(t.Quantities), mostLines)] {
		line := q.Name + ": mean " + withInterval(1, q.Mean, q.MeanLower, q.MeanUpper, q.Units)
		if amount, perHectare, ok := summary.PerArea(q.Units); ok {
			line += "; total " + withInterval(perHectare, q.Total, q.TotalLower, q.TotalUpper, amount)
		} else if q.Units == "" {
			line += "; if that is per hectare, total " + withInterval(1, q.Total, q.TotalLower, q.TotalUpper, "")
		}
		lines = append(lines, line)
	}
	if more := len(t.Quantities) - mostLines; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more in %s", more, maps.TotalsFile))
	}
	return strings.Join(lines, "\n         ") + "\n"
}

// withInterval writes an estimate as in "120 Mg/ha (112 to 129)".
func withInterval(scale float64, estimate, lower, upper summary.Number, units string) string {
	number := func(n summary.Number) string { return message.Number(scale * float64(n)) }
	return fmt.Sprintf("%s (%s to %s)", strings.TrimSpace(number(estimate)+" "+units), number(lower), number(upper))
}
