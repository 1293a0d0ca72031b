package gibbs

import (
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
)

// A workspace is memory for the draws and moves that work on the sums, so that an iteration allocates nothing.
type workspace struct {
	matrix, vector, other, direction []float64
	normals, squares, prior          []float64
	index                            []int
	scratch                          kernel.Scratch
}

func newWorkspace(c, h int) workspace {
	return workspace{
		matrix: make([]float64, c*c), vector: make([]float64, c), other: make([]float64, max(c, h)),
		direction: make([]float64, c), normals: make([]float64, c*h), squares: make([]float64, h),
		prior: make([]float64, c), index: make([]int, 0, c),
	}
}

// DrawGaussian replaces v by a draw from N(P⁻¹v, P⁻¹). It reads the lower triangle of p, and overwrites it.
// At these sizes it is several times faster than a general Cholesky routine, and it does not allocate.
func DrawGaussian(v, p []float64, rng random.Stream) {
	kernel.Forward(v, p)
	for i := range v {
		v[i] += rng.NormFloat64()
	}
	kernel.Backward(v, p)
}

// principalAxes sets the rows of axes to nearly the eigenvectors of the symmetric n × n matrix m, the greatest
// eigenvalue's first, by a few rounds of Jacobi rotations. The rows are orthonormal in any case. It overwrites m.
func principalAxes(axes, m []float64, n int) {
	const rounds, negligible = 4, 1e-3
	clear(axes)
	for i := range n {
		axes[i*n+i] = 1
	}
	for range rounds {
		for k := range n {
			for l := range k {
				kk, kl, ll := m[k*n+k], m[k*n+l], m[l*n+l]
				if !(kl*kl > negligible*kk*ll) {
					continue
				}
				cot := (kk - ll) / (2 * kl)
				tan := math.Copysign(1, cot) / (math.Abs(cot) + math.Sqrt(cot*cot+1))
				cos := 1 / math.Sqrt(tan*tan+1)
				turn := pairMap{cos, cos * tan, -cos * tan, cos}
				turn.symmetric(m, n, k, l)
				turn.rows(axes, n, k, l)
			}
		}
	}
	for k := range n {
		for l := k + 1; l < n; l++ {
			if m[l*n+l] > m[k*n+k] {
				m[k*n+k], m[l*n+l] = m[l*n+l], m[k*n+k]
				pairMap{0, 1, 1, 0}.rows(axes, n, k, l)
			}
		}
	}
}
