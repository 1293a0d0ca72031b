package gibbs

import (
	"sync/atomic"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/numeric"
	"sfmap/internal/engine/random"
	"sfmap/internal/parallel"
)

// passes does the part of an iteration that visits every site. Each block of sites or run of patterns leaves its own
// sums, which are added in order, so that the result does not depend on the number of threads.
type passes struct {
	*Chain
	graph *nngp.Graph

	residuals         kernel.Field // whitened
	current, proposed prior
	stale             bool // whether current has to be computed from φ

	projection, likelihood, noise []float64    // kernel.Sweep's Projection, Precision and Noise
	matrix                        kernel.Field // kernel.Apply's
	accepted                      []uint       // for each group, the lanes whose proposal was taken

	blocks  []blockSums
	runs    [][]float64 // Σ log 1/√F for each run and factor
	workers []worker

	// The tasks are bound once, as binding allocates.
	sweepTask, weighTask, whitenTask, compareTask, blendTask, gramTask, applyTask func(task, worker int)
}

// A prior is the NNGP at one value of each φ.
type prior struct {
	phi     []float64
	weights kernel.Field
	logDet  []float64 // ½ log |Q_k|
}

type blockSums struct {
	swept             atomic.Bool
	cross             []float64 // kernel.Sweep's sums
	imputed           imputedSums
	current, proposed []float64 // w'Q_k w
	gram              []float64 // kernel.Gram's, for each group
}

type worker struct {
	scratch kernel.Scratch
	rng     random.Stream
	normals []float32
	gaps    []kernel.Gap
	v       []float64
}

func newPasses(c *Chain) *passes {
	f := &passes{Chain: c, graph: c.data.graph, stale: true}
	f.residuals = kernel.NewField(f.graph.Sites(), c.q)
	for _, p := range []*prior{&f.current, &f.proposed} {
		*p = prior{make([]float64, c.q), kernel.NewField(f.graph.Positions(), c.q), make([]float64, c.q)}
	}
	columns, moving := c.data.fixedColumns()+c.h, f.moving()
	f.projection, f.likelihood, f.noise = make([]float64, columns*c.q), make([]float64, c.q*c.q), make([]float64, columns)
	f.matrix, f.accepted = kernel.NewField(moving, c.q), make([]uint, kernel.Groups(c.q))
	f.blocks = make([]blockSums, len(f.graph.Blocks))
	for b := range f.blocks {
		s := &f.blocks[b]
		s.cross, s.current, s.proposed = make([]float64, (columns+c.q+1)*c.q), make([]float64, c.q), make([]float64, c.q)
		s.gram = make([]float64, kernel.Groups(c.q)*moving*(moving+1)/2*kernel.Lanes)
	}
	for range f.graph.Runs {
		f.runs = append(f.runs, make([]float64, c.q))
	}
	f.sweepTask, f.weighTask, f.whitenTask, f.compareTask = f.sweepBlock, f.weighGroup, f.whitenBlock, f.compareBlock
	f.blendTask, f.gramTask, f.applyTask = f.blendGroup, f.gramBlock, f.applyBlock
	return f
}

// moving returns the number of columns of [V A] that the moves mix: the intercept, the directions and the factors.
func (f *passes) moving() int { return 1 + f.data.along.Count + f.q }

// column returns the place in [V A] of the i-th moving column.
func (f *passes) column(i int) int {
	switch shear := f.data.Shear; {
	case i == 0:
		return 0
	case i <= len(shear):
		return shear[i-1]
	case i <= f.data.along.Count:
		return f.c + i - 1 - len(shear)
	default:
		return f.data.p + i - 1 - f.data.along.Count
	}
}

// prepare brings the weights and residuals up to date with φ and W.
func (f *passes) prepare(pool *parallel.Pool) {
	for len(f.workers) < pool.Threads() {
		f.workers = append(f.workers, worker{rng: random.New(), v: make([]float64, f.u)})
	}
	if f.stale {
		copy(f.proposed.phi, f.Phi)
		f.weigh(pool)
		f.current, f.proposed, f.stale = f.proposed, f.current, false
	}
	pool.Do(len(f.blocks), f.whitenTask)
}

// weigh computes the proposed prior from its φ.
func (f *passes) weigh(pool *parallel.Pool) {
	pool.Do(len(f.runs), f.weighTask)
	clear(f.proposed.logDet)
	for _, logs := range f.runs {
		numeric.AddScaled(f.proposed.logDet, 1, logs)
	}
}

// weightsOf returns one group's weights for one run.
func (f *passes) weightsOf(p *prior, g, run int) []float32 {
	r, size := &f.graph.Runs[run], (f.graph.Parents.M+1)*kernel.Lanes
	return p.weights.Group(g)[r.First*size:][:len(r.Counts)*size]
}

func (f *passes) weighGroup(run, w int) {
	for g := range kernel.Groups(f.q) {
		phi := [kernel.Lanes]float64{1, 1, 1, 1, 1, 1, 1, 1}
		lanes := copy(phi[:], f.proposed.phi[g*kernel.Lanes:])
		weights, patterns := f.weightsOf(&f.proposed, g, run), &f.graph.Runs[run].Patterns
		logs := kernel.Weights(weights, patterns, &phi, lanes, &f.workers[w].scratch)
		copy(f.runs[run][g*kernel.Lanes:], logs[:])
	}
}

func (f *passes) blendGroup(run, _ int) {
	for g, lanes := range f.accepted {
		if lanes != 0 {
			kernel.Blend(f.weightsOf(&f.current, g, run), f.weightsOf(&f.proposed, g, run), lanes)
		}
	}
}

func (f *passes) whiten(squares []float64, p *prior, b int) {
	block := &f.graph.Blocks[b]
	for g := range kernel.Groups(f.q) {
		sums := kernel.Whiten(f.residuals, f.W, g, p.weights.Group(g), &f.graph.Parents, block.Lo, block.Hi)
		copy(squares[g*kernel.Lanes:], sums[:])
	}
}

func (f *passes) whitenBlock(b, _ int) { f.whiten(f.blocks[b].current, &f.current, b) }

func (f *passes) compareBlock(b, _ int) { f.whiten(f.blocks[b].proposed, &f.proposed, b) }

// summarize sets each G_k = V'Q_kV, for the moving columns.
func (f *passes) summarize(pool *parallel.Pool) {
	pool.Do(len(f.blocks), f.gramTask)
	total := f.blocks[0].gram
	for b := range f.blocks[1:] {
		numeric.AddScaled(total, 1, f.blocks[b+1].gram)
	}
	moving := f.moving()
	for k, gram := range f.sums.g {
		at := k/kernel.Lanes*len(total)/kernel.Groups(f.q) + k%kernel.Lanes
		for i := range moving {
			for j := range i + 1 {
				// W has yet to take the scales of the ridge move, which are on the diagonal of the transform.
				a, b := f.column(i), f.column(j)
				v := total[at] * f.sums.transform[a*f.u+a] * f.sums.transform[b*f.u+b]
				gram[a*f.u+b], gram[b*f.u+a] = v, v
				at += kernel.Lanes
			}
		}
	}
}

func (f *passes) gramBlock(b, w int) {
	block, sums := &f.graph.Blocks[b], f.blocks[b].gram
	for g := range kernel.Groups(f.q) {
		kernel.Gram(sums[g*len(sums)/kernel.Groups(f.q):], f.data.along, f.W, g, f.current.weights.Group(g),
			&f.graph.Parents, block.Lo, block.Hi, &f.workers[w].scratch)
	}
}

// apply makes the iteration's moves on W itself.
func (f *passes) apply(pool *parallel.Pool) {
	for k := range f.q {
		for i := range f.moving() {
			*f.matrix.At(i, k) = float32(f.sums.transform[(f.data.p+k)*f.u+f.column(i)])
		}
	}
	pool.Do(len(f.blocks), f.applyTask)
}

func (f *passes) applyBlock(b, _ int) {
	kernel.Apply(f.W, f.data.along, f.matrix, f.graph.Blocks[b].Lo, f.graph.Blocks[b].Hi)
}
