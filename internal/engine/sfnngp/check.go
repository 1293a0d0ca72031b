package sfnngp

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/host/message"
)

// minVarying is the share of records in which a band must differ from its commonest value to be modelled.
const minVarying = 0.005

// Check reports what the model will leave out, and every reason that it cannot be fitted. plots may be nil.
func Check(lidar, plots *dataset.Table, opt Options) (notices []string, err error) {
	bands, lidarErr := checkLiDAR(lidar, opt)
	if lidar.Empty() && plots != nil {
		lidarErr = nil
	}
	if bands != nil {
		var names []string
		for _, o := range bands.Outcomes {
			if o.Column < 0 {
				names = append(names, fmt.Sprintf("%s (%g)", o.Name, float32(o.Constant)))
			}
		}
		if len(names) > 0 {
			notices = append(notices, fmt.Sprintf("left out %d of %d bands, which differ from one value at under %g%% of sites "+
				"and are predicted as that value: %s", len(names), len(lidar.Names), 100*minVarying, strings.Join(names, ", ")))
		}
	}
	if plots == nil {
		return notices, lidarErr
	}
	variables, plotErr := checkPlots(plots, opt)
	if plotErr == nil {
		for _, o := range variables.Outcomes {
			if o.Column < 0 {
				plotErr = errors.Join(plotErr, message.Inputf("variable %s is %g on every plot, so there is nothing to map: "+
					"remove it from the variables", o.Name, float32(o.Constant)))
			}
		}
	}
	return notices, errors.Join(lidarErr, plotErr)
}

func checkLiDAR(t *dataset.Table, opt Options) (*Layout, error) {
	if err := errors.Join(checkOptions(opt, 1), checkTable(t, "band", dataset.MaxBands)); err != nil {
		return nil, err
	}
	l := describe(t, minVarying)
	const leastSites = 3
	need := max(leastSites, opt.Factors+2)
	switch {
	case l.Modelled == 0:
		return nil, message.Inputf("no LiDAR band varies from site to site: check the choice of bands and the no-data value")
	case opt.Factors > l.Modelled:
		return l, message.Inputf("%d factors are more than the %d LiDAR bands that vary: set factors to %d or fewer",
			opt.Factors, l.Modelled, l.Modelled)
	case countPlaces(t, need) < need:
		return l, message.Inputf("the LiDAR has values at %d distinct places, and %d factors need at least %d: "+
			"check the coordinates, or use fewer factors", countPlaces(t, need), opt.Factors, need)
	case t.Rows() > math.MaxInt32/(opt.Neighbors+1):
		return l, message.Inputf("%d sites with %d neighbours each are past the limit of %d sites: "+
			"use fewer neighbours or larger cells",
			t.Rows(), opt.Neighbors, math.MaxInt32/(opt.Neighbors+1))
	}
	return l, checkCounts(t, l, "band", "sites", 0)
}

func checkPlots(t *dataset.Table, opt Options) (*Layout, error) {
	if err := errors.Join(checkOptions(opt, 0), checkTable(t, "variable", dataset.MaxVariables)); err != nil {
		return nil, err
	}
	l := describe(t, 0)
	need := opt.PlotFactors + 2
	switch {
	case l.Modelled == 0:
		return nil, message.Inputf("no variable differs from plot to plot: check the choice of variables")
	case opt.PlotFactors > l.Modelled:
		return nil, message.Inputf("%d plot factors are more than the %d variables that vary: "+
			"set plot_factors to %d or fewer",
			opt.PlotFactors, l.Modelled, l.Modelled)
	case opt.PlotFactors > 0 && countPlaces(t, need) < need:
		return nil, message.Inputf("the plots lie at %d distinct places, too few for %d plot factors: "+
			"check their coordinates, or set plot_factors = 0", countPlaces(t, need), opt.PlotFactors)
	}
	return l, checkCounts(t, l, "variable", "plots", opt.Factors)
}

func checkOptions(opt Options, leastFactors int) error {
	switch {
	case opt.Factors < leastFactors || opt.PlotFactors < 0 || max(opt.Factors, opt.PlotFactors) > dataset.MaxFactors:
		return message.Inputf("factors must be from 1 to %d and plot_factors from 0 to %[1]d, not %d and %d",
			dataset.MaxFactors, opt.Factors, opt.PlotFactors)
	case opt.Neighbors < 1 || opt.Neighbors > dataset.MaxNeighbors:
		return message.Inputf("neighbors must be from 1 to %d, not %d", dataset.MaxNeighbors, opt.Neighbors)
	case opt.Range != [2]float64{} && !(0 < opt.Range[0] && opt.Range[0] < opt.Range[1] && opt.Range[1] < math.Inf(1)):
		return message.Inputf("range must be two positive distances, the smaller first, not %v", opt.Range)
	case !(opt.BetaVariance >= 0):
		return message.Inputf("beta_variance must be positive, not %g", opt.BetaVariance)
	}
	return nil
}

// checkTable refuses a table whose shape or values the arithmetic cannot take.
func checkTable(t *dataset.Table, noun string, limit int) error {
	n, h, p := t.Rows(), len(t.Names), len(t.CovariateNames)
	switch {
	case n == 0 || h == 0:
		return message.Inputf("the table of %ss is empty", noun)
	case h > limit || p > dataset.MaxCovariates:
		return message.Inputf("%d %ss and %d covariates are past the limits of %d and %d: choose fewer",
			h, noun, p, limit, dataset.MaxCovariates)
	case len(t.Y) != n || len(t.Values) != n*h || len(t.Covariates) != n*p:
		return message.Inputf("the table of %ss has %d rows, but not as many y coordinates, values or covariates", noun, n)
	}
	const farthest = 1e9 // metres, at which millimetres are still exact
	for r := range n {
		if !(math.Abs(t.X[r]) < farthest && math.Abs(t.Y[r]) < farthest) {
			return message.Inputf("row %d of the %ss lies at (%g, %g), which is no place in metres", r+1, noun, t.X[r], t.Y[r])
		}
		for j, v := range t.Row(r) {
			if transform := t.TransformOf(j, true); !math.IsNaN(float64(v)) && !transform.Allows(float64(v)) {
				return message.Inputf("%s %s is %g in row %d, which the transform %q cannot take: "+
					"mend the value or change the transform", noun, t.Names[j], v, r+1, transform)
			}
		}
		for i, v := range t.CovariateRow(r) {
			if v := float64(v); math.IsNaN(v) || math.IsInf(v, 0) {
				return message.Inputf("covariate %s is %g in row %d of the %ss: mend or remove the row",
					t.CovariateNames[i], v, r+1, noun)
			}
		}
	}
	return nil
}

// checkCounts refuses outcomes that are observed too seldom for their coefficients and a residual variance.
func checkCounts(t *dataset.Table, l *Layout, noun, records string, factors int) error {
	observed := make([]int, len(t.Names))
	for r := range t.Rows() {
		for j, v := range t.Row(r) {
			if !math.IsNaN(float64(v)) {
				observed[j]++
			}
		}
	}
	var errs []error
	for j, o := range l.Outcomes {
		covariates := 0
		for _, used := range o.UsesCovariate {
			if used {
				covariates++
			}
		}
		if need := covariates + factors + 3; observed[j] < need {
			errs = append(errs, message.Inputf("%s %s has values at %d %s, "+
				"and needs at least %d for %d covariates and %d factors: "+
				"use fewer factors or covariates, or leave the %[1]s out",
				noun, o.Name, observed[j], records, need, covariates, factors))
		}
	}
	return errors.Join(errs...)
}

// countPlaces counts the places, more than a few millimetres apart, that have a value. It stops at enough.
func countPlaces(t *dataset.Table, enough int) int {
	var places []int
rows:
	for r := 0; r < t.Rows() && len(places) < enough; r++ {
		for _, s := range places {
			if math.Hypot(t.X[r]-t.X[s], t.Y[r]-t.Y[s]) < 0.002 {
				continue rows
			}
		}
		if !dataset.Blank(t.Row(r)) {
			places = append(places, r)
		}
	}
	return len(places)
}
