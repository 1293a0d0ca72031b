package gibbs

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/random"
)

// A Metropolis step from a standard normal draw must leave it standard normal, however unlike it the landings are.
func TestJumpsAmongLandingsKeepTheirTarget(t *testing.T) {
	to := landings{{leastDraws, -1, leastDraws}, {leastDraws, 1, leastDraws * 0.04}}
	p, rng := decayProposal{step: 0.5}, random.New(1)
	var changes [2][]float64 // of x, and of its square
	for range 50_000 {
		from := rng.NormFloat64()
		x := p.propose(from, -50, 50, to, rng)
		if (from*from-x*x)/2+p.logHastings(from, x, to) < -rng.ExpFloat64() {
			x = from
		}
		changes[0], changes[1] = append(changes[0], x-from), append(changes[1], x*x-from*from)
	}
	for k, change := range changes {
		mean, sd := stat.MeanStdDev(change, nil)
		if z := mean / stat.StdErr(sd, float64(len(change))); !(math.Abs(z) < 4) {
			t.Errorf("moment %d changed by %.3g on average: z = %.1f", k+1, mean, z)
		}
	}
}
