package gibbs

import (
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/parallel"
)

// decayStream sets the random stream of the proposals for φ apart from those of the blocks.
const decayStream = math.MaxUint64

// proposeDecays proposes each φ for the given iteration. One outside the prior's bounds gives way to the
// present φ, which is the same as rejecting it.
func (f *passes) proposeDecays(iteration int) {
	rng := f.workers[0].rng
	rng.Reset(f.key, uint64(iteration), decayStream)
	lo, hi := math.Log(f.model.Decay[0]), math.Log(f.model.Decay[1])
	for k, phi := range f.Phi {
		f.proposed.phi[k] = phi
		if x := f.proposals[k].propose(math.Log(phi), lo, hi, rng); lo <= x && x <= hi {
			f.proposed.phi[k] = math.Exp(x)
		}
	}
	f.nextRun.Store(0)
}

// updateDecays takes a Metropolis step on each log φ_k along its ridge. The data tell φ times the factor's
// variance far better than either, so the factor is rescaled to sit as well under the proposal as it does now.
func (c *Chain) updateDecays(pool *parallel.Pool) {
	if c.moves.noDecay {
		return
	}
	f := c.passes
	f.sumLogDet()
	pool.Do(len(f.blocks), f.tasks.compare)

	clear(f.accepted)
	widest := math.Log(c.model.Decay[1] / c.model.Decay[0])
	for k := range c.q {
		chance := c.tryDecay(k)
		if c.Iteration < c.model.Warmup {
			c.proposals[k].tune(c.Iteration, c.model.Warmup, math.Log(c.Phi[k]), chance, widest)
		}
	}
	f.keepAccepted(pool)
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
	logRatio += c.proposals[k].logHastings(math.Log(c.Phi[k]), math.Log(f.proposed.phi[k]))
	if math.IsNaN(logRatio) || f.proposed.phi[k] == c.Phi[k] {
		return 0
	}
	if logRatio > -c.rng.ExpFloat64() {
		c.Phi[k], f.current.logDet[k] = f.proposed.phi[k], f.proposed.logDet[k]
		f.accepted[k/kernel.Lanes] |= 1 << (k % kernel.Lanes)
		c.scale(k, s)
	}
	return math.Exp(min(logRatio, 0))
}
