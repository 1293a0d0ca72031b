package gibbs

import (
	"math"
	"slices"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/host/parallel"
)

// decayStream sets the random streams of the proposals for φ apart from those of the blocks.
const decayStream = math.MaxUint64

// countDecaySteps returns the number of Metropolis steps on each φ in an iteration. With few sites, further steps cost
// next to nothing beside the moves on the sums. With few bands, φ and the noise stand in for each other and slow each
// other down, and a second step pays where most sites share their weights, as on a raster.
func (c *Chain) countDecaySteps() int {
	const fewSites, mostSteps = 1200, 6
	g, least := c.data.graph, 1
	if c.h <= 2*c.q && g.Positions() < 2*g.Sites() {
		least = 2
	}
	return min(max(fewSites/g.Sites(), least), mostSteps)
}

// landingsOf returns the landings of factor k's jumps.
func (c *Chain) landingsOf(k int) landings {
	if c.rotates {
		return c.landings
	}
	return c.landings[k : k+1]
}

// fitLandings adds the present φ to the landings' draws. The first third of the warm-up is left out, as the chain is
// then still on its way.
func (c *Chain) fitLandings() {
	if c.Iteration >= c.model.Warmup || 3*c.Iteration < c.model.Warmup {
		return
	}
	phi := append(c.small.vector[:0], c.Phi...)
	if c.rotates {
		slices.Sort(phi)
	}
	for k, v := range phi {
		c.landings[k].add(math.Log(v))
	}
}

// tuning lists the numbers of factor k's proposals that a chain's state must keep.
func (c *Chain) tuning(k int) [tuningSize]*float64 {
	p, l := &c.proposals[k], &c.landings[k]
	return [...]*float64{&p.step, &l.draws, &l.mean, &l.squares, &p.jumps, &p.successes}
}

const tuningSize = 6

// proposeDecays sets the proposed φ for a step of the given iteration. One outside the prior's bounds gives way
// to the present φ, which is the same as rejecting it.
func (f *passes) proposeDecays(iteration, step int) {
	rng := f.workers[0].rng
	rng.Reset(f.key, uint64(iteration), decayStream-uint64(step))
	lo, hi := math.Log(f.model.Decay[0]), math.Log(f.model.Decay[1])
	for k, phi := range f.Phi {
		x := math.Log(phi)
		if step == 0 {
			x = f.proposals[k].propose(x, lo, hi, f.landingsOf(k), rng)
		} else {
			x = f.proposals[k].wander(x, lo, hi, rng)
		}
		if f.proposed.phi[k] = phi; lo <= x && x <= hi {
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
				c.proposals[k].tune(c.Iteration, chance, widest)
			}
		}
		f.keepAccepted(pool)
	}
	c.fitLandings()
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
	logRatio += c.proposals[k].logHastings(math.Log(c.Phi[k]), math.Log(f.proposed.phi[k]), c.landingsOf(k))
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
