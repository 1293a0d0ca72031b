package sitemodel

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
)

// newKriging returns the model's Gaussian process.
func (m *Model) newKriging(fit *sfnngp.Fit) (*sfnngp.Predictor, error) {
	fit = fit.Thinned(krigingDraws).WithRegression(m.Regression)
	fit.Rough = m.Rough
	return sfnngp.NewPredictor(fit)
}

// regress ties the variables to the factors, over some of the training sites.
func (l *learner) regress(variables []*target) (*sfnngp.Regression, error) {
	const mostRows = 3000
	s := l.sites
	rows := slices.Sorted(slices.Values(s.shuffled[:min(len(s.shuffled), mostRows)]))
	responses := make([]sfnngp.Response, len(l.model.Variables))
	for _, t := range variables {
		responses[t.Index] = sfnngp.Response{
			Name: t.Evidence.Name, Transform: t.Transform, Covariates: t.covariates,
			Means: dataset.Pick(t.response, 1, rows), Variances: dataset.Pick(t.variances, 1, rows),
		}
	}
	return l.LiDAR.fit.Regress(dataset.Pick(s.ofFit, 1, rows), s.Subset(rows), responses)
}

// krigeHeldOut predicts each held-out site from the sites outside its fold, and finds its distance from them.
func (l *learner) krigeHeldOut(ctx context.Context, variables, bands []*target) (err error) {
	if len(variables) > 0 {
		if l.model.Regression, err = l.regress(variables); err != nil {
			return err
		}
	}
	kriging, err := l.model.newKriging(l.LiDAR.fit)
	if err != nil {
		return err
	}
	return l.Pool.Try(holdout.SquareFolds, func(fold, _ int) error {
		without := kriging.Without(func(x, y float64) bool { return l.sites.squares.Fold(x, y) == fold })
		return cmp.Or(ctx.Err(), l.sites.krigeFold(without, fold, variables), l.sites.krigeFold(without, fold, bands))
	})
}

func (s *siteSet) krigeFold(without *sfnngp.Predictor, fold int, targets []*target) error {
	var rows []int
	var wanted []predict.Target
	byRow := map[int][]int{} // and then by target: the row's place among its held-out values, or −1
	for k, t := range targets {
		wanted = append(wanted, t.Target)
		for i, h := range t.held {
			if h.Fold != fold {
				continue
			}
			if byRow[h.Row] == nil {
				byRow[h.Row], rows = slices.Repeat([]int{-1}, len(targets)), append(rows, h.Row)
			}
			byRow[h.Row][k] = i
		}
	}
	return without.Normals(s.Subset(rows), wanted, func(place int, distance float64, normals []predict.Normal) {
		for k, i := range byRow[rows[place]] {
			if i >= 0 {
				targets[k].held[i].Distance, targets[k].kriged[i] = distance, normals[k]
			}
		}
	})
}

// holdOutTrend sets the process's curve at each of a target's held-out sites.
//
// The kriging did not use a site's fold, but its trend was fitted to all sites. Where the LiDAR lies in a few
// patches that flatters it, so the fold's pull on a least-squares trend is taken out again: with e the errors in
// fold f, they would have been e + X_f (X′X over the other folds)⁻¹ X_f′ e.
func (s *siteSet) holdOutTrend(t *target) {
	columns := dataset.ColumnsOf(t.covariates, s.CovariateNames)
	design := mat.NewDense(len(t.held), 1+len(columns), nil)
	values := make([]float64, len(t.held))
	for k := range 1 + len(columns) {
		for i, h := range t.held {
			if values[i] = 1; k > 0 {
				values[i] = float64(s.CovariateRow(h.Row)[columns[k-1]])
			}
		}
		if mean, sd := stat.MeanStdDev(values, nil); k > 0 {
			floats.AddConst(-mean, values)
			floats.Scale(1/max(sd, 1e-30), values)
		}
		design.SetCol(k, values)
	}
	for fold := range holdout.SquareFolds {
		others, pull := mat.NewSymDense(1+len(columns), nil), mat.NewVecDense(1+len(columns), nil)
		for i, h := range t.held {
			if h.Fold != fold {
				others.SymRankOne(others, 1, design.RowView(i))
			} else {
				pull.AddScaledVec(pull, t.Scaled(float64(h.Observed))-t.kriged[i].Mean, design.RowView(i))
			}
		}
		for k := range columns {
			others.SetSym(1+k, 1+k, others.At(1+k, 1+k)+1) // a class that only this fold has gets no slope to lose
		}
		var change mat.VecDense
		_ = kernel.Ridged(others).SolveVecTo(&change, pull) // it fails only by warning of the condition number
		for i, h := range t.held {
			if h.Fold == fold {
				normal := t.kriged[i]
				normal.Mean -= mat.Dot(&change, design.RowView(i))
				h.Process.SetNormal(normal, t.Support)
			}
		}
	}
}
