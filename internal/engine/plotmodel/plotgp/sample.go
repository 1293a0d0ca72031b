package plotgp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/random"
)

// The priors, for a variable that is scaled to a variance of one. σ² is the variance of v + ε.
var (
	interceptRatio = 1e4 // the intercept's variance over σ²
	// The logarithm of a term's variance over σ² is normal.
	logRatioMean, logRatioSD = -0.7, 2.0
)

// variancePrior returns the shape and scale of σ²'s inverse gamma prior. It leaves n plots the n − 1 degrees of freedom that
// they have beside the intercept, and keeps a variable that the inputs give exactly from having no noise at all.
//
// A few plots are now and then fitted closely by chance. So the prior adds two more with a usual noise, which fade as the
// real ones grow in number.
func variancePrior(n int) (shape, scale float64) {
	const few, usual = 12, 0.3
	added := 2 * min(1, few*few/float64(n*n))
	return (added - 1) / 2, 1e-3 + added*usual/2
}

// The length of the chain, in sweeps over all the hyperparameters.
const (
	warmupSweeps = 16
	keptSweeps   = 64
)

// A regression is y = Φβ + (v + ε), where Φ has a column of ones and then each block's columns.
type regression struct {
	y       []float64
	columns [][]float64
	blockOf []int // by column; −1 for the intercept
	blocks  int
	graph   *graph
	extra   []float64
	decays  []float64
	cells   [len(spatialShares)][ranges]*cell // filled as the chain comes to them

	censored    []censoredPlot
	imputations int // counts the changes to their y
}

// A cell holds all that depends on the share and the range of v alone. Its cost grows with the plots, whereas
// that of trying other variances for the terms does not.
type cell struct {
	*residual
	gram        triangle  // Φ'C⁻¹Φ
	phiY        []float64 // Φ'C⁻¹y
	yy          float64   // y'C⁻¹y
	imputations int       // of the y that those two are for
}

func (r *regression) cell(share, decay int) *cell {
	if c := r.cells[share][decay]; c != nil {
		if c.imputations != r.imputations {
			r.project(c)
		}
		return c
	}
	m := len(r.columns)
	c := &cell{residual: r.graph.newResidual(spatialShares[share], r.decays[decay], r.extra)}
	c.gram, c.phiY = triangle{m, make([]float64, m*m)}, make([]float64, m)
	white := make([][]float64, m)
	for a, column := range r.columns {
		white[a] = c.whiten(column)
		for b := range a + 1 {
			c.gram.row(a)[b] = floats.Dot(white[a], white[b])
		}
	}
	r.project(c)
	r.cells[share][decay] = c
	return c
}

// hyperparameters are what the chain samples.
type hyperparameters struct {
	share, decay int       // places in spatialShares and in the decays
	logRatios    []float64 // each block's log variance over σ²
}

// A conditional is the posterior of β and σ² given the hyperparameters:
// β ~ N(mean, σ²(LL')⁻¹), and σ² is inverse gamma.
type conditional struct {
	hyperparameters
	*cell
	root         triangle // L
	mean         []float64
	shape, scale float64
	priorScale   float64
	logDensity   float64 // of the hyperparameters and the data, up to a constant
	logFactor    float64 // its part that does not depend on y
}

// condition sets c to the posterior given h, in c's own memory.
func (r *regression) condition(c *conditional, h hyperparameters) {
	c.hyperparameters, c.cell = h, r.cell(h.share, h.decay)
	c.root = triangle{c.gram.n, append(c.root.values[:0], c.gram.values...)}
	logDeterminant := c.logDeterminant
	for a, block := range r.blockOf {
		logRatio := math.Log(interceptRatio)
		if block >= 0 {
			logRatio = h.logRatios[block]
		}
		c.root.row(a)[a] += math.Exp(-logRatio)
		logDeterminant += logRatio
	}
	c.root.factor()
	for a := range r.blockOf {
		logDeterminant += 2 * math.Log(c.root.row(a)[a])
	}
	c.shape, c.priorScale = variancePrior(len(r.y))
	c.logFactor, c.shape = -logDeterminant/2, c.shape+float64(len(r.y))/2
	for _, logRatio := range h.logRatios {
		z := (logRatio - logRatioMean) / logRatioSD
		c.logFactor -= z * z / 2
	}
	c.regress()
}

// regress sets all of c that depends on y.
func (c *conditional) regress() {
	c.mean = append(c.mean[:0], c.phiY...)
	c.root.solve(c.mean)
	c.scale = c.priorScale + max(c.yy-floats.Dot(c.mean, c.mean), 0)/2
	c.root.solveTransposed(c.mean)
	c.logDensity = c.logFactor - c.shape*math.Log(c.scale)
}

// draw draws β and σ.
func (c *conditional) draw(rng random.Stream) (beta []float64, sd float64) {
	beta, sd = make([]float64, len(c.mean)), 1/math.Sqrt(rng.Gamma(c.shape, c.scale))
	for a := range beta {
		beta[a] = sd * rng.NormFloat64()
	}
	c.root.solveTransposed(beta)
	floats.Add(beta, c.mean)
	return beta, sd
}

// variance returns the posterior mean of σ².
func (c *conditional) variance() float64 { return c.scale / (c.shape - 1) }

// sample runs a Metropolis chain over the hyperparameters, and visits its state after each sweep that is kept.
func (r *regression) sample(ctx context.Context, sweeps int, rng random.Stream, visit func(sweep int, c *conditional)) error {
	current, proposed := new(conditional), new(conditional)
	r.condition(current, hyperparameters{2, ranges / 2, slices.Repeat([]float64{logRatioMean}, r.blocks)})
	try := func(change func(h *hyperparameters)) {
		h := current.hyperparameters
		h.logRatios = slices.Clone(h.logRatios)
		change(&h)
		if uint(h.share) >= uint(len(spatialShares)) || uint(h.decay) >= ranges {
			return
		}
		if r.condition(proposed, h); proposed.logDensity-current.logDensity > -rng.ExpFloat64() {
			current, proposed = proposed, current
		}
	}
	// Few plots leave the posterior of v's share and range wide, and many make each new cell costly.
	reach, moves := 3, 8
	if len(r.y) > 1000 {
		reach, moves = 1, 2
	}
	jump := func() int { return rng.IntN(2*reach+1) - reach }
	for sweep := -warmupSweeps; sweep < sweeps; sweep++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		for block := range r.blocks {
			try(func(h *hyperparameters) { h.logRatios[block] += (0.4 + 1.6*rng.Float64()) * rng.Bactrian() })
		}
		for range moves {
			try(func(h *hyperparameters) { h.share, h.decay = h.share+jump(), h.decay+jump() })
		}
		r.impute(current, rng)
		if sweep >= 0 {
			visit(sweep, current)
		}
	}
	return nil
}

// residuals returns y − Φβ.
func (r *regression) residuals(beta []float64) []float64 {
	residuals := slices.Clone(r.y)
	for a, column := range r.columns {
		floats.AddScaled(residuals, -beta[a], column)
	}
	return residuals
}

// leaveOut returns the mean and variance of each plot given all other clusters, at c's hyperparameters. With
// Q = C⁻¹ − C⁻¹Φ(LL')⁻¹Φ'C⁻¹ the precision of y, a cluster B has the mean y_B − Q_BB⁻¹(Qy)_B and the covariance σ²Q_BB⁻¹.
func (r *regression) leaveOut(c *conditional, clusters [][]int) (means, variances []float64) {
	solved := make([][]float64, len(r.columns))
	for a, column := range r.columns {
		solved[a] = c.solve(column)
	}
	qy, precisions := c.solve(r.residuals(c.mean)), c.precisions(clusters)
	means, variances = make([]float64, len(r.y)), make([]float64, len(r.y))
	for k, members := range clusters {
		q, rows, errors := precisions[k], make([][]float64, len(members)), make([]float64, len(members))
		for j, i := range members {
			for _, column := range solved {
				rows[j] = append(rows[j], column[i])
			}
			c.root.solve(rows[j])
			for l := range j + 1 {
				q.row(j)[l] -= floats.Dot(rows[j], rows[l])
			}
			q.row(j)[j], errors[j] = max(q.row(j)[j], 0)+1e-9, qy[i]
		}
		q.factor()
		q.solve(errors)
		// The estimate of σ² must not see the cluster either.
		scale := max(c.scale-floats.Dot(errors, errors)/2, c.priorScale)
		variance := scale / max(c.shape-1-float64(len(members))/2, 0.5)
		q.solveTransposed(errors)
		for j, i := range members {
			unit := make([]float64, len(members))
			unit[j] = 1
			q.solve(unit)
			means[i], variances[i] = r.y[i]-errors[j], variance*floats.Dot(unit, unit)
		}
	}
	return means, variances
}
