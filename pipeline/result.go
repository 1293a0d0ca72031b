package pipeline

import (
	"fmt"
	"slices"
	"strings"

	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
	"sfmap/pipeline/internal/validate"
)

// A Result says how the results in the output folder stand. Its summary.json has more.
type Result struct {
	Dir       string   // the output folder
	Converged bool     // whether the chains met the rule of mcmc.until
	Maps      []string // the names of the mapped variables, bands and factors

	summary  store.Summary
	units    map[string]string // by name
	reported bool              // the command wrote the report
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
	units := (&storedFit{Fit: &store.Fit{Manifest: m}}).units(p.cfg)
	r.units = map[string]string{}
	for name := range r.summary.Accuracy {
		r.units[name] = units(name)
	}
	return r, nil
}

// String returns the lines with which the command ends. They are for a forester, and leave diagnostics to the report.
func (r *Result) String() string {
	s, verdict := &r.summary, "converged"
	if s.UntilMaps() && !s.ParametersConverged {
		verdict = "converged as far as the maps need"
	}
	if !s.Converged {
		verdict = "NOT CONVERGED: the results are a draft, and their intervals may be too narrow"
	}
	plots := message.Count(s.Plots, "plot")
	if s.Plots > 0 {
		plots += fmt.Sprintf(" (%d with LiDAR)", s.PlotsFlown)
	} else if s.PlotModelFrom != "" {
		plots = "the plot model of " + s.PlotModelFrom
	}
	data := fmt.Sprintf("%s, %s, %s", message.Count(s.Sites, "site"), message.Count(s.Bands, "band"), plots)
	if s.Sites == 0 {
		data = message.Count(s.Plots, "plot")
	}
	text := fmt.Sprintf("fit:     %s\nchains:  %s\n", data, verdict)
	if s.Totals != nil {
		text += describeTotals(s)
	}
	text += r.describeErrors()
	if len(r.Maps) > 0 {
		text += fmt.Sprintf("maps:    %s (%d pixels)\n", table.List(r.Maps), s.Pixels)
	}
	if s.Totals != nil {
		text += indent + "add up the maps named _mean; _median is a pixel's typical value, and does not add up\n"
	}
	if slices.ContainsFunc(s.Maps, func(l store.Layer) bool { return l.Change }) {
		text += indent + "the maps named _loss give the probability that the change is negative\n"
	}
	if e := s.Extrapolation; e != nil && e.Share > 0 {
		text += fmt.Sprintf("%s%s of the area is unlike the model's data: trust it less where %s is above 1\n",
			indent, validate.Share(e.Share), e.File)
	}
	return text + fmt.Sprintf("results: %s\nnext:    %s\n", r.Dir, r.nextStep())
}

// indent lines a line up with the text after the labels.
const indent = "         "

// mostLines is the number of quantities that the last lines speak of.
const mostLines = 12

// describeErrors gives a line for each of the first few variables, or else of the mapped bands.
func (r *Result) describeErrors() string {
	s, lines := &r.summary, []string{"errors:  typical of one pixel (root mean square), from tests on held-out data"}
	names := s.Variables
	if len(names) == 0 {
		names = r.Maps
	}
	for _, name := range names[:min(len(names), mostLines)] {
		a, measured := s.Accuracy[name]
		var parts []string
		for i, rmspe := range []store.Number{a.MapRMSPE, a.FlownRMSPE} {
			if where := []string{"over the whole map", "under the LiDAR"}[i]; measured && rmspe >= 0 {
				parts = append(parts, strings.TrimSpace("±"+message.Number(float64(rmspe))+" "+r.units[name])+" "+where)
			}
		}
		if parts != nil {
			lines = append(lines, name+": "+strings.Join(parts, "; "))
		}
	}
	if s.PlotModelFrom != "" {
		return "errors:  NOT CHECKED HERE: there are no plots to test the borrowed plot model on\n"
	}
	if len(lines) == 1 && s.Totals != nil {
		return "errors:  NOT MEASURED: nothing has tested these maps and totals on held-out data. The report says why\n"
	} else if len(lines) == 1 {
		return ""
	}
	if share := s.MuchUntested(); share > 0 {
		const caveat = " of the map is farther from the LiDAR than any test, so its error may be larger"
		lines = append(lines, validate.Share(share)+caveat)
	} else if s.FewStrips() {
		lines = append(lines, "the LiDAR lies in only a few strips or patches, so the whole map's error may be larger than "+
			"they show")
	}
	return strings.Join(lines, "\n"+indent) + "\n"
}

func (r *Result) nextStep() string {
	switch s := &r.summary; {
	case !s.Converged && s.Settings.MCMC.Iterations > 0:
		return "raise iterations under [mcmc], or remove it, and run again; the fit carries on from where it stopped"
	case !s.Converged:
		return "raise max_iterations under [mcmc] and run again; the fit carries on from where it stopped"
	case r.reported && len(r.Maps) > 0:
		return "open " + reportFile + " there; `sfmap zonal` gives each stand's totals with their intervals"
	case r.reported:
		return "open " + reportFile + " there; `sfmap predict` gives values at points"
	case len(r.Maps) > 0:
		return "`sfmap report` writes the report; `sfmap zonal` gives each stand's totals with their intervals"
	default:
		return "`sfmap map` makes the maps, and `sfmap report` the report"
	}
}

// describeTotals gives the area, and a line for each of the first few quantities, which are variables or else bands.
func describeTotals(s *store.Summary) string {
	t, level, ofVariables := s.Totals, totals.Level(s.Level), len(s.Variables) > 0
	unmapped := "none is left unmapped"
	if t.Unmapped > 0 {
		unmapped = message.Number(t.Unmapped) + " ha more are unmapped, under cloud or without a covariate"
	}
	lines := []string{fmt.Sprintf("totals:  over %s ha, with %v intervals; %s", message.Number(t.Hectares), level, unmapped)}
	for _, q := range t.Quantities[:min(len(t.Quantities), mostLines)] {
		line := q.Name + ": mean " + withInterval(q.Mean, q.MeanLower, q.MeanUpper, q.Units)
		if amount, _, ok := totals.PerArea(q.Units); ok {
			line += "; total " + withInterval(q.Total, q.TotalLower, q.TotalUpper, amount)
		} else if q.Units == "" && ofVariables {
			line += "; if that is per hectare, total " + withInterval(q.Total, q.TotalLower, q.TotalUpper, "")
		}
		if lines = append(lines, line); s.IsChange(q.Name) {
			lines = append(lines, describeRate(q, s.Span()))
		}
		for _, a := range q.Areas {
			lines = append(lines, fmt.Sprintf("%s %s: %s", q.Name, a.Words(), withInterval(a.Hectares, a.Lower, a.Upper, "ha")))
		}
	}
	if more := len(t.Quantities) - mostLines; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more in %s", more, maps.TotalsFile))
	}
	return strings.Join(lines, "\n"+indent) + "\n"
}

// describeRate gives a change per year, and says whether it can be told from none.
func describeRate(q store.Total, years store.Number) string {
	line := q.Name + " per year: " + withInterval(q.Mean/years, q.MeanLower/years, q.MeanUpper/years, q.Units)
	if q.HoldsZero() {
		line += ". The interval holds zero: these data cannot tell a gain from a loss"
	}
	return line
}

// withInterval writes an estimate as in "120 Mg/ha (112 to 129)".
func withInterval(estimate, lower, upper store.Number, units string) string {
	value, from, to := totals.Rounded(float64(estimate), float64(lower), float64(upper))
	number := message.Number
	return fmt.Sprintf("%s (%s to %s)", strings.TrimSpace(number(value)+" "+units), number(from), number(to))
}
