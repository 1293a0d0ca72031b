package pipeline

import (
	"context"

	"sfmap/internal/input"
	"sfmap/internal/message"
	"sfmap/pipeline/internal/report"
	"sfmap/pipeline/internal/store"
)

// addScores adds what an earlier validation found, and cross-validates the plots. The study may be nil.
func (r *Run) addScores(ctx context.Context, c *report.Content, fit *store.Fit, st *input.Study) error {
	if card := r.scorecard(fit); card != nil {
		c.Scorecard = *card
	}
	if st == nil || st.Plots == nil {
		return nil
	}
	fitted, baseline, folds, err := r.asFitted(fit).crossValidate(ctx, st, fit)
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
