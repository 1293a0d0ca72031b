package pipeline

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
)

const warningsNote = "warnings.json"

// laterWarnings are those that the report has added to a fit's own.
type laterWarnings struct {
	Fit      string   `json:"fit"`
	Warnings []string `json:"warnings"`
}

// tellWarnings shows all the warnings of a fit's report, and adds them to summary.json.
func tellWarnings(p project, fit *storedFit, all []string) error {
	own := fit.Summary.Warnings
	later := slices.DeleteFunc(slices.Clone(all), func(warning string) bool { return slices.Contains(own, warning) })
	tell(p.progress, message.Log{Warnings: slices.Concat(later, own)}) // the one on convergence stays last, where it is seen
	if err := p.folder.WriteNote(warningsNote, laterWarnings{fit.Summary.Fit, later}); err != nil {
		return err
	}
	return writeSummary(p, fit)
}

// summarize returns what summary.json says: the fit's own summary, with those of its maps that are there.
func summarize(p project, m *store.Manifest) store.Summary {
	s, made := m.Summary, maps.Finished(p.folder, m.Summary.Fit)
	s.Pixels, s.Maps, s.Seconds.Map = made.Pixels, made.Layers, made.Seconds
	s.Level, s.Totals = cmp.Or(made.Level, p.cfg.Map.Level), made.Totals
	var pixels applicability.Distances
	if census := made.Census; census != nil {
		flown := census.FlownShare()
		pixels, s.FlownShare, s.Extrapolation = census.Distances, &flown, census.Extrapolation()
	}
	if s.Sites == 0 {
		s.FlownShare = nil
	}
	if note := store.ReadNote[fitNote[map[string]store.DesignBased]](p.folder, checksNote); note.Key == checksKey(made) {
		s.DesignBased = *note.Content
	}
	s.Accuracy = accuracyOf(p, m, pixels)
	// Empty rather than null, for the scripts that read them.
	s.Maps, s.Variables = append([]store.Layer{}, s.Maps...), append([]string{}, s.Variables...)
	s.Notices, s.Warnings = append([]string{}, s.Notices...), append([]string{}, s.Warnings...)
	if note := store.ReadNote[laterWarnings](p.folder, warningsNote); note.Fit == s.Fit {
		s.Warnings = append(s.Warnings, note.Warnings...)
	}
	if s.LeftOut == nil {
		s.LeftOut = map[string]int{}
	}
	return s
}

func writeSummary(p project, fit *storedFit) error {
	var text bytes.Buffer
	e := json.NewEncoder(&text)
	e.SetIndent("", "  ")
	e.SetEscapeHTML(false)
	if err := e.Encode(summarize(p, fit.Manifest)); err != nil {
		return err
	}
	return host.WriteBytes(p.out(summaryFile), message.RedactJSON(text.Bytes()))
}
