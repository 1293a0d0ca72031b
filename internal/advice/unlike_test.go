package advice

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPlotsAreUnlikeTheAreaOnlyByMoreThanChance(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	row := func(height float64) []float32 {
		return []float32{float32(max(rng.NormFloat64()-1, 0)), float32(math.Exp(height + 0.1*rng.NormFloat64()))}
	}
	alarms := func(shift float64, together int) (count int) {
		for range 100 {
			var sites, plots [][]float32
			var clusters []int
			for range 300 {
				sites = append(sites, row(rng.NormFloat64()))
			}
			for cluster := range 100 / together {
				for k, height := 0, shift+rng.NormFloat64(); k < together; k++ {
					plots, clusters = append(plots, row(height)), append(clusters, cluster)
				}
			}
			worst, found := FindImbalance(plots, sites, clusters)
			if found &&
				(shift == 0 || worst.Band == 1 && worst.Plots > worst.Area) {
				count++
			}
		}
		return count
	}
	if scattered, clustered, tall := alarms(0, 1), alarms(0, 4), alarms(0.6, 1); scattered > 3 || clustered > 4 || tall < 90 {
		t.Errorf("of 100 it warns of %d scattered, %d clustered and %d tall surveys", scattered, clustered,
			tall)
	}
}
