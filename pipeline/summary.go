package pipeline

import (
	"encoding/json"
	"fmt"
	"io"

	"sfmap/internal/host"
	"sfmap/internal/table"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/summary"
)

// summarize returns what summary.json says: the fit's own summary, with those of its maps that are there.
func summarize(p project, m *store.Manifest) summary.Summary {
	s, made := m.Summary, maps.Finished(p.folder, m.Summary.Fit)
	s.Pixels, s.Maps, s.Seconds.Map = made.Pixels, made.Layers, made.Seconds
	// Empty rather than null, for the scripts that read them.
	s.Maps, s.Variables = append([]summary.Layer{}, s.Maps...), append([]string{}, s.Variables...)
	s.Notices, s.Warnings = append([]string{}, s.Notices...), append([]string{}, s.Warnings...)
	if s.LeftOut == nil {
		s.LeftOut = map[string]int{}
	}
	return s
}

func writeSummary(p project, fit *storedFit) error {
	return host.WriteFile(p.out(summaryFile), func(w io.Writer) error {
		e := json.NewEncoder(w)
		e.SetIndent("", "  ")
		e.SetEscapeHTML(false)
		return e.Encode(summarize(p, fit.Manifest))
	})
}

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
	text := fmt.Sprintf("fit:     %d sites, %d bands, %d plots, %d factors\nchains:  %s after %d × %d draws; %s\n",
		s.Sites, s.Bands, s.Plots, s.Factors, verdict, s.Chains, s.Draws, diagnostics(s))
	if len(r.Maps) > 0 {
		text += fmt.Sprintf("maps:    %s (%d pixels)\n", table.List(r.Maps), s.Pixels)
	}
	return text + fmt.Sprintf("results: %s\n", r.Dir)
}
