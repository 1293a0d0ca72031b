package gibbs

import (
	"math/bits"
	"sync/atomic"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
)

// passes does the part of an iteration that visits every site. Each block of sites or run of patterns leaves its own
// sums, which are added in order, so that the result does not depend on the number of threads.
type passes struct {
	*Chain
	graph *nngp.Graph

	residuals         kernel.Field // whitened
	current, proposed prior
	stale             bool // whether the priors have to be computed from φ

	// The weights of the proposed prior depend on no other part of an iteration, so they fill the time in which a
	// thread would wait. nextRun is the first run of patterns that no thread has taken.
	nextRun atomic.Int64
	moved   atomic.Bool // whether the moves on the sums are done

	sweep    kernel.Sweep // all that the blocks' sweeps have in common
	matrix   kernel.Field // kernel.Apply's
	accepted []uint       // for each group, the lanes whose proposal was taken

	blocks  []blockSums
	runs    [][]float64 // Σ log 1/√F for each run and factor
	workers []worker

	// The tasks are bound once, as binding allocates.
	tasks struct{ whiten, sweep, weigh, compare, blend, gram, move, apply func(task, worker int) }
}

// A prior is the NNGP at one value of each φ.
type prior struct {
	phi       []float64
	weights   kernel.Field
	logDet    []float64 // ½ log |Q_k|
	quadratic []float64 // w'Q_k w, while φ is updated
}

// blockSums are one block's share of the sufficient statistics.
type blockSums struct {
	swept             atomic.Bool
	cross             []float64 // kernel.Sweep's sums
	imputed           imputedSums
	current, proposed []float64 // w'Q_k w
	gram              []float64 // kernel.Gram's, for each group
}

// A worker is one thread's memory.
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
		p.phi, p.logDet, p.quadratic = make([]float64, c.q), make([]float64, c.q), make([]float64, c.q)
		p.weights = kernel.NewField(f.graph.Positions(), c.q)
	}
	columns, moving := c.data.fixedColumns()+c.h, f.moving()
	f.sweep = kernel.Sweep{
		EdgeStart: f.graph.EdgeStart, Edges: f.graph.Edges, Columns: columns, W: c.W, R: f.residuals,
		Projection: make([]float64, columns*c.q), Precision: make([]float64, c.q*c.q), Noise: make([]float64, columns),
	}
	f.matrix, f.accepted = kernel.NewField(moving, c.q), make([]uint, c.W.Groups())
	f.blocks = make([]blockSums, len(f.graph.Blocks))
	for b := range f.blocks {
		s := &f.blocks[b]
		s.cross, s.current, s.proposed = make([]float64, (columns+c.q)*c.q), make([]float64, c.q), make([]float64, c.q)
		s.gram = make([]float64, c.W.Groups()*moving*(moving+1)/2*c.W.Width)
	}
	for range f.graph.Runs {
		f.runs = append(f.runs, make([]float64, c.q))
	}
	t := &f.tasks
	t.whiten, t.sweep, t.weigh, t.compare = f.whitenBlock, f.sweepBlock, f.weighRest, f.compareBlock
	t.blend, t.gram, t.move, t.apply = f.blendRun, f.gramBlock, f.moveOrWeigh, f.applyBlock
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
		f.nextRun.Store(0)
		pool.Do(min(pool.Threads(), len(f.runs)), f.tasks.weigh)
		f.sumLogDet()
		f.current, f.proposed, f.stale = f.proposed, f.current, false
		f.proposeDecays(f.Iteration, 0)
	}
	pool.Do(len(f.blocks), f.tasks.whiten)
}

// weighNext computes the proposed prior's weights for the next run of patterns. It reports whether there was one.
func (f *passes) weighNext(worker int) bool {
	run := int(f.nextRun.Add(1)) - 1
	if run >= len(f.runs) {
		return false
	}
	f.graph.Runs[run].Weigh(f.proposed.weights, f.runs[run], f.proposed.phi, &f.workers[worker].scratch)
	return true
}

func (f *passes) weighRest(_, worker int) {
	for f.weighNext(worker) {
		continue
	}
}

// sumLogDet completes the proposed prior, once every run has its weights.
func (f *passes) sumLogDet() {
	clear(f.proposed.logDet)
	for _, logs := range f.runs {
		kernel.AddScaled(f.proposed.logDet, 1, logs)
	}
}

// keepAccepted makes the weights of the accepted proposals current. It copies those of the accepted or of the
// rejected, whichever are fewer.
func (f *passes) keepAccepted(pool *parallel.Pool) {
	count := 0
	for _, lanes := range f.accepted {
		count += bits.OnesCount(lanes)
	}
	if 2*count > f.q {
		f.current.weights, f.proposed.weights, count = f.proposed.weights, f.current.weights, f.q-count
		for g := range f.accepted {
			f.accepted[g] ^= 1<<f.W.Used(g) - 1
		}
	}
	if count > 0 {
		pool.Do(len(f.runs), f.tasks.blend)
	}
}

func (f *passes) blendRun(run, _ int) {
	r := &f.graph.Runs[run]
	for g, lanes := range f.accepted {
		if lanes != 0 {
			kernel.Blend(r.WeightsOf(f.current.weights, g), r.WeightsOf(f.proposed.weights, g), f.W.Width, lanes)
		}
	}
}

func (f *passes) whitenBlock(b, _ int) {
	block := &f.graph.Blocks[b]
	kernel.Whiten(f.residuals, f.W, f.current.weights, &f.graph.Parents, block.Lo, block.Hi)
}

func (f *passes) compareBlock(b, worker int) {
	block, sums := &f.graph.Blocks[b], &f.blocks[b]
	kernel.Compare(sums.current, sums.proposed, f.residuals, f.W, f.proposed.weights, &f.graph.Parents,
		block.Lo, block.Hi, &f.workers[worker].scratch)
}

// move makes the draws and moves that need only the sums. That is one thread's work, so the others meanwhile
// start on the weights of the next iteration's proposal.
func (f *passes) move(pool *parallel.Pool) {
	f.proposeDecays(f.Iteration+1, 0)
	f.moved.Store(false)
	pool.Do(min(pool.Threads(), len(f.runs)), f.tasks.move)
}

func (f *passes) moveOrWeigh(task, worker int) {
	if task == 0 {
		defer f.moved.Store(true)
		f.updateFromSums()
		return
	}
	for !f.moved.Load() && f.weighNext(worker) {
		continue
	}
}

// summarize sets each G_k = V'Q_kV, for the moving columns.
func (f *passes) summarize(pool *parallel.Pool) {
	pool.Do(len(f.blocks), f.tasks.gram)
	total := f.blocks[0].gram
	for b := range f.blocks[1:] {
		kernel.AddScaled(total, 1, f.blocks[b+1].gram)
	}
	moving := f.moving()
	for k, gram := range f.sums.g {
		at := k/kernel.Lanes*len(total)/f.W.Groups() + k%kernel.Lanes
		for i := range moving {
			for j := range i + 1 {
				// W has yet to take the scales of the ridge move, which are on the diagonal of the transform.
				a, b := f.column(i), f.column(j)
				v := total[at] * f.sums.transform[a*f.u+a] * f.sums.transform[b*f.u+b]
				gram[a*f.u+b], gram[b*f.u+a] = v, v
				at += f.W.Width
			}
		}
	}
}

func (f *passes) gramBlock(b, w int) {
	block, sums := &f.graph.Blocks[b], f.blocks[b].gram
	for g := range f.W.Groups() {
		kernel.Gram(sums[g*len(sums)/f.W.Groups():], f.data.along, f.W, f.current.weights, g,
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
	pool.Do(len(f.blocks), f.tasks.apply)
}

func (f *passes) applyBlock(b, _ int) {
	kernel.Apply(f.W, f.data.along, f.matrix, f.graph.Blocks[b].Lo, f.graph.Blocks[b].Hi)
}
