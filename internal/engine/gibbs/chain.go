package gibbs

import (
	"errors"
	"math"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
	"sfmap/internal/parallel"
)

// A Model holds the priors, and says which coefficients are sampled. Chains may share it.
type Model struct {
	Factors int
	Free    []bool // c × h: the entries of Θ that are sampled. The others keep their starting values

	// Precision is the prior precision of the free entries in each row of Θ; zero is flat.
	Precision []float64
	// LoadingScale, if positive, takes the place of Precision for the loadings:
	// λ_jk ~ N(0, τ_k²) with τ_k² ~ IG(ScaleShape, LoadingScale).
	LoadingScale float64

	// √ψ_j is half-t with NoiseFreedom degrees of freedom and scale NoiseScale, above √Floor[j].
	NoiseScale float64
	Floor      []float64

	Decay  [2]float64 // φ is uniform between these
	Warmup int        // iterations during which the proposals are tuned
}

// The fixed constants of the priors.
const (
	NoiseFreedom = 2
	ScaleShape   = 1
)

// Parameters are all of a chain's unknowns but the factors.
type Parameters struct {
	Theta    []float64 // c × h
	Psi      []float64 // h
	Phi      []float64 // q
	Variance []float64 // q: τ², where it is learned
}

// A Chain is one Markov chain. Its draws depend on its key and starting point alone.
type Chain struct {
	Parameters
	W         kernel.Field
	Iteration int // the number done

	model   *Model
	data    *Data
	c, h, q int
	u       int // the columns of [V A], which the sums cover
	key     uint64
	rng     random.Stream
	step    []float64 // of the random walk on each log φ

	passes  *passes // nil without factors
	sums    *moments
	small   workspace
	rotates bool // whether all loadings are free
	repeats int  // how often an iteration makes the draws and moves that need only the sums
	moves   moveSet
}

// A moveSet switches moves off, so that tests can try each alone.
type moveSet struct{ noDecay, noConjugate, noShear, noScale, noRotation, noNoiseScale bool }

// ErrDiverged is the error of a chain whose parameters are no longer finite.
var ErrDiverged = errors.New("the sampler's parameters are no longer finite numbers")

// NewChain starts a chain at the given parameters, which it takes over, with all factors zero.
func NewChain(model *Model, data *Data, start Parameters, key uint64) *Chain {
	q := model.Factors
	c := &Chain{Parameters: start, model: model, data: data, key: key, rng: random.New(key)}
	c.c, c.h, c.q = data.p+q, data.h, q
	c.u = c.c + data.auxiliaries()
	c.sums, c.small = newMoments(c.u, c.h, q), newWorkspace(c.u, c.h)
	c.step = make([]float64, q)
	for k := range c.step {
		c.step[k] = 0.5
	}
	c.rotates = true
	for _, free := range model.Free[data.p*c.h:] {
		c.rotates = c.rotates && free
	}
	if q > 0 {
		c.W = kernel.NewField(data.graph.Sites(), q)
		c.passes, c.repeats = newPasses(c), c.countRepeats()
	}
	return c
}

// countRepeats returns how often an iteration repeats the draws and moves that need only the sums. Twice is enough
// where no move changes the likelihood. Otherwise each repeat goes a little way along a ridge of the posterior,
// so the repeats get up to a fifth of an iteration's time, judged by rough counts of operations.
func (c *Chain) countRepeats() int {
	const least, most = 2, 50
	if c.rotates && len(c.data.LowNoise) == 0 {
		return least
	}
	g := c.data.graph
	passes := g.Sites()*(80+c.h*c.q/5) + g.Positions()*20
	small := c.h*(c.c*c.c*c.c/3+20*c.c+200) + c.q*(6*c.h*c.c+3*(c.q+1)*c.u*c.u+500) +
		c.data.auxiliaries()*(c.h*c.q*c.q+4*(c.q+1)*c.u*(c.c+c.q)+500)
	return min(max(passes/4/small, least), most)
}

// Step advances the chain by one iteration.
func (c *Chain) Step(pool *parallel.Pool) error {
	c.rng.Reset(c.key, uint64(c.Iteration))
	c.sweep(pool)
	if c.q == 0 {
		c.drawParameters()
	} else {
		c.updateDecays(pool)
		c.passes.summarize(pool)
		for range c.repeats {
			c.drawParameters()
			c.mixFactors()
			c.rescaleNoise()
		}
		c.passes.apply(pool)
	}
	c.Iteration++
	total := 0.0
	for _, part := range c.parts() {
		for _, v := range part {
			total += v
		}
	}
	if math.IsNaN(total) || math.IsInf(total, 0) {
		return ErrDiverged
	}
	return nil
}

func (c *Chain) parts() [5][]float64 {
	return [5][]float64{c.Theta, c.Psi, c.Phi, c.Variance, c.step}
}

// State is all that a chain needs to carry on, bit for bit.
type State struct {
	Iteration int
	Values    []float64 // Θ, ψ, φ, τ² and the proposals' steps
	Field     []float32 // sites × q
}

// State returns a copy of the chain's state.
func (c *Chain) State() State {
	s := State{Iteration: c.Iteration, Field: make([]float32, c.W.Sites*c.q)}
	for _, part := range c.parts() {
		s.Values = append(s.Values, part...)
	}
	for i := range c.W.Sites {
		for k := range c.q {
			s.Field[i*c.q+k] = *c.W.At(i, k)
		}
	}
	return s
}

// Restore puts the chain in a state that one of the same model and data was in.
func (c *Chain) Restore(s State) error {
	size := 0
	for _, part := range c.parts() {
		size += len(part)
	}
	if len(s.Values) != size || len(s.Field) != c.W.Sites*c.q || s.Iteration < 0 {
		return errors.New("the saved chain does not fit this model and data")
	}
	c.Iteration = s.Iteration
	for _, part := range c.parts() {
		s.Values = s.Values[copy(part, s.Values):]
	}
	for i, v := range s.Field {
		*c.W.At(i/c.q, i%c.q) = v
	}
	if c.passes != nil {
		c.passes.stale = true
	}
	return nil
}

// row returns row l of Θ: every band's coefficient on column l of V.
func (c *Chain) row(l int) []float64 { return c.Theta[l*c.h : (l+1)*c.h] }

// free returns which entries of row l of Θ are sampled.
func (c *Chain) free(l int) []bool { return c.model.Free[l*c.h : (l+1)*c.h] }

// precision returns the prior precision of the free entries in row l of Θ.
func (c *Chain) precision(l int) float64 {
	if l >= c.data.p && c.model.LoadingScale > 0 {
		return 1 / c.Variance[l-c.data.p]
	}
	return c.model.Precision[l]
}
