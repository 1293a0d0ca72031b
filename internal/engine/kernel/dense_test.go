package kernel_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/kernel"
)

func TestMultiplyAgainstGonum(t *testing.T) {
	for _, width := range []int{1, 7, 8, 13, 32, 45} {
		twins(t, 1e-12, func() []float64 {
			rng := rand.New(rand.NewPCG(1, uint64(width)))
			a, b, got := noise[float64](rng, 3*5), noise[float64](rng, 5*width), noise[float64](rng, 3*width)
			kernel.Multiply(got, a, b, width)
			var want mat.Dense
			want.Mul(mat.NewDense(3, 5, a), mat.NewDense(5, width, b))
			if !floats.EqualApprox(got, want.RawMatrix().Data, 1e-12) {
				t.Errorf("%s, width %d: got %v, want %v", kernel.Name(), width, got, want.RawMatrix().Data)
			}
			return got
		})
	}
}

func TestFactorizeSolvesAndLeavesOutDependentColumns(t *testing.T) {
	for _, n := range []int{4, 8, 11, 29} {
		twins(t, 1e-9, func() []float64 {
			rng := rand.New(rand.NewPCG(2, uint64(n)))
			columns, want := mat.NewDense(n, 2*n, noise[float64](rng, 2*n*n)), noise[float64](rng, n)
			floats.AddTo(columns.RawRowView(2), columns.RawRowView(0), columns.RawRowView(1))
			want[2] = 0
			var p mat.Dense
			var v mat.VecDense
			p.Mul(columns, columns.T())
			v.MulVec(&p, mat.NewVecDense(n, want))
			r, got := p.RawMatrix().Data, slices.Clone(v.RawVector().Data)
			rank := kernel.Factorize(r, got, 1e-9)
			kernel.BackSolve(r, got)
			if rank != n-1 || !floats.EqualApprox(got, want, 1e-9) {
				t.Errorf("%s: got rank %d and %v, want %d and %v", kernel.Name(), rank, got, n-1, want)
			}
			return got
		})
	}
}
