package gibbs

import (
	"errors"
	"math"
	"slices"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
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
	// HoldNoise is the number of the warm-up's first iterations in which ψ keeps its starting value. Until φ has
	// settled, the noise would take up detail that belongs to the factors, and could lead the chain to a lesser mode.
	HoldNoise int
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

	model     *Model
	data      *Data
	c, h, q   int
	u         int // the columns of [V A], which the sums cover
	key       uint64
	rng       random.Stream
	proposals []decayProposal
	landings  landings

	passes      *passes // nil without factors
	overrelaxer *overrelaxer
	sums        *moments
	small       workspace
	rotates     bool // whether all loadings are free
	repeats     int  // how often an iteration makes the draws and moves that need only the sums
	cycles      int  // of overrelaxation, on average
	moves       moveSet
	decaySteps  int // on each φ in an iteration
}

// A moveSet switches moves off, so that tests can try each alone.
type moveSet struct{ noDecay, noConjugate, noShear, noScale, noRotation, noNoiseScale, noOverrelaxation bool }

// ErrDiverged is the error of a chain whose parameters are no longer finite.
var ErrDiverged = errors.New("the sampler's parameters are no longer finite numbers")

// NewChain starts a chain at the given parameters, which it takes over, with all factors zero.
func NewChain(model *Model, data *Data, start Parameters, key uint64) *Chain {
	q := model.Factors
	c := &Chain{Parameters: start, model: model, data: data, key: key, rng: random.New(key)}
	c.c, c.h, c.q = data.p+q, data.h, q
	c.u = c.c + data.auxiliaries()
	c.sums, c.small = newMoments(c.u, c.h, q), newWorkspace(c.u, c.h)
	c.proposals, c.landings = slices.Repeat([]decayProposal{{step: 0.5}}, q), make(landings, q)
	c.rotates = true
	for _, free := range model.Free[data.p*c.h:] {
		c.rotates = c.rotates && free
	}
	if q > 0 {
		c.W = kernel.NewField(data.graph.Sites(), q)
		c.passes = newPasses(c)
		c.overrelaxer = newOverrelaxer(c)
		c.repeats, c.cycles = c.effort()
		c.decaySteps = c.countDecaySteps()
	}
	return c
}

// effort returns how often an iteration repeats the draws and moves on the sums, and how many cycles of
// overrelaxation it makes on average. Each gets about a twentieth of the time of the passes over the sites, by rough
// counts of operations. The counts depend on the sizes alone, so the draws do not depend on the machine.
func (c *Chain) effort() (repeats, cycles int) {
	g, q, u := c.data.graph, c.q, c.u
	budget := (g.Sites()*(60+q*(20+c.h/4+u)) + g.Positions()*4*q) / 20
	regressions := c.h * (c.c*c.c*c.c/12 + 100)
	repeats = 1
	if !c.rotates {
		// Fixed loadings make the moves change the likelihood, so each goes only a little way.
		repeats = min(max(budget/(regressions+q*(6*c.h*c.c+3*(q+1)*u*u+500)), 2), 50)
	}
	return repeats, min(max(budget/(regressions+q*(u*u*(q+u/8)/2+1000)), 10), 60)
}

// Step advances the chain by one iteration.
func (c *Chain) Step(pool *parallel.Pool) error {
	c.rng.Reset(c.key, uint64(c.Iteration))
	c.drawFactors(pool)
	if c.q == 0 {
		c.drawParameters()
	} else {
		c.updateDecays(pool)
		c.passes.summarize(pool)
		c.passes.move(pool)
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

// updateFromSums makes the draws and moves that need only the sums.
func (c *Chain) updateFromSums() {
	for range c.repeats {
		c.drawParameters()
		c.mixFactors()
		c.rescaleNoise()
	}
	if !c.moves.noOverrelaxation {
		c.overrelaxer.run(c.drawCycles())
	}
}

// drawCycles returns an iteration's number of cycles of overrelaxation. A fixed number could bring some direction full
// circle. A short ridge is best crossed just once, in a few cycles, so with several factors half the iterations make few.
func (c *Chain) drawCycles() int {
	const few = 5
	mean := c.cycles
	if c.q > 1 && c.rng.IntN(2) == 0 {
		mean = min(mean, few)
	}
	return mean/2 + c.rng.IntN(mean+1)
}

func (c *Chain) holdsNoise() bool { return c.Iteration < c.model.HoldNoise }

func (c *Chain) parts() [4][]float64 {
	return [4][]float64{c.Theta, c.Psi, c.Phi, c.Variance}
}

// State is all that a chain needs to carry on, bit for bit.
type State struct {
	Iteration int
	Values    []float64 // Θ, ψ, φ, τ² and the tuning of the proposals for φ
	Field     []float32 // sites × q
}

// State returns a copy of the chain's state.
func (c *Chain) State() State {
	s := State{Iteration: c.Iteration, Field: make([]float32, c.W.Sites*c.q)}
	for _, part := range c.parts() {
		s.Values = append(s.Values, part...)
	}
	for k := range c.proposals {
		for _, v := range c.tuning(k) {
			s.Values = append(s.Values, *v)
		}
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
	size := c.q * tuningSize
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
	for k := range c.proposals {
		for _, v := range c.tuning(k) {
			*v, s.Values = s.Values[0], s.Values[1:]
		}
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
