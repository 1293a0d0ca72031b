package gibbs

import (
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/parallel"
)

// targetAcceptance is the best rate for a Bactrian random walk (Yang and Rodríguez 2013).
const targetAcceptance = 0.3

// updateDecays takes a Metropolis step on each log φ_k along its ridge. The data tell φ times the factor's
// variance far better than either, so the factor is rescaled to sit as well under the proposal as it does now.
func (c *Chain) updateDecays(pool *parallel.Pool) {
	if c.moves.noDecay {
		return
	}
	f := c.passes
	lo, hi := math.Log(c.model.Decay[0]), math.Log(c.model.Decay[1])
	for k, phi := range c.Phi {
		f.proposed.phi[k] = math.Exp(reflect(math.Log(phi)+c.step[k]*c.rng.Bactrian(), lo, hi))
	}
	f.weigh(pool)
	pool.Do(len(f.blocks), f.compareTask)

	clear(f.accepted)
	for k := range c.q {
		chance := c.tryDecay(k)
		if c.Iteration < c.model.Warmup {
			gain := 3 * math.Pow(float64(c.Iteration+10), -0.6)
			c.step[k] = min(c.step[k]*math.Exp(gain*(chance-targetAcceptance)), hi-lo)
		}
	}
	pool.Do(len(f.runs), f.blendTask)
}

// tryDecay accepts or rejects factor k's proposal, and returns the chance that it had.
func (c *Chain) tryDecay(k int) float64 {
	f := c.passes
	var current, proposed float64
	for b := range f.blocks {
		current += f.blocks[b].current[k]
		proposed += f.blocks[b].proposed[k]
	}
	from, to, n := c.orbitOf(k, current), c.orbitOf(k, proposed), float64(c.W.Sites)
	s := to.centre(n) / from.centre(n)
	logRatio := to.logDensity(math.Log(s)) - from.logDensity(0) +
		f.proposed.logDet[k] - f.current.logDet[k] + math.Log(f.proposed.phi[k]/c.Phi[k])
	if math.IsNaN(logRatio) {
		return 0
	}
	if logRatio > -c.rng.ExpFloat64() {
		c.Phi[k], f.current.logDet[k] = f.proposed.phi[k], f.proposed.logDet[k]
		f.accepted[k/kernel.Lanes] |= 1 << (k % kernel.Lanes)
		c.scale(k, s)
	}
	return math.Exp(min(logRatio, 0))
}

// reflect folds x into [lo, hi], which keeps a symmetric proposal symmetric.
func reflect(x, lo, hi float64) float64 {
	return lo + math.Abs(math.Remainder(x-lo, 2*(hi-lo)))
}
