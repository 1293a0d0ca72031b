package totals

import (
	"math"
	"strconv"

	"sfmap/internal/engine/predict"
)

// A Level is the probability that a central interval holds, such as 0.95.
type Level float64

// Tails returns the levels of the quantiles that bound the interval. They are rounded, so that 0.95 gives just 0.025.
func (l Level) Tails() (lower, upper float64) {
	round := func(p float64) float64 { return math.Round(p*1e12) / 1e12 }
	return round((1 - float64(l)) / 2), round((1 + float64(l)) / 2)
}

// Interval returns a distribution's median, between the bounds of its interval.
func (l Level) Interval(d predict.Distribution) (lower, median, upper float64) {
	var q [3]float64
	low, high := l.Tails()
	d.Quantiles(q[:], []float64{low, 0.5, high})
	return q[0], q[1], q[2]
}

// LeastDraws returns the fewest draws that have one in each tail.
func (l Level) LeastDraws() int {
	tail, _ := l.Tails()
	return int(math.Ceil(1/tail-1e-9)) - 1
}

// String writes the level as a percentage, such as 95%.
func (l Level) String() string { return Percent(float64(l)) + "%" }

// Percent writes a probability as the number of a percentage, such as 2.5.
func Percent(p float64) string { return strconv.FormatFloat(100*p, 'g', 10, 64) }

// Meaning says in a map's metadata what it holds.
func (l Level) Meaning(statistic string) string {
	lower, upper := l.Tails()
	switch statistic {
	case "lower":
		return Percent(lower) + "% quantile of the predictive distribution"
	case "upper":
		return Percent(upper) + "% quantile of the predictive distribution"
	case "ci_width":
		return "width of the central " + l.String() + " predictive interval"
	case "sd":
		return "standard deviation of the predictive distribution"
	case "mean":
		return "mean of the predictive distribution, averaged over the pixel"
	default:
		return statistic + " of the predictive distribution"
	}
}

// Caption states the level in the legend of a map that depends on it.
func (l Level) Caption(statistic string) string {
	if statistic == "lower" || statistic == "upper" || statistic == "ci_width" {
		return "(" + l.String() + " interval)"
	}
	return ""
}
