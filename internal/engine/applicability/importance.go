package applicability

import (
	"math"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sampler"
)

// Of returns the LiDAR as a fit's predictions see it, and the importance of their inputs. The blend and its profiles
// are nil for a fit without them.
//
// Where the blend has a step, the importances are its forests', averaged over the variables or else over the bands.
// Elsewhere they are the sizes of the SF-NNGP's standardised coefficients, and the LiDAR is seen as its factors.
func Of(fit *predict.Fit, model *blend.Model, profiles blend.Profiles) (LiDAR, Importance) {
	lidar := LiDAR{fit.Sites, fit.Stage1.Footprint, meanFactors(fit)}
	importance := Importance{Between: slopes(fit.Stage1, fit.Rows1)}
	if fit.Stage2 != nil {
		importance.Flown, importance.LiDAR = slopes(fit.Stage2, fit.Rows2), loadings(fit.Stage2, fit.Rows2)
		for name, size := range importance.Flown {
			importance.Between[name] = size
		}
	}
	if model == nil {
		return lidar, importance
	}
	if shares := forestShares(model, blend.CovariateInput, fromCovariates); len(shares) > 0 {
		importance.Between = shares
	}
	if shares := forestShares(model, blend.BandInput, fromLiDAR); len(shares) > 0 {
		lidar.Block = profiles.Block
		importance.Flown, importance.LiDAR = forestShares(model, blend.CovariateInput, fromLiDAR), nil
		for _, o := range fit.Stage1.Outcomes {
			if o.Column >= 0 {
				importance.LiDAR = append(importance.LiDAR, shares[o.Name])
			}
		}
	}
	return lidar, importance
}

func fromCovariates(e blend.Evidence) []blend.Importance { return e.FromCovariates }
func fromLiDAR(e blend.Evidence) []blend.Importance      { return e.FromLiDAR }

// forestShares sums the importances of one kind of input over the variables, or over the bands if no variable has any.
func forestShares(model *blend.Model, kind blend.Input, of func(blend.Evidence) []blend.Importance) map[string]float64 {
	shares := map[predict.Kind]map[string]float64{predict.Variable: {}, predict.Band: {}}
	for _, e := range model.Evidence() {
		for _, input := range of(e) {
			if input.Kind == kind {
				shares[e.Target.Kind][input.Name] += input.Share
			}
		}
	}
	if len(shares[predict.Variable]) > 0 {
		return shares[predict.Variable]
	}
	return shares[predict.Band]
}

// size returns the root mean square of a coefficient over a stage's draws and modelled outcomes.
func size(l *sampler.Layout, rows [][]float32, coefficient func(row []float32, o *sampler.Outcome) float64) float64 {
	var squares float64
	for i := range l.Outcomes {
		for d := 0; l.Outcomes[i].Column >= 0 && d < len(rows); d++ {
			v := coefficient(rows[d], &l.Outcomes[i])
			squares += v * v
		}
	}
	return math.Sqrt(squares / float64(max(len(rows)*l.Modelled, 1)))
}

func slopes(l *sampler.Layout, rows [][]float32) map[string]float64 {
	sizes := map[string]float64{}
	for i, c := range l.Covariates {
		sizes[c.Name] = size(l, rows, func(row []float32, o *sampler.Outcome) float64 { return l.Slope(row, o, i) })
	}
	return sizes
}

func loadings(stage2 *sampler.Layout, rows [][]float32) []float64 {
	sizes := make([]float64, stage2.Inherited)
	for k := range sizes {
		loading := func(row []float32, o *sampler.Outcome) float64 { return float64(row[stage2.Loading(o.Column, k)]) }
		sizes[k] = size(stage2, rows, loading)
	}
	return sizes
}

// meanFactors returns a LiDAR.Block that gives the factors' means over a few of the stored draws.
func meanFactors(fit *predict.Fit) func(block int) ([]float32, error) {
	const mostDraws = 8
	thin := fit.Thinned(mostDraws)
	return func(block int) ([]float32, error) {
		means := make([]float32, (fit.Sites.Blocks[block+1]-fit.Sites.Blocks[block])*fit.Stage1.Factors)
		for draw := range thin.Rows1 {
			values, err := thin.Fields.Block(draw, block)
			if err != nil {
				return nil, err
			}
			for i, v := range values {
				means[i] += v / float32(len(thin.Rows1))
			}
		}
		return means, nil
	}
}
