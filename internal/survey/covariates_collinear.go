package survey

import (
	"math"
	"slices"
)

// A redundancy is a covariate that adds nothing to an intercept and the covariates before it.
type redundancy struct {
	Column int
	Given  []int // the covariates of which it is a linear function; none if it is constant
}

// redundant finds the covariates that are constant or collinear among some columns of the rows that each visits.
// With too few rows to tell, it reports only the constant ones.
//
// It is a Cholesky factorisation of their correlations, in which a column's squared pivot is the share of
// its variance that the earlier ones leave unexplained.
func redundant(columns []int, each func(visit func(row []float32))) []redundancy {
	const leastShare = 1e-6 // above what rounding to float32 or to a few decimals leaves of an exact relation
	n, mean, scatter := moments(columns, each)
	var found []redundancy
	var kept []int
	var factor [][]float64
	for j, column := range columns {
		if scatter[j][j] <= 1e-13*n*mean[j]*mean[j] {
			found = append(found, redundancy{Column: column})
			continue
		}
		row, share := make([]float64, len(kept), len(kept)+1), 1.0
		for a, i := range kept {
			row[a] = scatter[j][i] / math.Sqrt(scatter[j][j]*scatter[i][i])
			for b := range a {
				row[a] -= row[b] * factor[a][b]
			}
			row[a] /= factor[a][a]
			share -= row[a] * row[a]
		}
		if share >= leastShare {
			kept, factor = append(kept, j), append(factor, append(row, math.Sqrt(share)))
		} else if n > float64(len(kept)+1) {
			r := redundancy{Column: column}
			for _, a := range involved(factor, row) {
				r.Given = append(r.Given, columns[kept[a]])
			}
			found = append(found, r)
		}
	}
	return found
}

// involved solves L'β = row for the standardised slopes, and returns those that matter.
func involved(factor [][]float64, row []float64) []int {
	var which []int
	for a := len(row) - 1; a >= 0; a-- {
		for b := a + 1; b < len(row); b++ {
			row[a] -= factor[b][a] * row[b]
		}
		if row[a] /= factor[a][a]; math.Abs(row[a]) > 1e-3 {
			which = append(which, a)
		}
	}
	slices.Reverse(which)
	return which
}

// moments returns the count, the means and the lower triangle of the sums of centred products, by Welford's updates.
func moments(columns []int, each func(visit func(row []float32))) (n float64, mean []float64, scatter [][]float64) {
	p := len(columns)
	mean, scatter = make([]float64, p), make([][]float64, p)
	for j := range scatter {
		scatter[j] = make([]float64, j+1)
	}
	step := make([]float64, p)
	each(func(row []float32) {
		n++
		for j, column := range columns {
			v := float64(row[column])
			step[j] = v - mean[j]
			mean[j] += step[j] / n
			after := v - mean[j]
			for i := range scatter[j] {
				scatter[j][i] += step[i] * after
			}
		}
	})
	return n, mean, scatter
}
