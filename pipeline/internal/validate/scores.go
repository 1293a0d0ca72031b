package validate

import (
	"fmt"

	"sfmap/internal/engine/holdout"
	"sfmap/internal/formats/table"
)

// A Score is a row of validation.csv.
type Score struct {
	Variable string `json:"variable"`
	Factors  int    `json:"factors"`
	holdout.Scores
}

// A Scorecard is all that a validation found.
type Scorecard struct {
	Maps *MapScores `json:"maps,omitempty"` // nil where only the number of factors was to be chosen

	// The rest compares numbers of factors, by the SF-NNGP alone.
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

// String lays the comparison of the numbers of factors out for a terminal. Many bands are shown pooled.
func (c *Scorecard) String() string {
	const mostBands = 8
	scores := c.Scores
	if len(scores) > mostBands*len(c.Pooled) && c.Pooled != nil {
		scores = c.Pooled
	}
	rows := [][]string{{"variable", "factors", "CRPS", "RMSPE", "coverage", "width"}}
	for _, s := range scores {
		coverage := fmt.Sprintf("%.1f%%", s.Coverage)
		rows = append(rows, []string{
			oneLine(s.Variable), fmt.Sprint(s.Factors), digits(s.CRPS), digits(s.RMSPE), coverage, digits(s.Width),
		})
	}
	text := "NUMBERS OF FACTORS, compared by the SF-NNGP alone\n" +
		c.Method + ". Factors 0 is the regression on the covariates alone.\n\n" + columns(rows)
	if c.Why != "" {
		text += "\n" + c.Why + ".\n"
	}
	return text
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
