package validate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
)

// regress predicts outcome j at some rows of one table, by its regression on the covariates at some rows of another.
//
// Under a flat prior that has a closed form. With q an orthonormal basis of the covariates over the training rows, a
// prediction is Student's t about Σ q(x)·(q′y), with the squared scale s²(1 + Σ q(x)²).
func regress(training *dataset.Table, rows []int, all *dataset.Table, held []int, j, fold int) (scored []Held) {
	measured := func(t *dataset.Table, rows []int) []int {
		return slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return dataset.Missing(t.Row(row)[j]) })
	}
	rows, held = measured(training, rows), measured(all, held)
	n, y := len(rows), make([]float64, len(rows))
	if n == 0 {
		return nil
	}
	for i, row := range rows {
		y[i] = float64(training.Row(row)[j])
	}
	least, most := slices.Min(y), slices.Max(y)
	support := blend.Support{Transform: training.TransformOf(j, least < 0), Limits: training.LimitsOf(j, least, most)}
	for i, v := range y {
		y[i] = support.Scaled(v)
	}
	// Each column runs on through the held rows, which undergo what the training rows decide.
	columns := [][]float64{slices.Repeat([]float64{1}, n+len(held))}
	for k := range training.CovariateNames {
		if training.Uses == nil || training.Uses[j][k] {
			columns = append(columns, append(covariate(training, rows, k), covariate(all, held, k)...))
		}
	}
	basis := orthonormal(columns, n)
	means, leverages := make([]float64, len(held)), make([]float64, len(held))
	for _, q := range basis {
		slope := floats.Dot(q[:n], y)
		floats.AddScaled(y, -slope, q[:n])
		for i, v := range q[n:] {
			means[i], leverages[i] = means[i]+slope*v, leverages[i]+v*v
		}
	}
	freedom := float64(max(n-len(basis), 1))
	t := blend.CurveOf(distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile)
	d := blend.Distribution{Floor: support.Floor()}
	for i, row := range held {
		d.SetScaled(&t, predict.Normal{Mean: means[i], SD: math.Sqrt(floats.Dot(y, y) / freedom * (1 + leverages[i]))}, support)
		scored = append(scored, Held{row, fold, holdout.Of(&d, float64(all.Row(row)[j]))})
	}
	return scored
}

func covariate(t *dataset.Table, rows []int, k int) (column []float64) {
	for _, row := range rows {
		column = append(column, float64(t.CovariateRow(row)[k]))
	}
	return column
}

// orthonormal makes columns orthonormal over their first n rows, by Gram and Schmidt's method. It drops those that are
// combinations of earlier ones, and those that would leave fewer than two degrees of freedom.
func orthonormal(columns [][]float64, n int) (basis [][]float64) {
	for _, column := range columns {
		size := floats.Norm(column[:n], 2)
		for _, q := range basis {
			floats.AddScaled(column, -floats.Dot(q[:n], column[:n]), q)
		}
		if rest := floats.Norm(column[:n], 2); rest > 1e-6*size && len(basis) < max(n-2, 1) {
			floats.Scale(1/rest, column)
			basis = append(basis, column)
		}
	}
	return basis
}

// baseline predicts each fold's plots from the other plots' covariates.
func baseline(plots *dataset.Table, folds [][]int) Result {
	parts := make([][][]Held, len(folds))
	for f, fold := range folds {
		others := holdout.Others(fold, plots.Rows())
		for j := range plots.Names {
			parts[f] = append(parts[f], regress(plots, others, plots, fold, j, f))
		}
	}
	result := Result{Outcomes: make([][]Held, len(plots.Names))}
	result.gather(parts)
	return result
}
