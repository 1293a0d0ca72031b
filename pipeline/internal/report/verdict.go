package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/score"
	"sfmap/internal/message"
	"sfmap/pipeline/internal/validate"
)

// An accuracy is a variable's line in the verdict.
type accuracy struct {
	Variable
	score.Scores
	Mean         float64 // of the plots
	BaselineRMSE float64
}

func (c *Content) accuracies() []accuracy {
	var all []accuracy
	for _, v := range c.Variables {
		if len(v.Predictions) == 0 {
			continue
		}
		a := accuracy{Variable: v, Scores: scores(v.Predictions), BaselineRMSE: math.NaN()}
		for _, p := range v.Predictions {
			a.Mean += p.Observed / float64(len(v.Predictions))
		}
		if len(v.Baseline) > 0 {
			a.BaselineRMSE = scores(v.Baseline).RMSPE
		}
		all = append(all, a)
	}
	return all
}

// Relative is the error as a share of the mean, which means something only for a variable that is never negative.
func (a accuracy) Relative() string {
	if a.Mean <= 0 || slices.ContainsFunc(a.Predictions, func(p score.Prediction) bool { return p.Observed < 0 }) {
		return ""
	}
	return fmt.Sprintf("%.0f%% of the mean", 100*a.RMSPE/a.Mean)
}

// overconfident reports whether honest 95% intervals would miss so many plots less than once in forty times.
func overconfident(s score.Scores) bool {
	n := float64(s.N)
	return distuv.Binomial{N: n, P: 0.95}.CDF(math.Round(n*s.Coverage/100)) < 0.025
}

// Cautions returns the run's warnings, and those that follow from the cross-validation.
func (c *Content) Cautions() []string {
	cautions := slices.Clone(c.Summary.Warnings)
	for _, a := range c.accuracies() {
		if overconfident(a.Scores) {
			cautions = append(cautions, fmt.Sprintf("The 95%% intervals of %s held only %.0f%% of the held-out plots, so its maps "+
				"claim more certainty than they have. Look for outlying plots under Accuracy, and try another transform "+
				"for it under [plots].", a.Name, a.Coverage))
		}
		if a.RMSPE >= a.BaselineRMSE {
			cautions = append(cautions, fmt.Sprintf("LiDAR did not improve the predictions of %s: the error is %s with it and %s "+
				"without. Check that the plots' positions and dates match the LiDAR's, and compare other numbers of "+
				"factors with sfmap validate.", a.Name, message.Number(a.RMSPE), message.Number(a.BaselineRMSE)))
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

// bandScores returns what sfmap validate found for the fitted number of factors, in a study without plots.
func (c *Content) bandScores() []validate.Score {
	if len(c.Variables) > 0 {
		return nil
	}
	ofOtherFactors := func(s validate.Score) bool { return s.Factors != c.Summary.Factors }
	return slices.DeleteFunc(slices.Clone(c.shownScores()), ofOtherFactors)
}
