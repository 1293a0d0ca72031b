// Package geweke serves the tests that prove the samplers exact, by Geweke's (2004) joint distribution.
//
// Unknowns drawn from the prior are a draw from the posterior of the data simulated from them, and an exact
// sampler leaves that so. Any statistic then has the same mean before and after some steps. Replicates
// are independent, so the test needs no estimate of autocorrelation.
package geweke

import (
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp/gibbs"
)

// Replicates returns quick, times the factor in SFMAP_EXACT if that is set.
func Replicates(quick int) int {
	factor, _ := strconv.Atoi(os.Getenv("SFMAP_EXACT"))
	return quick * max(factor, 1)
}

// A Problem is a model with proper priors, and the places of its records.
type Problem struct {
	Model *gibbs.Model
	Graph *nngp.Graph // nil without factors
	Site  []int32
	Fixed []float64 // Θ's entries that are not free
}

// FromPrior puts a draw from the prior in a chain's place, at an iteration after warm-up whose random stream is new.
func (p *Problem) FromPrior(c *gibbs.Chain, rng random.Stream) {
	m, h := p.Model, len(c.Psi)
	for k := range c.Variance {
		c.Variance[k] = 1 / rng.Gamma(gibbs.ScaleShape, m.LoadingScale)
	}
	for i, free := range m.Free {
		if c.Theta[i] = p.Fixed[i]; free {
			c.Theta[i] = rng.NormFloat64() / math.Sqrt(p.precision(c, i/h))
		}
	}
	for j := range c.Psi {
		for c.Psi[j] = 0; c.Psi[j] < m.Floor[j]; {
			t := rng.NormFloat64() / math.Sqrt(rng.Gamma(gibbs.NoiseFreedom/2.0, gibbs.NoiseFreedom/2.0))
			c.Psi[j] = m.NoiseScale * m.NoiseScale * t * t
		}
	}
	for k := range c.Phi {
		c.Phi[k] = m.Decay[0] + (m.Decay[1]-m.Decay[0])*rng.Float64()
		w := mat.NewVecDense(c.W.Sites, nil)
		for i := range c.W.Sites {
			w.SetVec(i, rng.NormFloat64())
		}
		if err := w.SolveVec(Whitener(p.Graph, c.Phi[k]), w); err != nil {
			panic(err)
		}
		for i := range c.W.Sites {
			*c.W.At(i, k) = float32(w.AtVec(i))
		}
	}
	c.Iteration = max(c.Iteration+1, m.Warmup)
	if err := c.Restore(c.State()); err != nil {
		panic(err)
	}
}

// precision returns the prior precision in a row of Θ.
func (p *Problem) precision(c *gibbs.Chain, row int) float64 {
	if k := row - len(p.Model.Precision) + p.Model.Factors; k >= 0 && p.Model.LoadingScale > 0 {
		return 1 / c.Variance[k]
	}
	return p.Model.Precision[row]
}

// Mean returns a record's mean in outcome j, given its covariates.
func (p *Problem) Mean(c *gibbs.Chain, record int, x []float64, j int) float64 {
	h, mean := len(c.Psi), 0.0
	for l, v := range x {
		mean += v * c.Theta[l*h+j]
	}
	for k := range c.Phi {
		mean += float64(*c.W.At(int(p.Site[record]), k)) * c.Theta[(len(x)+k)*h+j]
	}
	return mean
}

// Statistics returns light-tailed functions of a chain's unknowns and the records x and z, by name.
func (p *Problem) Statistics(c *gibbs.Chain, x, z [][]float64) map[string]float64 {
	s := map[string]float64{}
	set := func(v float64, name string, index ...int) { s[fmt.Sprint(name, index)] = v }
	h, energy := len(c.Psi), 0.0 // the sum of squares of all that is standard normal
	for i, v := range c.Theta {
		if p.Model.Free[i] {
			energy += v * v * p.precision(c, i/h)
			set(math.Tanh(v), "theta", i/h, i%h)
			set(math.Log1p(v*v), "theta²", i/h, i%h)
		}
	}
	for j, psi := range c.Psi {
		squares := 0.0
		for r := range z {
			if e := z[r][j] - p.Mean(c, r, x[r], j); !math.IsNaN(e) {
				squares += e * e / psi
			}
		}
		energy += squares
		set(math.Log(psi), "psi", j)
		set(math.Pow(p.Model.Floor[j]/psi, 8), "psi near its floor", j)
		set(math.Log1p(squares), "misfit", j)
	}
	for k, v := range c.Variance {
		set(math.Log(v), "tau", k)
	}
	var fields [][]float64
	for k, phi := range c.Phi {
		w := make([]float64, c.W.Sites)
		for i := range w {
			w[i] = float64(*c.W.At(i, k))
		}
		var white mat.VecDense
		white.MulVec(Whitener(p.Graph, phi), mat.NewVecDense(len(w), w))
		energy += mat.Dot(&white, &white)
		set(math.Log(phi), "phi", k)
		set(math.Log(mat.Dot(&white, &white)), "roughness", k)
		set(math.Abs(math.Log(mat.Dot(&white, &white)/float64(len(w)))), "spread of roughness", k)
		set(math.Log(floats.Dot(w, w)), "w²", k)
		set(math.Abs(stat.Mean(w, nil)), "mean w", k)
		set(math.Log(phi)*math.Log(floats.Dot(w, w)/mat.Dot(&white, &white)), "phi × smoothness", k)
		for l, other := range fields {
			set(math.Log1p(math.Abs(floats.Dot(w, other))), "w·w", k, l)
		}
		fields = append(fields, w)
	}
	set(energy, "energy")
	return s
}

// Changes collects each statistic's change over the replicates.
type Changes map[string][]float64

// Add enters one replicate.
func (c Changes) Add(before, after map[string]float64) {
	for name, v := range before {
		c[name] = append(c[name], after[name]-v)
	}
}

// limit is the z-score that an exact sampler passes in 1,000 statistics, 99 times in 100.
const limit = 4.4

// Failures describes the statistics whose mean changed. It is a failure too if no statistic ever moved,
// or, where all is set, if any one did not.
func (c Changes) Failures(all bool) []string {
	const rounding = 1e-4
	var failures, still []string
	for _, name := range slices.Sorted(maps.Keys(c)) {
		mean, sd := stat.MeanStdDev(c[name], nil)
		if math.Abs(mean)+sd < rounding {
			still = append(still, name+" never moved")
		} else if z := mean / sd * math.Sqrt(float64(len(c[name]))); !(math.Abs(z) < limit) {
			failures = append(failures, fmt.Sprintf("%s changed by %.3g on average: z = %.1f", name, mean, z))
		}
	}
	if all || len(still) == len(c) {
		return append(failures, still...)
	}
	return failures
}
