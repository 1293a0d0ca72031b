package plotgp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/nngp"
	"sfmap/neighbor"
)

// neighbors is the number of plots that a plot is conditioned on, and that a place is kriged from.
const neighbors = 10

// spatialShares are the values that α, the share of v in the variance of v + ε, can take. They stand for a uniform prior.
var spatialShares = [...]float64{1. / 14, 3. / 14, 5. / 14, 7. / 14, 9. / 14, 11. / 14, 13. / 14}

// ranges is the number of values that the range of v can take. It is part of the prior and of the stored format.
const ranges = 8

// decays returns the values of φ. The ranges 3/φ rise in equal ratios from the usual distance between neighbouring
// plots, below which v cannot be told from noise, to half the extent, above which it cannot be told from the mean.
func decays(x, y []float64) []float64 {
	longest := max(math.Hypot(slices.Max(x)-slices.Min(x), slices.Max(y)-slices.Min(y))/2, 1)
	index, spacings := neighbor.NewIndex(x, y), []float64{}
	for i := range x {
		for _, j := range index.NearestBeyond(x[i], y[i], 1, samePlace) {
			spacings = append(spacings, math.Hypot(x[i]-x[j], y[i]-y[j]))
		}
	}
	shortest := longest / 8
	if slices.Sort(spacings); len(spacings) > 0 {
		shortest = min(max(spacings[len(spacings)/2], longest/1000), shortest)
	}
	return floats.LogSpan(make([]float64, ranges), 3/shortest, 3/longest)
}

// A graph holds each plot's nearest earlier plots.
type graph struct {
	parents   [][]int
	distances [][]float64 // among each plot's parents and itself, as nngp.AppendDistances lays them out
}

func newGraph(x, y []float64) *graph {
	g, earlier := &graph{}, neighbor.Earlier(x, y, neighbors)
	for i := range x {
		parents := make([]int, min(i, neighbors))
		for k := range parents {
			parents[k] = int(earlier[i*neighbors+k])
		}
		g.parents = append(g.parents, parents)
		g.distances = append(g.distances, nngp.AppendDistances(nil, x[i], y[i], parents, x, y))
	}
	return g
}

// A residual is the covariance C = α·exp(−φd) + diag(noise) of v + ε at the plots, in units of the overall variance.
// It is held as a sparse root U of its inverse, C⁻¹ ≈ U'U, in which a plot's row involves its parents and itself.
type residual struct {
	*graph
	noise          []float64   // by plot
	rows           [][]float64 // by plot: the entries at its parents, and last at itself
	logDeterminant float64     // of C
}

// newResidual factors C for the share α and the decay φ. extra, which may be nil, is each plot's further noise.
func (g *graph) newResidual(share, decay float64, extra []float64) *residual {
	n := len(g.parents)
	r := &residual{graph: g, noise: make([]float64, n), rows: make([][]float64, n)}
	var room [(neighbors + 1) * (neighbors + 1)]float64
	for i, parents := range g.parents {
		if r.noise[i] = 1 - share; extra != nil {
			r.noise[i] += extra[i]
		}
		m, distances := len(parents)+1, g.distances[i]
		c := triangle{m, room[:m*m]}
		for a := range m {
			for b := range a {
				c.row(a)[b], distances = share*math.Exp(-decay*distances[0]), distances[1:]
			}
			if c.row(a)[a] = share + r.noise[i]; a < len(parents) {
				c.row(a)[a] = share + r.noise[parents[a]]
			}
		}
		c.factor()
		// The last row of the inverse of the Cholesky factor standardises the plot given its parents.
		r.rows[i] = make([]float64, m)
		r.rows[i][m-1] = 1
		c.solveTransposed(r.rows[i])
		r.logDeterminant += 2 * math.Log(c.row(m - 1)[m-1])
	}
	return r
}

// whiten returns Ux.
func (r *residual) whiten(x []float64) []float64 {
	white := make([]float64, len(x))
	for i, row := range r.rows {
		sum := row[len(row)-1] * x[i]
		for k, parent := range r.parents[i] {
			sum += row[k] * x[parent]
		}
		white[i] = sum
	}
	return white
}

// solve returns C⁻¹x.
func (r *residual) solve(x []float64) []float64 {
	solved := make([]float64, len(x))
	for i, white := range r.whiten(x) {
		row := r.rows[i]
		solved[i] += row[len(row)-1] * white
		for k, parent := range r.parents[i] {
			solved[parent] += row[k] * white
		}
	}
	return solved
}

// precisions returns the blocks of C⁻¹ that belong to some clusters, among which each plot is found once.
func (r *residual) precisions(clusters [][]int) []triangle {
	blocks, clusterOf, rank := make([]triangle, len(clusters)), make([]int, len(r.rows)), make([]int, len(r.rows))
	for k, members := range clusters {
		blocks[k] = triangle{len(members), make([]float64, len(members)*len(members))}
		for j, i := range members {
			clusterOf[i], rank[i] = k, j
		}
	}
	var plots []int
	for i, row := range r.rows {
		plots = append(append(plots[:0], r.parents[i]...), i)
		for a, first := range plots {
			for b, second := range plots {
				if clusterOf[first] == clusterOf[second] && rank[second] <= rank[first] {
					blocks[clusterOf[first]].row(rank[first])[rank[second]] += row[a] * row[b]
				}
			}
		}
	}
	return blocks
}

// spatialPart returns the expected v, given that v + ε is x. That is x less the expected noise, diag(noise)·C⁻¹x.
func (r *residual) spatialPart(x []float64) []float64 {
	v := r.solve(x)
	for i := range v {
		v[i] = x[i] - r.noise[i]*v[i]
	}
	return v
}
