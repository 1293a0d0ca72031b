package plotgp

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/random"
)

// A plot without a species tells only that the process is at or below zero there, and not by how much (Tobin's model).
// Taking the zero for its value would make the process too narrow, and its mean too low. So the chain draws those values
// too.

// A censoredPlot is one whose value is only known to lie beyond a limit.
type censoredPlot struct {
	plot        int
	limit, side float64  // side is −1 for below, and 1 for above
	entries     [][2]int // where the plot stands in U: in which rows, and at which place in each
}

// fewestUncensored is the least number of values that can tell a variance, which the censored ones do not bound.
const fewestUncensored = 6

// censor takes the plots with a side other than zero to be censored at their values, if that leaves enough others.
func (r *regression) censor(sides []float64) {
	place := map[int]int{}
	for i, side := range sides {
		if side != 0 {
			place[i], r.censored = len(r.censored), append(r.censored, censoredPlot{plot: i, limit: r.y[i], side: side})
		}
	}
	if len(r.y)-len(r.censored) < fewestUncensored {
		r.censored = nil
	}
	for row := 0; r.censored != nil && row < len(r.y); row++ {
		parents := r.graph.parents[row]
		for k, i := range append(parents[:len(parents):len(parents)], row) {
			if at, ok := place[i]; ok {
				r.censored[at].entries = append(r.censored[at].entries, [2]int{row, k})
			}
		}
	}
}

// impute draws the censored values anew, by Gibbs steps with β and σ, and brings c up to date. The more are censored, the
// less one step moves them.
func (r *regression) impute(c *conditional, rng random.Stream) {
	const mostSteps = 12
	share := float64(len(r.censored)) / float64(len(r.y))
	for range int(math.Ceil(mostSteps * share * share)) {
		beta, sd := c.draw(rng)
		white := c.whiten(r.residuals(beta))
		for _, p := range r.censored {
			var precision, pull float64
			for _, e := range p.entries {
				u := c.rows[e[0]][e[1]]
				precision, pull = precision+u*u, pull+u*white[e[0]]
			}
			mean, spread := r.y[p.plot]-pull/precision, sd/math.Sqrt(precision)
			value := mean + p.side*spread*normalAbove(p.side*(p.limit-mean)/spread, rng)
			for _, e := range p.entries {
				white[e[0]] += c.rows[e[0]][e[1]] * (value - r.y[p.plot])
			}
			r.y[p.plot] = value
		}
		r.imputations++
		r.project(c.cell)
		c.regress()
	}
}

// normalAbove draws a standard normal number that exceeds a limit.
func normalAbove(limit float64, rng random.Stream) float64 {
	const far = 6 // beyond which the tail is as good as exponential
	if limit > far {
		return limit + rng.ExpFloat64()/limit
	}
	return max(-distuv.UnitNormal.Quantile(distuv.UnitNormal.CDF(-limit)*(1-rng.Float64())), limit)
}

// project brings a cell's sums of y up to date.
func (r *regression) project(c *cell) {
	solved := c.solve(r.y)
	for a, column := range r.columns {
		c.phiY[a] = floats.Dot(column, solved)
	}
	c.yy, c.imputations = floats.Dot(r.y, solved), r.imputations
}

// holdScale stretches the present state about zero, so that all that are kept have one spread. Where most plots are zero that
// spread is barely known, and the intercept moves with it while the chance of a zero stays. A Model could not tell this from
// doubt about that chance.
func (f *fitter) holdScale() {
	spread := f.scale * stat.StdDev(f.y, nil)
	f.spread = cmp.Or(f.spread, spread)
	f.mean, f.scale = f.mean*f.spread/spread, f.scale*f.spread/spread
}
