package gibbs

// KeepOnly switches off all that follows the sweep but one move, which is then made once.
// The move "jump" is the ridge move again, for a chain on which Jump has been called.
// The move "wander" is the ridge move in several steps.
func (c *Chain) KeepOnly(move string) {
	c.repeats, c.cycles = 1, 2
	if c.decaySteps = 1; move == "wander" {
		c.decaySteps = 4
	}
	c.moves = moveSet{
		noDecay:     move != "ridge" && move != "jump" && move != "wander",
		noConjugate: move != "conjugate", noShear: move != "shear",
		noScale: move != "scale", noRotation: move != "rotation", noNoiseScale: move != "noise",
		noOverrelaxation: move != "overrelaxation",
	}
}

// Jump makes most proposals for log φ jumps, as after a warm-up whose draws had this standard deviation.
// The first factor's had this mean, and each further one's were greater and narrower.
func (c *Chain) Jump(mean, sd float64) {
	for k := range c.proposals {
		c.proposals[k], c.landings[k] = decayProposal{step: 0.5}, landing{leastDraws, mean, leastDraws * sd * sd}
		mean, sd = mean+sd, sd*0.8
	}
}
