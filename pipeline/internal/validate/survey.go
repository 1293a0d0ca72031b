package validate

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// A Survey has the design-based estimates of a variable's mean over the mapped area. Both hold only if the plots are
// a simple random sample of that area, and are cautious for a systematic one.
type Survey struct {
	Plots int
	// Mean is the plots' own. Assisted is the difference estimator (Särndal, Swensson and Wretman 1992): the map's
	// mean, plus the mean of the plots' residuals.
	Mean, MeanSE         float64
	Assisted, AssistedSE float64
}

// NewSurvey takes the map's mean, and for at least two plots what was observed and what was predicted without them.
func NewSurvey(mapMean float64, observed, predicted []float64) Survey {
	residuals := make([]float64, len(observed))
	for i, v := range observed {
		residuals[i] = v - predicted[i]
	}
	root := math.Sqrt(float64(len(observed)))
	mean, sd := stat.MeanStdDev(observed, nil)
	bias, spread := stat.MeanStdDev(residuals, nil)
	return Survey{len(observed), mean, sd / root, mapMean + bias, spread / root}
}
