package gibbs

// KeepOnly switches off all that follows the sweep but one move, which is then made once.
func (c *Chain) KeepOnly(move string) {
	c.repeats, c.moves = 1, moveSet{noDecay: move != "ridge", noConjugate: move != "conjugate", noShear: move != "shear",
		noScale: move != "scale", noRotation: move != "rotation", noNoiseScale: move != "noise"}
}
