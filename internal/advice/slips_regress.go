package advice

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Predictors holds for each plot the leading principal components of its LiDAR, or nil if it has none.
type Predictors [][]float64

// NewPredictors reduces each plot's LiDAR bands, which are nil for a plot without LiDAR, to at most eight
// components with
// unit variance. A missing value counts as its band's mean. No value counts as more than three standard deviations,
// so that no plot is predicted by itself.
func NewPredictors(bands [][]float32) Predictors {
	const mostBands, mostComponents, limit = 128, 8, 3
	predictors := make(Predictors, len(bands))
	var flown []int
	for row := range bands {
		if bands[row] != nil {
			flown = append(flown, row)
		}
	}
	if len(flown) < 2 {
		return predictors
	}
	step := (len(bands[flown[0]]) + mostBands - 1) / mostBands // neighbouring bands of a profile say much the same
	standard := mat.NewDense(len(flown), (len(bands[flown[0]])+step-1)/step, nil)
	for j := range standard.RawMatrix().Cols {
		column := make([]float64, len(flown))
		for i, row := range flown {
			column[i] = float64(bands[row][j*step])
		}
		mean, sd := stat.MeanStdDev(slices.DeleteFunc(slices.Clone(column), math.IsNaN), nil)
		for i, v := range column {
			column[i] = min(max((v-mean)/sd, -limit), limit)
			if math.IsNaN(column[i]) {
				column[i] = 0
			}
		}
		floats.AddConst(-stat.Mean(column, nil), column)
		standard.SetCol(j, column)
	}
	var svd mat.SVD
	if !svd.Factorize(standard, mat.SVDThinU) {
		return predictors
	}
	var scores mat.Dense
	svd.UTo(&scores)
	scores.Scale(math.Sqrt(float64(len(flown))), &scores)
	for i, row := range flown {
		predictors[row] = scores.RawRowView(i)[:min(mostComponents, svd.Rank(1e-6))]
	}
	return predictors
}

// A fit is a robust regression on one scale.
type fit struct {
	fitted []float64
	spread float64 // of the residuals, as a standard deviation that outliers do not widen
}

// regress fits the values, on some scale, to the predictors by reweighted least squares. It starts from the median with
// Huber's weights, which come close to least absolute deviations, and ends with Tukey's biweight, under which an
// outlier
// has no weight at all.
func regress(values []float64, scale func(float64) float64, lidar Predictors) fit {
	const plotsPerComponent, rounds, ridge = 12, 15, 0.5
	n := len(values)
	width := 1 + min(len(lidar[0]), n/plotsPerComponent)
	targets, design := make([]float64, n), mat.NewDense(n, width, nil)
	for i, v := range values {
		targets[i] = scale(v)
		design.SetRow(i, append([]float64{1}, lidar[i][:width-1]...))
	}
	huber := func(z float64) float64 { return min(1, 0.5/math.Abs(z)) }
	tukey := func(z float64) float64 { return math.Pow(max(0, 1-z*z/16), 2) }
	f := fit{fitted: slices.Repeat([]float64{quantile(targets, 0.5)}, n)}
	// Values are recorded to a digit or two, so no spread is taken to be less than that of a 2% error.
	typical := quantile(values, 0.5)
	least, ties := max(math.Abs(scale(1.02*typical)-scale(typical)), 1e-30), hasManyTies(values)
	weighted, weights := mat.NewDense(n, width, nil), make([]float64, n)
	for round := range 2 * rounds {
		spread, weight := max(spreadOf(targets, f.fitted, ties), least), huber
		if round >= rounds {
			weight = tukey
		}
		for i := range weights {
			weights[i] = weight((targets[i] - f.fitted[i]) / spread)
		}
		weighted.Apply(func(i, _ int, v float64) float64 { return weights[i] * v }, design)
		var normal mat.Dense
		var right, coefficients mat.VecDense
		normal.Mul(weighted.T(), design)
		for k := 1; k < width; k++ {
			normal.Set(k, k, normal.At(k, k)+ridge)
		}
		right.MulVec(weighted.T(), mat.NewVecDense(n, targets))
		if coefficients.SolveVec(&normal, &right) != nil {
			break
		}
		mat.NewVecDense(n, f.fitted).MulVec(design, &coefficients)
	}
	f.spread = max(spreadOf(targets, f.fitted, ties)*math.Sqrt(float64(n)/float64(n-width)), least)
	return f
}

// spreadOf returns the standard deviation of a normal distribution that has the residuals' median size. Among many
// equal
// values, as counts of a rare species are, that median says nothing, so the size that nine in ten stay below is
// used too.
func spreadOf(targets, fitted []float64, ties bool) float64 {
	const normalMedian, normalNinthDecile = 0.6745, 1.645 // of the size of a standard normal variable
	sizes := make([]float64, len(targets))
	for i := range sizes {
		sizes[i] = math.Abs(targets[i] - fitted[i])
	}
	spread := quantile(sizes, 0.5) / normalMedian
	if ties {
		return max(spread, quantile(sizes, 0.9)/normalNinthDecile, stat.Mean(sizes, nil))
	}
	return spread
}

// hasManyTies reports whether a quarter of the values are the same.
func hasManyTies(values []float64) bool {
	counts := map[float64]int{}
	for _, v := range values {
		counts[v]++
		if 4*counts[v] > len(values) {
			return true
		}
	}
	return false
}

func quantile(values []float64, p float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}
