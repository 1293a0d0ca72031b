package validate

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"sfmap/internal/engine/score"
	"sfmap/internal/table"
)

// A Score is a row of validation.csv.
type Score struct {
	Variable string `json:"variable"`
	Factors  int    `json:"factors"`
	score.Scores
}

// A Scorecard is all that a validation found.
type Scorecard struct {
	Method string  `json:"method"` // how records were held out, in words
	Scores []Score `json:"scores"`
	Pooled []Score `json:"pooled,omitempty"` // over the LiDAR's bands
	Chosen int     `json:"chosen,omitempty"` // by Choose, where there were several candidates
	Why    string  `json:"why,omitempty"`
}

// NewScorecard scores results as Choose takes them. Bands share their units, so they may be pooled.
func NewScorecard(method string, names []string, results []Result, bands bool) *Scorecard {
	card := &Scorecard{Method: method}
	for j, name := range names {
		for _, r := range results {
			if s := r.Scores(j); s.N > 0 {
				card.Scores = append(card.Scores, Score{name, r.Factors, s})
			}
		}
	}
	for i := 0; bands && i < len(results); i++ {
		card.Pooled = append(card.Pooled, Score{fmt.Sprintf("all %d bands", len(names)), results[i].Factors, results[i].Scores()})
	}
	if len(results) > 2 {
		card.Chosen, card.Why = Choose(results)
	}
	return card
}

// WriteCSV saves the scores.
func (c *Scorecard) WriteCSV(path string) error {
	header := []string{"variable", "factors", "crps", "rmspe", "coverage", "width"}
	return table.WriteFile(path, header, func(w *table.Writer) error {
		for _, s := range c.Scores {
			err := w.Row(s.Variable, s.Factors, float32(s.CRPS), float32(s.RMSPE), float32(s.Coverage), float32(s.Width))
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// String lays the scores out for a terminal. Many bands are shown pooled.
func (c *Scorecard) String() string {
	const mostBands = 8
	rows := c.Scores
	if len(rows) > mostBands*len(c.Pooled) && c.Pooled != nil {
		rows = c.Pooled
	}
	var text strings.Builder
	text.WriteString(c.Method + ". Factors 0 is the regression on the covariates alone.\n\n")
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = fmt.Fprintln(w, "variable\tfactors\tCRPS\tRMSPE\tcoverage\twidth\t") // a strings.Builder cannot fail
	for _, s := range rows {
		name := strings.Join(strings.Fields(s.Variable), " ")
		_, _ = fmt.Fprintf(w, "%s\t%d\t%s\t%s\t%.1f%%\t%s\t\n",
			name, s.Factors, digits(s.CRPS), digits(s.RMSPE), s.Coverage, digits(s.Width))
	}
	_ = w.Flush()
	if c.Why != "" {
		text.WriteString("\n" + c.Why + ".\n")
	}
	return text.String()
}

// digits writes four significant digits, with no exponent for a number in the thousands.
func digits(v float64) string {
	if v >= 999.5 && v < 1e9 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%#.4g", v)
}

// WritePlots saves each held-out prediction. x and y are the plots' places, by row.
func WritePlots(path string, x, y []float64, names []string, results []Result) error {
	header := []string{"x", "y", "fold", "variable", "factors", "observed", "mean", "median", "lower", "upper", "crps"}
	return table.WriteFile(path, header, func(w *table.Writer) error {
		for j, name := range names {
			for _, r := range results {
				for _, h := range r.Outcomes[j] {
					values := []float32{
						float32(h.Observed), float32(h.Mean), float32(h.Median),
						float32(h.Lower), float32(h.Upper), float32(h.CRPS),
					}
					if err := w.Row(x[h.Row], y[h.Row], h.Fold+1, name, r.Factors, values); err != nil {
						return err
					}
				}
			}
		}
		return nil
	})
}
