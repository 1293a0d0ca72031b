package gibbs

import (
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/parallel"
)

// decayStream sets the random streams of the proposals for φ apart from those of the blocks.
const decayStream = math.MaxUint64

// countDecaySteps returns the number of Metropolis steps on each φ in an iteration. With few sites, further steps cost
// next to nothing beside the moves on the sums.
func (c *Chain) countDecaySteps() int {
	const fewSites, mostSteps = 1200, 6
	return min(max(fewSites/c.data.graph.Sites(), 1), mostSteps)
}

// proposeDecays sets the proposed φ for a step of the given iteration. One outside the prior's bounds gives way
// to the present φ, which is the same as rejecting it.
func (f *passes) proposeDecays(iteration, step int) {
	rng := f.workers[0].rng
	rng.Reset(f.key, uint64(iteration), decayStream-uint64(step))
	lo, hi := math.Log(f.model.Decay[0]), math.Log(f.model.Decay[1])
	for k, phi := range f.Phi {
		propose := f.proposals[k].propose
		if f.proposed.phi[k] = phi; step > 0 {
			propose = f.proposals[k].wander
		}
		if x := propose(math.Log(phi), lo, hi, rng); lo <= x && x <= hi {
			f.proposed.phi[k] = math.Exp(x)
		}
	}
	f.nextRun.Store(0)
}

// updateDecays takes Metropolis steps on each log φ_k along its ridge. The data tell φ times the factor's
// variance far better than either, so the factor is rescaled to sit as well under the proposal as it does now.
func (c *Chain) updateDecays(pool *parallel.Pool) {
	if c.moves.noDecay {
		return
	}
	f := c.passes
	widest := math.Log(c.model.Decay[1] / c.model.Decay[0])
	for step := range c.decaySteps {
		f.weighProposal(step, pool)
		clear(f.accepted)
		for k := range c.q {
			chance := c.tryDecay(k)
			if step == 0 && c.Iteration < c.model.Warmup {
				c.proposals[k].tune(c.Iteration, c.model.Warmup, math.Log(c.Phi[k]), chance, widest)
			}
		}
		f.keepAccepted(pool)
	}
}

// weighProposal finds each w_k'Q_k w_k under a step's proposal, and at the first step under the current prior too.
func (f *passes) weighProposal(step int, pool *parallel.Pool) {
	if step > 0 { // the first step's weights were computed while threads were idle
		f.proposeDecays(f.Iteration, step)
		pool.Do(min(pool.Threads(), len(f.runs)), f.tasks.weigh)
	}
	f.sumLogDet()
	pool.Do(len(f.blocks), f.tasks.compare)
	for k := range f.q {
		var current, proposed float64
		for b := range f.blocks {
			current += f.blocks[b].current[k]
			proposed += f.blocks[b].proposed[k]
		}
		if step == 0 {
			f.current.quadratic[k] = current
		}
		// W has yet to take the scales of earlier steps, which are on the diagonal of the transform.
		taken := f.sums.transform[(f.data.p+k)*(f.u+1)]
		f.proposed.quadratic[k] = proposed * taken * taken
	}
}

// tryDecay accepts or rejects factor k's proposal, and returns the chance that it had.
func (c *Chain) tryDecay(k int) float64 {
	f := c.passes
	from, to, n := c.orbitOf(k, f.current.quadratic[k]), c.orbitOf(k, f.proposed.quadratic[k]), float64(c.W.Sites)
	s := to.centre(n) / from.centre(n)
	logRatio := to.logDensity(math.Log(s)) - from.logDensity(0) +
		f.proposed.logDet[k] - f.current.logDet[k] + math.Log(f.proposed.phi[k]/c.Phi[k])
	logRatio += c.proposals[k].logHastings(math.Log(c.Phi[k]), math.Log(f.proposed.phi[k]))
	if math.IsNaN(logRatio) || f.proposed.phi[k] == c.Phi[k] {
		return 0
	}
	if logRatio > -c.rng.ExpFloat64() {
		c.Phi[k], f.current.logDet[k] = f.proposed.phi[k], f.proposed.logDet[k]
		f.current.quadratic[k] = f.proposed.quadratic[k] * s * s
		f.accepted[k/kernel.Lanes] |= 1 << (k % kernel.Lanes)
		c.scale(k, s)
	}
	return math.Exp(min(logRatio, 0))
}
