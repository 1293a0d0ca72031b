package sfnngp

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/random"
)

// A factorFit is a point in the EM algorithm for factor analysis of a correlation matrix (Rubin and Thayer 1982).
type factorFit struct {
	loadings *mat.Dense // h × q
	noise    []float64
	scores   mat.Dense // h × q: E[w | z] = scores'z
	deviance float64   // log |Σ| + tr Σ⁻¹C
}

// bestFactors fits the factors from several starts, as many as the problem's size allows, and returns the best fit.
//
// The likelihood often has several modes, which differ in the bands that get a factor nearly to themselves. A chain
// seldom crosses between them, so it matters that the search finds the highest and runs all the way to its top.
func bestFactors(c *mat.Dense, floor []float64, q int) *factorFit {
	const rounds, plainRounds, mostBands = 200, 10, 128
	h := len(floor)
	starts := min(16, max(1, 30_000_000/(rounds*h*h*q)))
	rng := random.New(streamStart)
	var best *factorFit
	for range starts {
		f := &factorFit{loadings: mat.NewDense(h, q, nil), noise: make([]float64, h)}
		f.loadings.Apply(func(int, int, float64) float64 { return rng.NormFloat64() / math.Sqrt(float64(2*q)) }, f.loadings)
		for j := range f.noise {
			f.noise[j] = logUniform(rng, 0.1, 1)
		}
		for round, last := 0, math.Inf(1); round < rounds; round++ {
			if round >= plainRounds && h <= mostBands {
				f.maximizeNoise(c, floor)
			}
			if f.improve(c, floor); last-f.deviance < 1e-5 {
				break
			}
			last = f.deviance
		}
		if best == nil || f.deviance < best.deviance {
			best = f
		}
	}
	return best
}

// maximizeNoise sets each ψ in turn to its best value given all else. EM alone takes
// thousands of rounds to bring a ψ near zero. With s column j of Σ⁻¹, ψ_j changes by (s'Cs − s_j)/s_j².
func (f *factorFit) maximizeNoise(c *mat.Dense, floor []float64) {
	var inverse mat.Dense
	inverse.Mul(f.loadings, f.loadings.T())
	for j, psi := range f.noise {
		inverse.Set(j, j, inverse.At(j, j)+psi)
	}
	if inverse.Inverse(&inverse) != nil {
		return
	}
	s := mat.NewVecDense(len(floor), nil)
	for j, psi := range f.noise {
		s.CopyVec(inverse.RowView(j))
		own := s.AtVec(j)
		f.noise[j] = max(psi+(mat.Inner(s, c, s)-own)/(own*own), floor[j])
		change := f.noise[j] - psi
		inverse.RankOne(&inverse, -change/(1+change*own), s, s)
	}
}

// improve takes one step, with the parameter expansion of Liu, Rubin and Wu (1998).
func (f *factorFit) improve(c *mat.Dense, floor []float64) {
	_, q := f.loadings.Dims()
	var weighted, precision, cross, second mat.Dense
	weighted.Apply(func(j, _ int, v float64) float64 { return v / f.noise[j] }, f.loadings)
	precision.Mul(f.loadings.T(), &weighted)
	for k := range q {
		precision.Set(k, k, precision.At(k, k)+1)
	}
	variance := symmetricPower(&precision, -1)
	f.scores.Mul(&weighted, variance)
	cross.Mul(c, &f.scores)
	second.Mul(f.scores.T(), &cross)
	second.Add(&second, variance)
	f.loadings.Mul(&cross, symmetricPower(&second, -0.5))

	f.deviance, _ = mat.LogDet(&precision)
	for j, psi := range f.noise {
		f.deviance += math.Log(psi) + c.At(j, j)/psi - mat.Dot(weighted.RowView(j), cross.RowView(j))
		f.noise[j] = max(c.At(j, j)-mat.Dot(f.loadings.RowView(j), f.loadings.RowView(j)), floor[j])
	}
}

// smoothestFirst turns the loadings to the axes of the factors' differences between neighbours,
// the maximum autocorrelation factors, near which the spatial model's own factors lie.
func (f *factorFit) smoothestFirst(covariance, roughness *mat.Dense) *mat.Dense {
	var total, rough, axes, turned mat.Dense
	total.Product(f.scores.T(), covariance, &f.scores)
	whitener := symmetricPower(&total, -0.5)
	rough.Product(whitener, f.scores.T(), roughness, &f.scores, whitener)
	eigen(&rough, &axes)
	turned.Mul(f.loadings, &axes)
	return &turned
}

// eigen returns a symmetric matrix's eigenvalues in rising order, and sets vectors.
func eigen(m, vectors *mat.Dense) []float64 {
	n, _ := m.Dims()
	var e mat.EigenSym
	if !e.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(m).RawMatrix().Data), true) {
		panic("sampler: no eigenvalues for a symmetric matrix")
	}
	e.VectorsTo(vectors)
	return e.Values(nil)
}

// symmetricPower raises a positive semi-definite matrix to a power, holding its eigenvalues clear of zero.
func symmetricPower(m *mat.Dense, power float64) *mat.Dense {
	var vectors, scaled, result mat.Dense
	values := eigen(m, &vectors)
	scaled.Apply(func(_, k int, v float64) float64 { return v * math.Pow(max(values[k], 1e-12), power) }, &vectors)
	result.Mul(&scaled, vectors.T())
	return &result
}
