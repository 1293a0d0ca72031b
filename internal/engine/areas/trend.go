package areas

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/plotmodel/plotgp"
)

// TrendErrors carry the plot model's error to places without LiDAR.
//
// Each of its draws gets the trend wrong at all sites at once. The site model predicts a weighted mean of sites, so the
// same error passes to the place. That mean is stood in for by the error's regression, over the sites, on what is known
// of a place: its covariates, and the level at which the site model predicts it.
type TrendErrors struct {
	Level        dataset.Covariate   `json:"level"` // the scaling of the predicted mean
	Covariates   []dataset.Covariate `json:"covariates"`
	Coefficients []float32           `json:"-"` // (constant, level, covariates) × draws
	// Rest is the variance that the regression leaves. It follows the part of the LiDAR that the site model cannot
	// foretell, so it is taken to be spread over the ground as the site model's own error is.
	Rest float64 `json:"rest,omitempty"`
}

// terms appends the regressors of a place, whose covariates are in the given columns.
func (e *TrendErrors) terms(dst []kernel.Term, level float64, covariates []float32, columns []int) []kernel.Term {
	add := func(v float32) { dst = append(dst, kernel.Term{Offset: int32(len(dst) * plotgp.Draws), Scale: v}) }
	add(1)
	add(e.Level.Standard(level))
	for i, c := range e.Covariates {
		add(c.Standard(float64(covariates[columns[i]])))
	}
	return dst
}

// LearnTrendErrors regresses the plot model's errors at some sites, given the means that the site model predicted there.
func LearnTrendErrors(m *plotmodel.Variable, sites *plotmodel.Flown, levels []float64) (*TrendErrors, error) {
	e := &TrendErrors{Covariates: m.Covariates}
	if e.Level.Mean, e.Level.Scale = stat.MeanStdDev(levels, nil); !(e.Level.Scale > 0) {
		e.Level.Scale = 1
	}
	n, reader, columns := len(levels), m.NewReader(), e.columns(&sites.Places)
	design, errors := mat.NewDense(n, 2+len(columns), nil), mat.NewDense(n, plotgp.Draws, nil)
	err := reader.Each(sites, func(i int) {
		for k, term := range e.terms(nil, levels[i], sites.CovariateRow(i), columns) {
			design.Set(i, k, float64(term.Scale))
		}
		for d, v := range reader.TrendErrors() {
			errors.Set(i, d, float64(v))
		}
	})
	if err != nil {
		return nil, err
	}
	var gram mat.SymDense
	var right, coefficients mat.Dense
	gram.SymOuterK(1, design.T())
	right.Mul(design.T(), errors)
	_ = kernel.Ridged(&gram).SolveTo(&coefficients, &right) // it fails only by warning of the condition number
	var rest mat.Dense
	rest.Mul(design, &coefficients)
	rest.Sub(errors, &rest)
	e.Rest = math.Pow(rest.Norm(2), 2) / float64(n*plotgp.Draws)
	for _, v := range coefficients.RawMatrix().Data {
		e.Coefficients = append(e.Coefficients, float32(v))
	}
	return e, nil
}

func (e *TrendErrors) columns(p *dataset.Places) []int {
	return dataset.ColumnsOf(dataset.NamesOf(e.Covariates), p.CovariateNames)
}

// Whole reports whether errors that were read from a file have all their coefficients.
func (e *TrendErrors) Whole() bool {
	return e != nil && len(e.Coefficients) == (2+len(e.Covariates))*plotgp.Draws
}
