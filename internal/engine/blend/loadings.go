package blend

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sampler"
)

// krigingDraws is the most draws of stage 1 that step 2 kriges from. It needs only their mean and variance.
const krigingDraws = 64

// krigingFit returns the SF-NNGP that is step 2's Gaussian process. It has some of the fit's draws of stage 1, and in
// place of stage 2 the given loadings, which may be nil.
func krigingFit(fit *predict.Fit, loadings [][]float32) *predict.Fit {
	thin := fit.Thinned(krigingDraws)
	// The calibration is learned at sites, wherever those lie in a covariate's pixel, so no place may differ for that.
	stage1 := *thin.Stage1
	stage1.Pixels = dataset.Pixels{}
	thin.Stage1, thin.Stage2, thin.Rows2 = &stage1, nil, loadings
	if loadings != nil {
		thin.Stage2 = withoutPlots(fit.Stage2)
	}
	return thin
}

// withoutPlots returns the layout of a stage 2 that has slopes, loadings and noise, but no plots and no v.
func withoutPlots(stage2 *sampler.Layout) *sampler.Layout {
	l := *stage2
	l.Slopes, l.Factors, l.Plots, l.SiteX, l.SiteY = true, 0, 0, nil, nil
	return &l
}

// A siteMoments is the mean and variance of step 1's prediction of a variable at each training site, on the
// transformed scale.
type siteMoments struct {
	variable         int
	means, variances []float32
}

// learnLoadings regresses step 1's variables on the covariates and on each draw of the factors, over some of the
// training sites. The many sites tie a variable to the factors better than the few plots do, and without the plots'
// assumption that it is linear in them. It returns a row for each draw, laid out as withoutPlots says.
func learnLoadings(fit *predict.Fit, s *siteSet, variables []siteMoments) ([][]float32, error) {
	thin, layout := fit.Thinned(krigingDraws), withoutPlots(fit.Stage2)
	rows := slices.Sorted(slices.Values(s.shuffled[:min(len(s.shuffled), 3000)]))
	columns, fixed := columnsOf(namesOf(layout.Covariates), s.CovariateNames), 1+len(layout.Covariates)
	design := mat.NewDense(len(rows), fixed+layout.Inherited, nil)
	for i, row := range rows {
		design.Set(i, 0, 1)
		for k, c := range layout.Covariates {
			if columns[k] >= 0 {
				design.Set(i, 1+k, (float64(s.CovariateRow(row)[columns[k]])-c.Mean)/c.Scale)
			}
		}
	}
	loadings := make([][]float32, len(thin.Rows1))
	for draw := range loadings {
		if err := readFactors(thin, draw, dataset.Pick(s.sites, 1, rows), design, fixed); err != nil {
			return nil, err
		}
		var gram mat.SymDense
		gram.SymOuterK(1, design.T())
		loadings[draw] = make([]float32, layout.Width())
		for _, v := range variables {
			o := &layout.Outcomes[v.variable]
			y, unexplained := make([]float64, len(rows)), 0.0
			for i, row := range rows {
				y[i] = (float64(v.means[row]) - o.Mean) / o.Scale
				unexplained += float64(v.variances[row]) / (o.Scale * o.Scale * float64(len(rows)))
			}
			unused := func(k int) bool { return k > 0 && k < fixed && !o.UsesCovariate[k-1] }
			coefficients, residual := leastSquares(design, &gram, y, unused)
			for k, c := range coefficients {
				loadings[draw][k*layout.Modelled+o.Column] = float32(c)
			}
			loadings[draw][layout.Noise(o.Column)] = float32(unexplained + residual)
		}
	}
	return loadings, nil
}

// readFactors puts one draw of the factors at some sites, which ascend, into the design's columns from first on.
func readFactors(fit *predict.Fit, draw int, sites []int, design *mat.Dense, first int) (err error) {
	q, block := fit.Stage1.Factors, -1
	var values []float32
	for i, site := range sites {
		if block < 0 || site >= fit.Sites.Blocks[block+1] {
			block = fit.Sites.BlockOf(site)
			if values, err = fit.Fields.Block(draw, block); err != nil {
				return err
			}
		}
		for k, w := range values[(site-fit.Sites.Blocks[block])*q:][:q] {
			design.Set(i, first+k, float64(w))
		}
	}
	return nil
}

// leastSquares regresses y on the design's columns, less those that are unused, and returns the coefficients and
// the residual variance. gram is the design's cross product.
func leastSquares(design *mat.Dense, gram *mat.SymDense, y []float64, unused func(column int) bool) ([]float64, float64) {
	n, p := design.Dims()
	var right, coefficients, fitted mat.VecDense
	right.MulVec(design.T(), mat.NewVecDense(n, y))
	used := mat.NewSymDense(p, nil)
	for a := range p {
		for b := range a + 1 {
			if !unused(a) && !unused(b) {
				used.SetSym(a, b, gram.At(a, b))
			}
		}
		if unused(a) {
			right.SetVec(a, 0)
		}
	}
	_ = ridged(used).SolveVecTo(&coefficients, &right) // it fails only by warning of the condition number
	fitted.MulVec(design, &coefficients)
	distance := floats.Distance(y, fitted.RawVector().Data, 2)
	return coefficients.RawVector().Data, distance * distance / float64(max(n-p, 1))
}

// ridged factors a cross product of standardised columns. It first adds a little to the diagonal, so that
// a column that is constant or repeats another gets a finite coefficient.
func ridged(gram *mat.SymDense) *mat.Cholesky {
	for a := range gram.SymmetricDim() {
		gram.SetSym(a, a, gram.At(a, a)*(1+1e-8)+1e-2)
	}
	var root mat.Cholesky
	if !root.Factorize(gram) {
		panic("blend: a cross product of finite columns is not positive definite")
	}
	return &root
}
