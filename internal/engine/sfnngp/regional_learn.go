package sfnngp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"sfmap/internal/engine/nngp"
	"sfmap/neighbor"
)

const (
	// cellNeighbors is the number of cells that a cell, or a place, is kriged from.
	cellNeighbors = 24
	// learningCells is the most cells whose likelihood is taken; more would only cost time.
	learningCells = 600
	// evidence is the z-score that the cells' excess correlation must reach. It is low: forests mostly
	// have such correlation, and to miss it costs area totals far more than to find it by chance.
	evidence = 1
	// The scales' e-folding distances start at one cell and grow by scaleRatio, up to a third of the extent.
	scaleRatio, maxScales = 3, 5
)

// learn sets the scales from the centred cell means, if those are more alike than the fitted covariance explains.
//
// The shares maximise a likelihood whose neighbours lie at all distances. A Dirichlet(2) prior
// keeps the longest scales, which a forest holds few samples of, from vanishing by chance.
func (r *Regional) learn(means *mat.Dense, fitted func(distance float64) float64) bool {
	if r.excessCorrelation(means, fitted) < evidence {
		return false
	}
	extent := math.Hypot(slices.Max(r.X)-slices.Min(r.X), slices.Max(r.Y)-slices.Min(r.Y))
	for length := r.Cell; len(r.Decays) == 0 || length <= extent/3 && len(r.Decays) < maxScales; length *= scaleRatio {
		r.Decays = append(r.Decays, 1/length)
	}
	r.Shares = make([]float64, len(r.Decays))
	setShares := func(logs []float64) (logPrior float64) {
		total := floats.LogSumExp(append(slices.Clone(logs), 0)) // the noise's is the last
		for s, v := range logs {
			r.Shares[s] = math.Exp(v - total)
		}
		return floats.Sum(logs) - float64(len(logs)+1)*total
	}
	sets := r.conditioningSets()
	best, err := optimize.Minimize(optimize.Problem{Func: func(logs []float64) float64 {
		logPrior := setShares(logs)
		return r.deviance(means, sets) - 2*logPrior
	}}, make([]float64, len(r.Decays)), &optimize.Settings{FuncEvaluations: 25 * len(r.Decays)},
		&optimize.NelderMead{SimplexSize: 1})
	if err != nil {
		return false
	}
	setShares(best.X)
	return true
}

// excessCorrelation returns a z-score for the products of cells that adjoin or are up to four cells apart,
// beyond the covariance that is fitted to them. Its standard error is that of independent products.
func (r *Regional) excessCorrelation(means *mat.Dense, fitted func(distance float64) float64) float64 {
	const within = 64 // cells at most, in that distance
	index := neighbor.NewIndex(r.X, r.Y)
	var sum, squares float64
	for i := range r.X {
		for _, j := range index.Nearest(r.X[i], r.Y[i], within) {
			if d := math.Hypot(r.X[i]-r.X[j], r.Y[i]-r.Y[j]); j < i && d >= 0.75*r.Cell && d <= 4*r.Cell {
				excess := floats.Dot(means.RawRowView(i), means.RawRowView(j)) - fitted(d)
				excess /= math.Sqrt(r.Noise[i] * r.Noise[j])
				sum, squares = sum+excess, squares+excess*excess
			}
		}
	}
	return sum / math.Sqrt(squares+math.SmallestNonzeroFloat64)
}

// A cellSet is a place and the cells that u is kriged from there.
type cellSet struct {
	cells []int
	self  int // the cell at the place, if there is one
	// correlations holds for each scale the lower triangle among the cells, and then a row for the place.
	correlations [][]float64
}

func (r *Regional) newCellSet(x, y float64, cells []int) cellSet {
	set := cellSet{cells: cells}
	distances := nngp.AppendDistances(make([]float64, 0, pairCount(len(cells))), x, y, cells, r.X, r.Y)
	// Each scale is scaleRatio times as long as the one before, so one exponential serves them all.
	set.correlations = make([][]float64, len(r.Decays))
	for s := range set.correlations {
		set.correlations[s] = make([]float64, len(distances))
	}
	for i, d := range distances {
		rho := math.Exp(-r.Decays[len(r.Decays)-1] * d)
		for s := len(r.Decays) - 1; s >= 0 && rho > 1e-15; s-- {
			set.correlations[s][i], rho = rho, rho*rho*rho
		}
	}
	return set
}

// conditioningSets gives some cells their nearest earlier ones in coarse-to-fine order.
func (r *Regional) conditioningSets() []cellSet {
	order := neighbor.CoarseToFine(r.X, r.Y)
	x, y := make([]float64, len(order)), make([]float64, len(order))
	for i, cell := range order {
		x[i], y[i] = r.X[cell], r.Y[cell]
	}
	earlier := neighbor.Earlier(x, y, cellNeighbors)
	sets := make([]cellSet, min(len(order), learningCells))
	for s := range sets {
		// Where some must be left out, it is mostly the fine ones, which say little of long scales.
		i := s + (len(order)-len(sets))*s*s/(len(sets)*len(sets))
		var cells []int
		for _, j := range earlier[i*cellNeighbors:][:min(i, cellNeighbors)] {
			cells = append(cells, order[j])
		}
		sets[s] = r.newCellSet(x[i], y[i], cells)
		sets[s].self = order[i]
	}
	return sets
}

// deviance is −2 log likelihood, with the means' common variance profiled out and their columns counted as one.
func (r *Regional) deviance(means *mat.Dense, sets []cellSet) float64 {
	var logs, squares float64
	for _, set := range sets {
		weights, left := r.weights(set)
		variance := left + r.noiseRatio(set.self)
		residual := slices.Clone(means.RawRowView(set.self))
		for j, cell := range set.cells {
			floats.AddScaled(residual, -weights[j], means.RawRowView(cell))
		}
		logs, squares = logs+math.Log(variance), squares+floats.Dot(residual, residual)/variance
	}
	return logs + float64(len(sets))*math.Log(squares)
}

// share returns u's share of the variance of the cell means.
func (r *Regional) share() float64 { return floats.Sum(r.Shares) }

// noiseRatio returns the variance of a cell's noise over that of u.
func (r *Regional) noiseRatio(cell int) float64 { return (1/r.share() - 1) * r.Noise[cell] }

// weights returns the weights that krige u from a set's cells, and the share of its variance that is left.
func (r *Regional) weights(set cellSet) (weights []float64, left float64) {
	n := len(set.cells)
	if n == 0 {
		return nil, 1
	}
	correlations, among := make([]float64, len(set.correlations[0])), make([]float64, n*n)
	for s, share := range r.Shares {
		floats.AddScaled(correlations, share/r.share(), set.correlations[s])
	}
	for i, cell := range set.cells {
		for j, rho := range correlations[i*(i-1)/2:][:i] {
			among[j*n+i] = rho
		}
		among[i*n+i] = 1 + r.noiseRatio(cell)
	}
	// The noise keeps the matrix well conditioned, so LAPACK's routines serve without an estimate of that.
	root, _ := lapack64.Potrf(mat.NewSymDense(n, among).RawSymmetric())
	with := correlations[n*(n-1)/2:]
	weights = slices.Clone(with)
	lapack64.Potrs(root, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: weights})
	return weights, 1 - floats.Dot(weights, with)
}
