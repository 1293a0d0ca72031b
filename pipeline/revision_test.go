package pipeline

import (
	"os"
	"testing"
)

// Longer chains would carry on from the stored checkpoints, if those were this sampler's.
func TestChainsOfTheFirstReleaseAreNeverResumed(t *testing.T) {
	longer := []string{"model.preset=linear", "mcmc.iterations=40"}
	old, fresh := newStand(t), newStand(t)
	must(t, os.RemoveAll(fresh.path("out")))
	if !old.run(longer...).sampled() {
		t.Fatal("the chains were not sampled")
	}
	fresh.run(longer...)
	if old.read("out/draws/chain-1.csv") != fresh.read("out/draws/chain-1.csv") {
		t.Error("the draws depend on the chains that release 0.1.0 left")
	}
}
