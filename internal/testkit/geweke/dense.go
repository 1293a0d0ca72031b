package geweke

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/nngp"
)

// Correlations returns exp(−φ d) between the places at (x, y).
func Correlations(x, y []float64, phi float64) *mat.SymDense {
	c := mat.NewSymDense(len(x), nil)
	for i := range x {
		for j := range i + 1 {
			c.SetSym(i, j, math.Exp(-phi*math.Hypot(x[i]-x[j], y[i]-y[j])))
		}
	}
	return c
}

// Whitener returns the dense matrix A for which an NNGP's Aw is standard normal. It uses none of the kernels.
func Whitener(g *nngp.Graph, phi float64) *mat.Dense {
	n, m := g.Sites(), g.Parents.M
	all, a := Correlations(g.X, g.Y, phi), mat.NewDense(n, n, nil)
	for i := range n {
		var members []int
		for _, parent := range g.Parents.Sites[i*m : (i+1)*m] {
			members = append(members, int(parent))
		}
		members = append(slices.DeleteFunc(members, func(j int) bool { return j == i }), i)
		var own mat.SymDense
		var precision mat.Dense
		own.SubsetSym(all, members)
		if err := precision.Inverse(&own); err != nil {
			panic(err)
		}
		last := len(members) - 1
		for j, member := range members {
			a.Set(i, member, precision.At(last, j)/math.Sqrt(precision.At(last, last)))
		}
	}
	return a
}
