package plotgp

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/kernel"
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
	if t.n >= 2*kernel.Batch && t.factorInVectors() {
		return
	}
	for i := range t.n {
		row := t.row(i)
		t.solve(row[:i])
		row[i] = math.Sqrt(max(row[i]-floats.Dot(row[:i], row[:i]), 1e-300))
	}
}

var uppers = sync.Pool{New: func() any { return new([]float64) }}

// factorInVectors is factor by way of the upper half. It changes nothing, and reports false, if rounding has left the
// matrix singular.
func (t triangle) factorInVectors() bool {
	n := t.n
	room := uppers.Get().(*[]float64)
	defer uppers.Put(room)
	upper := kernel.Resize(*room, n*n+n)
	*room = upper
	clear(upper)
	for i := range n {
		for j, v := range t.row(i) {
			upper[j*n+i] = v
		}
	}
	if kernel.Factorize(upper, upper[n*n:], 0) < n {
		return false
	}
	for i := range n {
		row := t.row(i)
		for j := range row {
			row[j] = upper[j*n+i]
		}
		row[i] = 1 / row[i]
	}
	return true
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
