package observations

import (
	"math"
	"slices"
)

// Sum returns a set with one record for each group of rows, such as the trees of a plot. Its outcomes are the sums of
// theirs, and missing where one of theirs is, since a sum without it would be too low. Its place is their mean, among
// those that have one, and its origin the first row's. Each covariate is their median, which is one of their values
// and so suits a class too. No result depends on the order of the rows.
func (s *Set) Sum(groups [][]int) *Set {
	sums := *s
	sums.X, sums.Y, sums.Values, sums.Covariates, sums.Origins = nil, nil, nil, nil, nil
	for _, rows := range groups {
		sorted := func(value func(row int) float64) []float64 {
			values := make([]float64, 0, len(rows))
			for _, row := range rows {
				if v := value(row); !math.IsNaN(v) {
					values = append(values, v)
				}
			}
			slices.Sort(values)
			return values
		}
		sums.X = append(sums.X, mean(sorted(func(row int) float64 { return s.X[row] })))
		sums.Y = append(sums.Y, mean(sorted(func(row int) float64 { return s.Y[row] })))
		sums.Origins = append(sums.Origins, s.Origins[rows[0]])
		for j := range s.Names {
			values, total := sorted(func(row int) float64 { return Decimal(s.Row(row)[j]) }), 0.0
			for _, v := range values {
				total += v
			}
			if len(values) < len(rows) {
				total = math.NaN()
			}
			sums.Values = append(sums.Values, float32(total))
		}
		for j := range s.CovariateNames {
			median := math.NaN()
			if values := sorted(func(row int) float64 { return float64(s.CovariateRow(row)[j]) }); len(values) > 0 {
				median = values[(len(values)-1)/2]
			}
			sums.Covariates = append(sums.Covariates, float32(median))
		}
	}
	return &sums
}

// mean returns NaN for no values, and exactly their value for equal ones.
func mean(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	offset := 0.0
	for _, v := range values {
		offset += v - values[0]
	}
	return values[0] + offset/float64(len(values))
}
