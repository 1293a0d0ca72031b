package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/holdout"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/validate"
)

// overconfident reports whether honest 95% intervals would miss so many plots less than once in forty times.
func overconfident(s holdout.Scores) bool {
	n := float64(s.N)
	return distuv.Binomial{N: n, P: 0.95}.CDF(math.Round(n*s.Coverage/100)) < 0.025
}

// Cautions returns the run's warnings, and those that follow from the cross-validation of the plots.
func (c *Content) Cautions() []string {
	cautions := slices.Clone(c.Summary.Warnings)
	for _, a := range c.Accuracies {
		if s := (validate.Result{Outcomes: [][]validate.Held{a.HeldOut}}).Scores(); s.N > 0 && overconfident(s) {
			cautions = append(cautions, fmt.Sprintf("The 95%% intervals of %s held only %.0f%% of the held-out plots, "+
				"so its maps claim more certainty than they have. Look for outlying plots under Accuracy, and try another "+
				"transform for it under [plots].", a.Name, s.Coverage))
		}
		if a.Baseline != nil && a.FlownRMSPE() >= a.Baseline.RMSPE && a.Baseline.RMSPE > 0 {
			cautions = append(cautions, fmt.Sprintf("LiDAR did not improve the predictions of %s: the error is %s with it "+
				"and %s without. Check that the plots' positions and dates match the LiDAR's, and compare other numbers of "+
				"factors with sfmap validate.", a.Name, message.Number(a.FlownRMSPE()), message.Number(a.Baseline.RMSPE)))
		}
	}
	return cautions
}

// shownScores returns the scores of sfmap validate: for each outcome, or pooled where the bands are many.
func (c *Content) shownScores() []validate.Score {
	card := c.Scorecard
	if len(card.Pooled) > 0 && len(card.Scores) > mostVariables*len(card.Pooled) {
		return card.Pooled
	}
	return card.Scores
}
