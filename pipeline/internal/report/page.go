package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"sync"

	"sfmap/internal/message"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/summary"
	"sfmap/pipeline/internal/validate"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	pageStyle string
)

// A page is the Content with all that is drawn or worked out from it.
type page struct {
	*Content
	Style        template.CSS
	Accuracies   []accuracy
	BandScores   []validate.Score
	Cautions     []string
	Overview     figure.SVG
	MapPanels    []panel
	Predictions  []panel
	Comparisons  []comparison
	FactorPanels []panel
	Columns      []Variable
	Coefficients []coefficientRow
	TracePanels  []panel
	Settings     []fact
}

// Write writes the page.
func Write(w io.Writer, c *Content) error {
	settings, err := c.settings()
	if err != nil {
		return err
	}
	byName := estimates{}
	for _, e := range c.Estimates {
		byName[e.Name] = e
	}
	p := page{Content: c, Style: template.CSS(pageStyle), Settings: settings}

	var maps sync.WaitGroup
	maps.Go(func() { p.MapPanels = c.mapPanels() })
	p.Accuracies, p.BandScores, p.Cautions = c.accuracies(), c.bandScores(), c.Cautions()
	p.Overview, p.Predictions, p.Comparisons = c.overview(), c.predictionPanels(), c.comparisons()
	p.FactorPanels, p.TracePanels = c.factorPanels(byName), c.tracePanels()
	p.Columns, p.Coefficients = first(c.Variables, mostVariables), c.coefficients(byName)
	maps.Wait()

	layout, err := template.New("page").Funcs(c.functions()).Parse(pageText)
	if err != nil {
		return err
	}
	return layout.Execute(w, p)
}

func (c *Content) functions() template.FuncMap {
	return template.FuncMap{
		"svg":      func(s figure.SVG) template.HTML { return template.HTML(s) },
		"number":   message.Number,
		"count":    message.Thousands[int],
		"distance": message.Distance,
		"rhat":     rhat,
		"local":    c.local,
		"ess":      func(n summary.Number) string { return message.Number(float64(n)) },
		"percent":  func(v float64) string { return fmt.Sprintf("%.0f%%", v) },
		"size":     func(n int64) string { return message.Bytes(float64(n)) },
		"things": func(n int, noun string) string {
			if n != 1 {
				noun += "s"
			}
			return message.Thousands(n) + " " + noun
		},
		"start":    func(s string) string { return s[:min(len(s), 12)] },
		"sentence": c.sentence,
		// within reports whether line i of a list is shown, and beyond how many of n lines are not.
		"within": func(i int) bool { return i < mostLines },
		"beyond": func(n int) int { return max(n-mostLines, 0) },
		"minus":  func(a, b int) int { return a - b },
	}
}
