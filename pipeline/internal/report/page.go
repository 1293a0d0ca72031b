package report

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"sync"

	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

var (
	// page.html is the whole, and the others define its sections.
	//go:embed *.html
	templates embed.FS
	//go:embed page.css
	pageStyle string
)

// A page is the Content with all that is drawn or worked out from it, in the order in which it is shown.
type page struct {
	*Content
	Style template.CSS

	Amounts  []amount
	Errors   []errorLine
	Lead     *panel
	Cautions []string

	MapPanels    []panel
	Extrapolated *panel
	Check        *surveyCheck

	ScoreTables []scoreTable
	Rankings    []ranking
	Predictions []panel
	Biases      []biasTable
	Validated   []validatedLine

	Overview     figure.SVG
	TracePanels  []panel
	FactorPanels []panel
	Columns      []Variable
	Coefficients []coefficientRow
	Comparisons  []comparison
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
	p.Amounts, p.Errors, p.Lead = c.amounts(), c.errorLines(), c.leadPanel()
	p.Cautions = c.Cautions()
	if i := slices.Index(p.Cautions, c.Unconverged); i >= 0 {
		p.Cautions[i] = "The fit has not converged, so its maps and totals are a draft. The section “Inside the model” says more"
	}
	p.Extrapolated, p.Check = c.extrapolationPanel(), c.surveyCheck()
	p.ScoreTables, p.Rankings = scoreTables(p.Errors), rankings(p.Errors)
	p.Predictions, p.Validated = c.predictionPanels(), c.validatedFlown()
	p.Biases = biasTables(p.Errors)
	p.Overview, p.TracePanels, p.FactorPanels = c.overview(), c.tracePanels(), c.factorPanels(byName)
	p.Columns, p.Coefficients, p.Comparisons = first(c.Variables, mostVariables), c.coefficients(byName), c.comparisons()
	maps.Wait()

	layout, err := template.New("page.html").Funcs(c.functions()).ParseFS(templates, "*.html")
	if err != nil {
		return err
	}
	return layout.Execute(w, p)
}

// HasTotals reports whether any quantity adds up over an area.
func (p page) HasTotals() bool {
	return slices.ContainsFunc(p.Amounts, func(a amount) bool { return a.Total != nil })
}

// HasAreas reports whether any quantity has a threshold.
func (p page) HasAreas() bool {
	return slices.ContainsFunc(p.Amounts, func(a amount) bool { return a.Areas != nil })
}

// LacksUnits reports whether any total is of a variable whose units are not known.
func (p page) LacksUnits() bool {
	return slices.ContainsFunc(p.Amounts, func(a amount) bool { return a.IfPerHectare })
}

// Untested is the share of the map that lies beyond the tests' reach, if that is much.
func (p page) Untested() float64 { return p.Summary.MuchUntested() }

// Blended reports whether a forest takes part in any of the predictions that the page speaks of.
func (p page) Blended() bool {
	return slices.ContainsFunc(p.ScoreTables, func(t scoreTable) bool { return t.Blended })
}

// BlendedBetween is Blended for the ground without LiDAR.
func (p page) BlendedBetween() bool {
	return slices.ContainsFunc(p.Errors, func(l errorLine) bool { return validate.Blended(l.Between) })
}

// tenths writes a percentage with one decimal, or a dash for one that is not known.
func tenths(percent store.Number) string {
	if !isFinite(float64(percent)) {
		return "–"
	}
	return fmt.Sprintf("%.1f%%", percent)
}

func things(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return message.Thousands(n) + " " + noun
}

func (c *Content) functions() template.FuncMap {
	return template.FuncMap{
		"svg":       func(s figure.SVG) template.HTML { return template.HTML(s) },
		"number":    message.Number,
		"plusMinus": plusMinus,
		"count":     message.Thousands[int],
		"distance":  message.Distance,
		"rhat":      rhat,
		"local":     c.local,
		"ess":       func(n store.Number) string { return message.Number(float64(n)) },
		"percent":   func(v float64) string { return fmt.Sprintf("%.0f%%", v) },
		"float":     func(n store.Number) float64 { return float64(n) },
		"tenths":    tenths,
		"share":     validate.Share,
		"size":      func(n int64) string { return message.Bytes(float64(n)) },
		"things":    things,
		"start":     func(s string) string { return s[:min(len(s), 12)] },
		"sentence":  c.sentence,
		// within reports whether line i of a list is shown, and beyond how many of n lines are not.
		"within": func(i int) bool { return i < mostLines },
		"beyond": func(n int) int { return max(n-mostLines, 0) },
		"minus":  func(a, b int) int { return a - b },
	}
}
