package report

import (
	"fmt"
	"math"
	"regexp"
	"strconv"

	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/store"
)

// estimates are indexed by name.
type estimates map[string]store.Estimate

func interval(e store.Estimate) figure.Interval {
	return figure.Interval{Lower: float64(e.Lower), Median: float64(e.Median), Upper: float64(e.Upper)}
}

var (
	numbered     = regexp.MustCompile(`^(\D*)(\d+(?:\.\d+)?)(?:[-_][\d.]+)?\D*$`) // h05.0, or h05_10 from 5 to 10
	heightPrefix = regexp.MustCompile(`(?i)^(h|height|pavd|cover)(_z)?[ _]?$`)
)

// axis reads the bands' names. They form one profile, in the same units, where they differ only by a rising number,
// and that number is a height where the names say so, as those from sfmap waveforms do.
func axis(bands []Band) (b figure.Bands, profile bool) {
	var prefix string
	profile = true
	for j, band := range bands {
		b.Names = append(b.Names, band.Name)
		parts := numbered.FindStringSubmatch(band.Name)
		if parts == nil {
			profile = false
			continue
		}
		number, _ := strconv.ParseFloat(parts[2], 64)
		if len(b.Heights) > 0 && (parts[1] != prefix || number <= b.Heights[len(b.Heights)-1]) {
			profile = false
		}
		if j == 0 {
			prefix = parts[1]
		}
		b.Heights = append(b.Heights, number)
	}
	if !profile || !heightPrefix.MatchString(prefix) {
		b.Heights = nil
	}
	return b, profile
}

func standardised(profiles [][]float64, bands []Band) [][]float64 {
	out := make([][]float64, len(profiles))
	for i, profile := range profiles {
		for j, v := range profile {
			out[i] = append(out[i], (v-bands[j].Mean)/bands[j].SD)
		}
	}
	return out
}

func (c *Content) factorPanels(byName estimates) []panel {
	bands, profile := axis(c.Bands)
	var panels []panel
	for k, extremes := range c.Factors {
		f := figure.Factor{High: extremes.High, Low: extremes.Low, Label: "LiDAR value"}
		if !profile {
			f = figure.Factor{High: standardised(f.High, c.Bands), Low: standardised(f.Low, c.Bands), Label: "SDs from the mean"}
		}
		for j, band := range c.Bands {
			var l figure.Interval
			if e, ok := byName[sfnngp.ID{Kind: sfnngp.LambdaZ, Outcome: band.Name, Number: k + 1}.String()]; ok {
				l = interval(e)
			} else if j == k { // triangular loadings fix the diagonal, and are zero above it
				l = figure.Interval{Lower: band.Unit, Median: band.Unit, Upper: band.Unit}
			}
			f.Loadings = append(f.Loadings, figure.Interval{
				Lower: l.Lower / band.Scale, Median: l.Median / band.Scale, Upper: l.Upper / band.Scale,
			})
		}
		panels = append(panels, panel{
			Title: fmt.Sprintf("Factor %d", k+1),
			Note:  describeRange(byName[sfnngp.ID{Kind: sfnngp.PhiW, Number: k + 1}.String()]),
			SVG:   figure.Profiles(bands, f),
		})
	}
	return panels
}

// describeRange gives 3/φ, the distance at which the correlation exp(−φ d) has fallen to 0.05.
func describeRange(phi store.Estimate) string {
	if !(phi.Lower > 0) {
		return ""
	}
	at := func(phi store.Number) string { return message.Distance(3 / float64(phi)) }
	return fmt.Sprintf("range %s (%s to %s)", at(phi.Median), at(phi.Upper), at(phi.Lower))
}

// A coefficientRow holds one term's coefficient for each variable; nil where a variable lacks the term.
type coefficientRow struct {
	Term  string
	Cells []*coefficient
}

type coefficient struct{ figure.Interval }

// ExcludesZero reports whether the whole interval lies on one side of zero.
func (c coefficient) ExcludesZero() bool {
	return math.Signbit(c.Lower) == math.Signbit(c.Upper) && c.Lower != 0 && c.Upper != 0
}

func (c *Content) coefficients(byName estimates) []coefficientRow {
	var rows []coefficientRow
	add := func(term string, id sfnngp.ID) {
		row, used := coefficientRow{Term: term}, false
		for _, v := range first(c.Variables, mostVariables) {
			var cell *coefficient
			id.Outcome = v.Name
			if e, ok := byName[id.String()]; ok {
				cell, used = &coefficient{interval(e)}, true
			}
			row.Cells = append(row.Cells, cell)
		}
		if used {
			rows = append(rows, row)
		}
	}
	for k := 1; k <= c.Summary.Factors; k++ {
		add(fmt.Sprintf("Factor %d", k), sfnngp.ID{Kind: sfnngp.LambdaY, Number: k})
	}
	for k := 1; k <= c.Summary.PlotFactors; k++ {
		add(fmt.Sprintf("Plot factor %d", k), sfnngp.ID{Kind: sfnngp.Gamma, Number: k})
	}
	for _, name := range c.Covariates {
		add(name, sfnngp.ID{Kind: sfnngp.BetaY, Covariate: name})
	}
	add("Intercept", sfnngp.ID{Kind: sfnngp.BetaY, Covariate: sfnngp.InterceptName})
	return rows
}
