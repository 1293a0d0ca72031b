package gibbs

import (
	"math"

	"sfmap/internal/engine/numeric"
	"sfmap/internal/engine/random"
)

// A workspace is memory for the draws and moves that work on the sums, so that an iteration allocates nothing.
type workspace struct {
	matrix, vector, other, direction []float64
	index, fixed                     []int
}

func newWorkspace(c, h int) workspace {
	return workspace{make([]float64, c*c), make([]float64, c), make([]float64, max(c, h)), make([]float64, c),
		make([]int, 0, c), make([]int, 0, c)}
}

// DrawGaussian replaces v by a draw from N(P⁻¹v, P⁻¹). It reads the lower triangle of p, and overwrites it.
// At these sizes it is several times faster than a general Cholesky routine, and it does not allocate.
func DrawGaussian(v, p []float64, rng random.Stream) {
	forward(v, p)
	for i := range v {
		v[i] += rng.NormFloat64()
	}
	backward(v, p)
}

// forward factorises P = LL' in place, with the inverses of L's diagonal, and replaces v by L⁻¹v.
func forward(v, p []float64) {
	n := len(v)
	for i := range n {
		row := p[i*n:][:i+1]
		for j := range i {
			row[j] = (row[j] - numeric.Dot(row[:j], p[j*n:])) * p[j*n+j]
		}
		row[i] = 1 / math.Sqrt(row[i]-numeric.Dot(row[:i], row))
		v[i] = (v[i] - numeric.Dot(row[:i], v)) * row[i]
	}
}

// backward replaces v by L'⁻¹v.
func backward(v, l []float64) {
	n := len(v)
	for i := n - 1; i >= 0; i-- {
		v[i] *= l[i*n+i]
		numeric.AddScaled(v, -v[i], l[i*n:][:i])
	}
}
