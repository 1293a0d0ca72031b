package pipeline

import (
	"context"

	"sfmap/internal/input"
	"sfmap/internal/message"
	"sfmap/pipeline/internal/report"
)

// addScores adds what an earlier validation found, and cross-validates the plots. The study may be nil.
func addScores(ctx context.Context, p project, c *report.Content, fit *storedFit, st *input.Study) error {
	if card := storedScorecard(p, fit); card != nil {
		c.Scorecard = *card
	}
	if st == nil || st.Plots == nil {
		return nil
	}
	fitted, baseline, folds, err := crossValidate(ctx, asFitted(p, fit), st, fit)
	if message.IsInput(err) {
		c.Unchecked = "The plots could not be cross-validated: " + err.Error()
		return nil
	} else if err != nil {
		return err
	}
	for j := range c.Variables {
		v := &c.Variables[j]
		v.Folds, v.Predictions, v.Baseline = folds, fitted.Predictions(j), baseline.Predictions(j)
	}
	return nil
}
