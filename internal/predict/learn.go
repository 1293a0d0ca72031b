package predict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"sfmap/neighbor"
)

const (
	// cellNeighbors is the number of cells that a cell, or a place, is kriged from.
	cellNeighbors = 24
	// learningCells is the most cells whose likelihood is taken; more would only cost time.
	learningCells = 1000
	// evidence is the z-score that the correlation between distant cells must reach.
	evidence = 3
)

// learn sets Decay and Share from the centred cell means, if they are correlated beyond the fitted ranges.
func (r *Regional) learn(means *mat.Dense) bool {
	if r.distantCorrelation(means) < evidence {
		return false
	}
	extent := math.Hypot(slices.Max(r.X)-slices.Min(r.X), slices.Max(r.Y)-slices.Min(r.Y))
	shortest, longest := r.Cell/2, max(extent/6, r.Cell)
	logistic := func(u float64) float64 { return 1 / (1 + math.Exp(-u)) }
	set := func(u []float64) {
		r.Decay, r.Share = 1/(shortest*math.Pow(longest/shortest, logistic(u[0]))), 0.99*logistic(u[1])
	}
	sets := r.conditioningSets()
	best, err := optimize.Minimize(optimize.Problem{Func: func(u []float64) float64 {
		set(u)
		return r.deviance(means, sets)
	}}, []float64{0, 0}, &optimize.Settings{FuncEvaluations: 40}, &optimize.NelderMead{SimplexSize: 1})
	if err != nil {
		return false
	}
	set(best.X)
	return true
}

// distantCorrelation returns the z-score of the mean product of cells that are two to five cells apart,
// where the fitted exponentials are below 0.003. Its standard error is that of independent cells.
func (r *Regional) distantCorrelation(means *mat.Dense) float64 {
	const within = 80 // cells in five cells' distance, at most
	index := neighbor.NewIndex(r.X, r.Y)
	var sum, squares float64
	for i := range r.X {
		for _, j := range index.Nearest(r.X[i], r.Y[i], within) {
			if d := math.Hypot(r.X[i]-r.X[j], r.Y[i]-r.Y[j]); j < i && d >= 2*r.Cell && d <= 5*r.Cell {
				product := floats.Dot(means.RawRowView(i), means.RawRowView(j)) / math.Sqrt(r.Noise[i]*r.Noise[j])
				sum, squares = sum+product, squares+product*product
			}
		}
	}
	return sum / math.Sqrt(squares+math.SmallestNonzeroFloat64)
}

// conditioningSets lists some cells, each followed by its nearest earlier ones in coarse-to-fine order,
// which lie at all distances.
func (r *Regional) conditioningSets() [][]int {
	order := neighbor.CoarseToFine(r.X, r.Y)
	x, y := make([]float64, len(order)), make([]float64, len(order))
	for i, cell := range order {
		x[i], y[i] = r.X[cell], r.Y[cell]
	}
	earlier := neighbor.Earlier(x, y, cellNeighbors)
	sets := make([][]int, min(len(order), learningCells))
	for s := range sets {
		i := s * len(order) / len(sets)
		sets[s] = []int{order[i]}
		for _, j := range earlier[i*cellNeighbors:][:min(i, cellNeighbors)] {
			sets[s] = append(sets[s], order[j])
		}
	}
	return sets
}

// deviance is −2 log likelihood per value, with the means' common variance profiled out.
func (r *Regional) deviance(means *mat.Dense, sets [][]int) float64 {
	var logs, squares float64
	for _, set := range sets {
		cell := set[0]
		weights, left := r.weights(r.X[cell], r.Y[cell], set[1:])
		variance := r.Share*left + (1-r.Share)*r.Noise[cell]
		residual := slices.Clone(means.RawRowView(cell))
		for j, other := range set[1:] {
			floats.AddScaled(residual, -weights[j], means.RawRowView(other))
		}
		logs, squares = logs+math.Log(variance), squares+floats.Dot(residual, residual)/variance
	}
	return logs/float64(len(sets)) + math.Log(squares)
}

// noiseRatio returns the variance of a cell's noise over that of u.
func (r *Regional) noiseRatio(cell int) float64 { return (1 - r.Share) / r.Share * r.Noise[cell] }

// weights returns the weights that krige u at (x, y) from some cells' means, and the share of its variance that is left.
func (r *Regional) weights(x, y float64, from []int) (weights []float64, left float64) {
	n := len(from)
	if n == 0 {
		return nil, 1
	}
	correlation := func(cell int, x, y float64) float64 {
		dx, dy := x-r.X[cell], y-r.Y[cell]
		return math.Exp(-r.Decay * math.Sqrt(dx*dx+dy*dy))
	}
	among, with := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, cell := range from {
		with.SetVec(i, correlation(cell, x, y))
		among.SetSym(i, i, 1+r.noiseRatio(cell))
		for j, other := range from[:i] {
			among.SetSym(i, j, correlation(cell, r.X[other], r.Y[other]))
		}
	}
	// The noise keeps the matrix well conditioned, so LAPACK's routines serve without an estimate of that.
	root, _ := lapack64.Potrf(among.RawSymmetric())
	weights = slices.Clone(with.RawVector().Data)
	lapack64.Potrs(root, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: weights})
	return weights, 1 - floats.Dot(weights, with.RawVector().Data)
}
