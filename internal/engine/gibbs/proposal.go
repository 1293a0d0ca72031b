package gibbs

import (
	"math"

	"sfmap/internal/engine/random"
)

// A decayProposal proposes one factor's log φ, and is tuned during the warm-up.
//
// It takes a random walk, or jumps to a fresh draw from a t distribution that is fitted to the chain's own draws.
// Where the data say much about φ, most jumps are accepted, and they mix about three times as fast as the best walk.
type decayProposal struct {
	step float64 // of the walk

	draws, mean, squares float64 // of log φ: the number seen, their mean, and their sum of squares about it
	jumps, successes     float64 // the jumps that were tried in the warm-up, and the sum of their chances

	jumped bool // whether the pending proposal is a jump
}

const (
	// targetAcceptance is the best rate for a Bactrian random walk (Yang and Rodríguez 2013).
	targetAcceptance = 0.3
	// The jumps' t distribution has these degrees of freedom, and is fitted to at least this many draws.
	jumpFreedom, leastDraws = 6, 30
)

// tuning lists the numbers that a chain's state must keep.
func (p *decayProposal) tuning() [6]*float64 {
	return [6]*float64{&p.step, &p.draws, &p.mean, &p.squares, &p.jumps, &p.successes}
}

// jumpShare returns the share of the proposals that are jumps. Some are always walks, which find their way anywhere.
func (p *decayProposal) jumpShare() float64 {
	switch {
	case p.draws < leastDraws || !(p.squares > 0):
		return 0
	case p.successes >= targetAcceptance*p.jumps:
		return 0.85
	default:
		return 0.25
	}
}

func (p *decayProposal) scale() float64 { return math.Sqrt(p.squares / p.draws) }

// propose returns the value after x. A jump may leave the bounds lo and hi, and a walk does not.
func (p *decayProposal) propose(x, lo, hi float64, rng random.Stream) float64 {
	if p.jumped = rng.Float64() < p.jumpShare(); p.jumped {
		return p.mean + p.scale()*rng.NormFloat64()/math.Sqrt(rng.Gamma(jumpFreedom/2.0, jumpFreedom/2.0))
	}
	return fold(x+p.step*rng.Bactrian(), lo, hi)
}

// wander returns a walk from x whose step is drawn anew, from the tuned one's double down to a small part of it.
// Where the data say little, a factor can come to stand for something else than it did in the warm-up, and the tuned
// proposals would then all be rejected.
func (p *decayProposal) wander(x, lo, hi float64, rng random.Stream) float64 {
	const logRange = 3
	p.jumped = false
	return fold(x+2*p.step*math.Exp(-logRange*rng.Float64())*rng.Bactrian(), lo, hi)
}

// fold reflects x into [lo, hi], which keeps a symmetric proposal symmetric.
func fold(x, lo, hi float64) float64 {
	return lo + math.Abs(math.Remainder(x-lo, 2*(hi-lo)))
}

// logHastings returns the log of the pending proposal's density backwards over that forwards.
func (p *decayProposal) logHastings(from, to float64) float64 {
	if !p.jumped {
		return 0
	}
	a, b := (from-p.mean)/p.scale(), (to-p.mean)/p.scale()
	return (jumpFreedom + 1) / 2.0 * math.Log((jumpFreedom+b*b)/(jumpFreedom+a*a))
}

// tune learns from an iteration of the warm-up, whose proposal had the given chance and which ended at x.
// The first third of the warm-up is left out of the fit, as the chain is then still on its way.
func (p *decayProposal) tune(iteration, warmup int, x, chance, widest float64) {
	if p.jumped {
		p.jumps, p.successes = p.jumps+1, p.successes+chance
	} else {
		gain := 3 * math.Pow(float64(iteration+10), -0.6)
		p.step = min(p.step*math.Exp(gain*(chance-targetAcceptance)), widest)
	}
	if 3*iteration >= warmup {
		deviation := x - p.mean
		p.draws++
		p.mean += deviation / p.draws
		p.squares += deviation * (x - p.mean)
	}
}
