package kernel

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// LeastSquares regresses y on the design's columns, less those that are unused, and returns the coefficients and
// the residual variance. gram is the design's cross product.
func LeastSquares(design *mat.Dense, gram *mat.SymDense, y []float64, unused func(column int) bool) ([]float64, float64) {
	n, p := design.Dims()
	var right, coefficients, fitted mat.VecDense
	right.MulVec(design.T(), mat.NewVecDense(n, y))
	used := mat.NewSymDense(p, nil)
	for a := range p {
		for b := range a + 1 {
			if !unused(a) && !unused(b) {
				used.SetSym(a, b, gram.At(a, b))
			}
		}
		if unused(a) {
			right.SetVec(a, 0)
		}
	}
	_ = Ridged(used).SolveVecTo(&coefficients, &right) // it fails only by warning of the condition number
	fitted.MulVec(design, &coefficients)
	distance := floats.Distance(y, fitted.RawVector().Data, 2)
	return coefficients.RawVector().Data, distance * distance / float64(max(n-p, 1))
}

// Ridged factors a cross product of standardised columns. It first adds a little to the diagonal, so that
// a column that is constant or repeats another gets a finite coefficient.
func Ridged(gram *mat.SymDense) *mat.Cholesky {
	for a := range gram.SymmetricDim() {
		gram.SetSym(a, a, gram.At(a, a)*(1+1e-8)+1e-2)
	}
	var root mat.Cholesky
	if !root.Factorize(gram) {
		panic("kernel: a cross product of finite columns is not positive definite")
	}
	return &root
}
