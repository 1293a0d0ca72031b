package sfnngp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// MaxMapError is the Monte Carlo error, as a share of a prediction's standard deviation, up to which maps are stable.
// An error of 5% in a prediction's mean or spread adds about 0.1% to its CRPS.
const MaxMapError = 0.05

// MapError returns how far predictions could still move if the chains went on, as a share of their standard deviation.
// It is NaN for chains of under four draws. spacing is the usual distance between neighbouring sites.
//
// The loadings and ranges are weakly identified, and take thousands of iterations to converge. Kriging depends on them
// only through each band's mean and its semivariogram
//
//	γ(d) = ψ + Σ_k λ_k² (1 − exp(−φ_k d)),
//
// whose root is about a prediction's standard deviation at the distance d from the LiDAR. So the quantities that are
// judged are √γ at 1, 4, 16 and 64 spacings, and the mean. In stage 2 they are √ψ and the plots' fitted values. The
// result is the greatest, over those kinds of quantity, of the root mean square of their errors over the outcomes.
func MapError(l *Layout, chains [][][]float32, spacing float64) float64 {
	if len(chains[0]) < 4 {
		return math.NaN()
	}
	if l.Modelled == 0 {
		return 0
	}
	lags := []float64{spacing, 4 * spacing, 16 * spacing, 64 * spacing}
	if l.Stage == 2 {
		lags = []float64{0}
	}
	squares := make([]float64, len(lags)+1) // the last is of the means
	for _, o := range l.modelled {
		var sd, err float64
		for i, lag := range lags {
			sd, err = meanWithError(chains, func(row []float32) float64 { return math.Sqrt(l.semivariance(row, o.Column, lag)) })
			squares[i] += err * err / (sd * sd)
		}
		means := []int{l.Intercept(o.Column)}
		if l.Stage == 2 {
			means = nil
			for plot := range l.Plots {
				means = append(means, l.Fitted(plot, o.Column))
			}
		}
		for _, at := range means {
			_, err = meanWithError(chains, func(row []float32) float64 { return float64(row[at]) })
			squares[len(lags)] += err * err / (sd * sd * float64(len(means)))
		}
	}
	return math.Sqrt(slices.Max(squares) / float64(l.Modelled))
}

// semivariance returns an outcome's γ at a distance, from the stage's own factors.
func (l *Layout) semivariance(row []float32, column int, metres float64) float64 {
	gamma := float64(row[l.Noise(column)])
	for k := range l.Factors {
		loading := float64(row[l.Loading(column, l.Inherited+k)])
		gamma -= loading * loading * math.Expm1(-float64(row[l.Decay(k)])*metres)
	}
	return gamma
}

// meanWithError returns a quantity's mean over the chains, and the Monte Carlo error of that. The error is the standard
// error from the means of the chains' halves, which shows chains that disagree. Where it is greater, it is half the
// step from the first halves to the second, which shows chains that still drift together.
func meanWithError(chains [][][]float32, value func(row []float32) float64) (mean, err float64) {
	half := len(chains[0]) / 2
	var means []float64
	var drift float64
	for _, rows := range chains {
		var first, second float64
		for i := range half {
			first, second = first+value(rows[i])/float64(half), second+value(rows[len(rows)-1-i])/float64(half)
		}
		means, drift = append(means, first, second), drift+(second-first)/float64(len(chains))
	}
	mean, sd := stat.MeanStdDev(means, nil)
	return mean, max(sd/math.Sqrt(float64(len(means))), math.Abs(drift)/2)
}

// Spacing returns the usual distance between neighbouring sites.
func (s *Stage1) Spacing() float64 { return s.graph.Spacing }
