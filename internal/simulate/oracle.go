package simulate

import (
	"errors"
	"math"

	"github.com/tidwall/rtree"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
)

// oracleNeighbors is how many sites the oracle krigs from; those farther off add next to nothing.
const oracleNeighbors = 20

// An oracle krigs with the true parameters. A site's bands tell of its factors only through
// ŵ = Σ Λ'Ψ⁻¹(z − X'β), which is w plus noise of covariance Σ = (Λ'Ψ⁻¹Λ)⁻¹.
type oracle struct {
	Truth
	sites *dataset.Table
	noise mat.Dense // Σ
	gain  mat.Dense // Σ Λ'Ψ⁻¹
}

// Oracle scores the held-out sites by kriging from the nearest complete sites with the true parameters
// known: the mark that a fitted model can approach but not expect to beat.
func (t Truth) Oracle(sites, held *dataset.Table) (holdout.Scores, error) {
	o := oracle{Truth: t, sites: sites}
	h, q := len(t.Psi), len(t.Phi)
	lambda, weighted := mat.NewDense(h, q, nil), mat.NewDense(q, h, nil)
	for j, row := range t.Loadings {
		lambda.SetRow(j, row)
		for k, l := range row {
			weighted.Set(k, j, l/t.Psi[j])
		}
	}
	var precision mat.Dense
	precision.Mul(weighted, lambda)
	if err := o.noise.Inverse(&precision); err != nil {
		return holdout.Scores{}, err
	}
	o.gain.Mul(&o.noise, weighted)

	var (
		tree  rtree.RTreeG[int]
		tally holdout.Tally
	)
	for i := range sites.Rows() {
		if p := [2]float64{sites.X[i], sites.Y[i]}; !math.IsNaN(float64(sites.Row(i)[0])) {
			tree.Insert(p, p, i)
		}
	}
	for i := range held.Rows() {
		at := [2]float64{held.X[i], held.Y[i]}
		var near []int
		tree.Nearby(rtree.BoxDist[float64, int](at, at, nil), func(_, _ [2]float64, site int, _ float64) bool {
			near = append(near, site)
			return len(near) < oracleNeighbors
		})
		mean, covariance, err := o.krige(at, near)
		if err != nil {
			return holdout.Scores{}, err
		}
		for j, z := range held.Row(i) {
			l := lambda.RowView(j)
			sd := math.Sqrt(mat.Inner(l, covariance, l) + t.Psi[j])
			tally.Add(holdout.OfNormal(t.trend(j, held.CovariateRow(i))+mat.Dot(l, mean), sd, float64(z)))
		}
	}
	return tally.Scores(), nil
}

// krige returns the mean and covariance of w at a place, given ŵ at the sites near it.
func (o *oracle) krige(at [2]float64, near []int) (*mat.VecDense, *mat.Dense, error) {
	q, x, y := len(o.Phi), o.sites.X, o.sites.Y
	n := len(near) * q
	among, cross, estimates := mat.NewSymDense(n, nil), mat.NewDense(n, q, nil), mat.NewVecDense(n, nil)
	for a, i := range near {
		estimate := o.estimate(i)
		for k, phi := range o.Phi {
			estimates.SetVec(a*q+k, estimate.AtVec(k))
			cross.Set(a*q+k, k, math.Exp(-phi*math.Hypot(x[i]-at[0], y[i]-at[1])))
			for b, j := range near[:a+1] {
				among.SetSym(a*q+k, b*q+k, math.Exp(-phi*math.Hypot(x[i]-x[j], y[i]-y[j])))
			}
			for l := range k + 1 {
				among.SetSym(a*q+k, a*q+l, among.At(a*q+k, a*q+l)+o.noise.At(k, l))
			}
		}
	}
	var (
		factor              mat.Cholesky
		weights, covariance mat.Dense
		mean                mat.VecDense
	)
	if !factor.Factorize(among) {
		return nil, nil, errors.New("the oracle's covariance is not positive definite")
	}
	if err := factor.SolveTo(&weights, cross); err != nil {
		return nil, nil, err
	}
	mean.MulVec(weights.T(), estimates)
	covariance.Mul(weights.T(), cross)
	covariance.Scale(-1, &covariance)
	for k := range q {
		covariance.Set(k, k, 1+covariance.At(k, k))
	}
	return &mean, &covariance, nil
}

func (o *oracle) estimate(site int) *mat.VecDense {
	residual := mat.NewVecDense(len(o.Psi), nil)
	for j, z := range o.sites.Row(site) {
		residual.SetVec(j, float64(z)-o.trend(j, o.sites.CovariateRow(site)))
	}
	var w mat.VecDense
	w.MulVec(&o.gain, residual)
	return &w
}
