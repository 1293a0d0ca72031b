package dataset

// Places returns the table's places, with its covariates. They share its memory.
func (t *Table) Places() Places {
	return Places{X: t.X, Y: t.Y, CovariateNames: t.CovariateNames, Covariates: t.Covariates}
}

// CovariateRow returns place i's covariates.
func (p *Places) CovariateRow(i int) []float32 {
	width := len(p.CovariateNames)
	return p.Covariates[i*width : (i+1)*width]
}

// Subset returns a copy that holds the given places, in that order, with all that is known of them.
func (p *Places) Subset(rows []int) Places {
	around := p.Surroundings
	return Places{
		X: Pick(p.X, 1, rows), Y: Pick(p.Y, 1, rows),
		CovariateNames: p.CovariateNames, Covariates: Pick(p.Covariates, len(p.CovariateNames), rows),
		Surroundings: Features{around.Names, Pick(around.Values, len(around.Names), rows)},
	}
}

// Pick returns some rows of a matrix of the given width.
func Pick[T any](matrix []T, width int, rows []int) []T {
	picked := make([]T, 0, len(rows)*width)
	for _, row := range rows {
		picked = append(picked, matrix[row*width:][:width]...)
	}
	return picked
}

// Rows returns the numbers from first up to, but without, end.
func Rows(first, end int) []int {
	all := make([]int, end-first)
	for i := range all {
		all[i] = first + i
	}
	return all
}
