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
	step             float64 // of the walk
	jumps, successes float64 // the jumps that were tried in the warm-up, and the sum of their chances

	jumped bool // whether the pending proposal is a jump
}

// A landing is a t distribution that jumps draw from.
type landing struct {
	draws, mean, squares float64 // of log φ: the number seen, their mean, and their sum of squares about it
}

// landings are those that one factor can jump to. Free factors trade places now and then, so they share their
// landings, which are fitted to the least φ, the next least, and so on. A jump picks one in proportion to its density at
// the present φ, which makes it a Gibbs step for their mixture.
type landings []landing

const (
	// targetAcceptance is the best rate for a Bactrian random walk (Yang and Rodríguez 2013).
	targetAcceptance = 0.3
	// A landing has these degrees of freedom, and is fitted to at least this many draws.
	jumpFreedom, leastDraws = 6, 30
	// leastScale keeps a landing proper if φ never moved in the warm-up.
	leastScale = 1e-4
)

// add fits the landing to one more draw.
func (l *landing) add(x float64) {
	deviation := x - l.mean
	l.draws++
	l.mean += deviation / l.draws
	l.squares += deviation * (x - l.mean)
}

func (l *landing) scale() float64 { return max(math.Sqrt(l.squares/l.draws), leastScale) }

// density returns that of the landing at x, up to a constant that all share.
func (l *landing) density(x float64) float64 {
	t := (x - l.mean) / l.scale()
	return math.Pow(jumpFreedom+t*t, -(jumpFreedom+1)/2.0) / l.scale()
}

func (all landings) density(x float64) (sum float64) {
	for i := range all {
		sum += all[i].density(x)
	}
	return sum
}

// jump returns the end of a jump from x.
func (all landings) jump(x float64, rng random.Stream) float64 {
	chosen := 0
	for left := rng.Float64() * all.density(x); chosen < len(all)-1; chosen++ {
		if left -= all[chosen].density(x); left < 0 {
			break
		}
	}
	l := &all[chosen]
	return l.mean + l.scale()*rng.NormFloat64()/math.Sqrt(rng.Gamma(jumpFreedom/2.0, jumpFreedom/2.0))
}

// jumpShare returns the share of the proposals that are jumps. Some are always walks, which find their way anywhere.
func (p *decayProposal) jumpShare(to landings) float64 {
	switch {
	case to[0].draws < leastDraws:
		return 0
	case p.successes >= targetAcceptance*p.jumps:
		return 0.85
	default:
		return 0.25
	}
}

// propose returns the value after x. A jump may leave the bounds lo and hi, and a walk does not.
func (p *decayProposal) propose(x, lo, hi float64, to landings, rng random.Stream) float64 {
	if p.jumped = rng.Float64() < p.jumpShare(to); p.jumped {
		return to.jump(x, rng)
	}
	return fold(x+p.step*rng.Bactrian(), lo, hi)
}

// wander returns a walk from x whose step is drawn anew, from double the tuned one down to a small part of it.
// Where the data say little, a factor can come to stand for something that it never did in the warm-up, and the tuned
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
func (p *decayProposal) logHastings(from, to float64, all landings) float64 {
	if !p.jumped {
		return 0
	}
	return math.Log(all.density(from) / all.density(to))
}

// tune learns from an iteration of the warm-up, whose proposal had the given chance.
func (p *decayProposal) tune(iteration int, chance, widest float64) {
	if p.jumped {
		p.jumps, p.successes = p.jumps+1, p.successes+chance
		return
	}
	gain := 3 * math.Pow(float64(iteration+10), -0.6)
	p.step = min(p.step*math.Exp(gain*(chance-targetAcceptance)), widest)
}
