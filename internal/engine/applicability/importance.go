package applicability

import (
	"maps"
	"math"

	"sfmap/internal/engine"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
)

// Of returns the LiDAR as some parts' predictions see it, and the importance of their inputs.
//
// Where there are forests, the importances are theirs, averaged over the variables or else over the bands. Elsewhere
// they are the sizes of the SF-NNGP's standardised coefficients, and the LiDAR is seen as its factors.
func Of(parts *engine.Parts) (LiDAR, Importance, error) {
	fit, lidar := parts.Linear, Coverage(parts)
	importance := Importance{Between: slopes(fit.Stage1, fit.Rows1)}
	lidar.Inputs = meanFactors(fit)
	if fit.Stage2 != nil {
		importance.Flown, importance.LiDAR = slopes(fit.Stage2, fit.Rows2), loadings(fit.Stage2, fit.Rows2)
		maps.Copy(importance.Between, importance.Flown)
	}
	evidence := parts.Evidence()
	if shares := forestShares(evidence, blend.CovariateInput, fromCovariates); len(shares) > 0 {
		importance.Between = shares
	}
	if parts.Plots == nil {
		return lidar, importance, nil
	}
	applied, err := parts.Plots.On(parts.Survey)
	if err != nil {
		return lidar, importance, err
	}
	lidar.Inputs = applied.Profiles
	importance.Flown, importance.LiDAR = forestShares(evidence, blend.CovariateInput, fromLiDAR), nil
	shares := forestShares(evidence, blend.BandInput, fromLiDAR)
	for _, band := range parts.Plots.Bands {
		importance.LiDAR = append(importance.LiDAR, shares[band.Name])
	}
	if parts.Survey == nil {
		importance.Between = importance.Flown
	}
	return lidar, importance, nil
}

// Coverage returns where some parts have LiDAR, without its Inputs.
func Coverage(parts *engine.Parts) LiDAR {
	if parts.Survey != nil {
		return LiDAR{Sites: parts.Survey.Sites, Footprint: parts.Survey.Footprint}
	}
	return LiDAR{Sites: parts.Linear.Sites, Footprint: parts.Linear.Stage1.Footprint}
}

func fromCovariates(e blend.Evidence) []blend.Importance { return e.FromCovariates }
func fromLiDAR(e blend.Evidence) []blend.Importance      { return e.FromLiDAR }

// forestShares sums the importances of one kind of input over the variables, or over the bands if no variable has any.
func forestShares(evidence []blend.Evidence, kind blend.Input, of func(blend.Evidence) []blend.Importance) map[string]float64 {
	shares := map[predict.Kind]map[string]float64{predict.Variable: {}, predict.Band: {}}
	for _, e := range evidence {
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
func size(l *sfnngp.Layout, rows [][]float32, coefficient func(row []float32, o *sfnngp.Outcome) float64) float64 {
	var squares float64
	for i := range l.Outcomes {
		for d := 0; l.Outcomes[i].Column >= 0 && d < len(rows); d++ {
			v := coefficient(rows[d], &l.Outcomes[i])
			squares += v * v
		}
	}
	return math.Sqrt(squares / float64(max(len(rows)*l.Modelled, 1)))
}

func slopes(l *sfnngp.Layout, rows [][]float32) map[string]float64 {
	sizes := map[string]float64{}
	for i, c := range l.Covariates {
		sizes[c.Name] = size(l, rows, func(row []float32, o *sfnngp.Outcome) float64 { return l.Slope(row, o, i) })
	}
	return sizes
}

func loadings(stage2 *sfnngp.Layout, rows [][]float32) []float64 {
	sizes := make([]float64, stage2.Inherited)
	for k := range sizes {
		loading := func(row []float32, o *sfnngp.Outcome) float64 { return float64(row[stage2.Loading(o.Column, k)]) }
		sizes[k] = size(stage2, rows, loading)
	}
	return sizes
}

// meanFactors returns a LiDAR.Inputs that gives the factors' means over a few of the stored draws.
func meanFactors(fit *sfnngp.Fit) dataset.SiteReader {
	const mostDraws = 8
	thin := fit.Thinned(mostDraws)
	return fit.Sites.ByBlocks(fit.Stage1.Factors, func(block int) ([]float32, error) {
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
	})
}
