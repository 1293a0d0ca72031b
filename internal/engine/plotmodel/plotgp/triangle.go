package plotgp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A triangle is the lower half of a symmetric matrix, or its Cholesky factor L. Unlike mat.Cholesky it works in
// place and estimates no condition number, which at these sizes costs as much as the factorisation.
type triangle struct {
	n      int
	values []float64 // n × n
}

func (t triangle) row(i int) []float64 { return t.values[i*t.n:][:i+1] }

// factor replaces a positive definite matrix by L.
func (t triangle) factor() {
	for i := range t.n {
		row := t.row(i)
		t.solve(row[:i])
		row[i] = math.Sqrt(max(row[i]-floats.Dot(row[:i], row[:i]), 1e-300))
	}
}

// solve replaces x by L⁻¹x. A short x uses the leading part of L.
func (t triangle) solve(x []float64) {
	for j := range x {
		row := t.row(j)
		x[j] = (x[j] - floats.Dot(row[:j], x[:j])) / row[j]
	}
}

// solveTransposed replaces x by L'⁻¹x.
func (t triangle) solveTransposed(x []float64) {
	for j := len(x) - 1; j >= 0; j-- {
		row := t.row(j)
		x[j] /= row[j]
		floats.AddScaled(x[:j], -x[j], row[:j])
	}
}
