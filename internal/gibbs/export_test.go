package gibbs

// KeepOnly switches off every move but the one named. The sweep and the conjugate draws always run.
func (c *Chain) KeepOnly(move string) {
	c.moves = moveSet{noRanges: move != "ridge", noShear: move != "shear", noScale: move != "scale",
		noRotation: move != "rotation", noRelease: move != "release"}
}
