package totals

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
)

// Check returns the design-based estimates of a variable's mean over the mapped area: the plots' own, and the
// difference estimator (Särndal, Swensson and Wretman 1992), which is the map's mean plus the plots' mean residual.
// It takes what was observed at each plot and what was predicted without it. A plot at which either is NaN is not in the
// area. It reports false if the plots give no standard error.
func Check(design survey.Design, mapMean float64, observed, predicted []float64) (store.DesignBased, bool) {
	own, residuals, plots := make([]float64, len(observed)), make([]float64, len(observed)), 0
	for i, v := range observed {
		if residuals[i], own[i] = v-predicted[i], math.NaN(); !math.IsNaN(residuals[i]) {
			own[i], plots = v, plots+1
		}
	}
	mean, meanSE, lonely := designMean(design, own)
	bias, biasSE, _ := designMean(design, residuals)
	return store.DesignBased{
		Plots: plots, LonelyStrata: lonely, Mean: store.Number(mean), MeanSE: store.Number(meanSE),
		Assisted: store.Number(mapMean + bias), AssistedSE: store.Number(biasSE),
	}, plots > 1 && !math.IsNaN(meanSE)
}

// designMean returns the weighted mean of the values that are not NaN, and its standard error by linearisation, for
// clusters drawn with replacement within strata:
//
//	z = Σ w·(y − mean) / Σ w over each cluster,  variance = Σ n/(n − 1) · Σ (z − z̄)² over strata of n clusters.
//
// A plot without a value counts as a cluster all the same, since it was chance that it fell outside the area. A stratum
// of one cluster adds z², which errs on the high side. Such strata are counted.
func designMean(design survey.Design, values []float64) (mean, se float64, lonely int) {
	weight := func(plot int) float64 {
		if design.Weights == nil {
			return 1
		}
		return design.Weights[plot]
	}
	var sum, weights float64
	for plot, v := range values {
		if !math.IsNaN(v) {
			sum, weights = sum+weight(plot)*v, weights+weight(plot)
		}
	}
	mean = sum / weights
	strata, place := make([][]float64, len(values)), map[int]int{} // each stratum's z, and each cluster's place among them
	for plot, v := range values {
		stratum, cluster := 0, plot
		if design.Strata != nil {
			stratum = design.Strata[plot]
		}
		if design.Clusters != nil {
			cluster = design.Clusters[plot]
		}
		if _, seen := place[cluster]; !seen {
			place[cluster], strata[stratum] = len(strata[stratum]), append(strata[stratum], 0)
		}
		if !math.IsNaN(v) {
			strata[stratum][place[cluster]] += weight(plot) * (v - mean) / weights
		}
	}
	if len(place) < 2 {
		return mean, math.NaN(), 0
	}
	variance := 0.0
	for _, z := range strata {
		if len(z) == 1 {
			variance, lonely = variance+z[0]*z[0], lonely+1
		} else if len(z) > 1 {
			variance += float64(len(z)) * stat.Variance(z, nil)
		}
	}
	return mean, math.Sqrt(variance), lonely
}
