package blend

import (
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/plotgp"
	"sfmap/internal/engine/sampler"
)

// trendErrors carry step 1's error to places without LiDAR.
//
// Each of step 1's draws gets its trend wrong at all sites at once. Step 2 predicts a weighted mean of sites, so the
// same error passes to the place. That mean is stood in for by the error's regression, over the sites, on what is known
// of a place: its covariates, and the level at which step 2 predicts it.
type trendErrors struct {
	Level        sampler.Covariate   `json:"level"` // the scaling of the predicted mean
	Covariates   []sampler.Covariate `json:"covariates"`
	Coefficients []float32           `json:"-"` // (constant, level, covariates) × draws
}

// terms appends the regressors of a place, whose covariates are in the given columns.
func (e *trendErrors) terms(dst []kernel.Term, level float64, covariates []float32, columns []int) []kernel.Term {
	add := func(v float32) { dst = append(dst, kernel.Term{Offset: int32(len(dst) * plotgp.Draws), Scale: v}) }
	add(1)
	add(bounded((level - e.Level.Mean) / e.Level.Scale))
	for i, c := range e.Covariates {
		add(bounded((float64(covariates[columns[i]]) - c.Mean) / c.Scale))
	}
	return dst
}

// learnTrendErrors regresses step 1's errors at some sites, given the means that step 2 predicted for them.
func learnTrendErrors(m *plotModel, sites *flown, levels []float64) (*trendErrors, error) {
	e := &trendErrors{Covariates: m.Covariates}
	if e.Level.Mean, e.Level.Scale = stat.MeanStdDev(levels, nil); !(e.Level.Scale > 0) {
		e.Level.Scale = 1
	}
	inputs, _, err := m.inputs(sites)
	if err != nil {
		return nil, err
	}
	n, reader, columns := len(levels), m.Process.NewReader(), e.columns(&sites.Places)
	design, errors := mat.NewDense(n, 2+len(columns), nil), mat.NewDense(n, plotgp.Draws, nil)
	for i, level := range levels {
		for k, term := range e.terms(nil, level, sites.CovariateRow(i), columns) {
			design.Set(i, k, float64(term.Scale))
		}
		reader.Trend(inputs[i*len(inputs)/n:][:len(inputs)/n])
		for d, v := range reader.TrendErrors {
			errors.Set(i, d, float64(v))
		}
	}
	var gram mat.SymDense
	var right, coefficients mat.Dense
	gram.SymOuterK(1, design.T())
	right.Mul(design.T(), errors)
	_ = ridged(&gram).SolveTo(&coefficients, &right) // it fails only by warning of the condition number
	for _, v := range coefficients.RawMatrix().Data {
		e.Coefficients = append(e.Coefficients, float32(v))
	}
	return e, nil
}

func (e *trendErrors) columns(p *dataset.Places) []int {
	return columnsOf(namesOf(e.Covariates), p.CovariateNames)
}

func namesOf(covariates []sampler.Covariate) (names []string) {
	for _, c := range covariates {
		names = append(names, c.Name)
	}
	return names
}
