package gibbs

import (
	"math"
	"runtime"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
)

// drawFactors draws the factors given the observed part of Z, then the missing part, and sums V'V, V'Z and diag(Z'Z).
func (c *Chain) drawFactors(pool *parallel.Pool) {
	c.sums.reset(c.data)
	if c.q == 0 {
		c.impute(imputedSums{c.sums.t, c.sums.zz}, c.data.gaps, c.small.vector, c.rng)
		return
	}
	f := c.passes
	f.prepare(pool)
	f.project()
	for b := range f.blocks {
		f.blocks[b].swept.Store(false)
	}
	pool.Do(len(f.blocks)+min(pool.Threads(), len(f.runs)), f.tasks.sweep)
	total := f.blocks[0].cross
	for b := range f.blocks {
		if b > 0 {
			kernel.AddScaled(total, 1, f.blocks[b].cross)
		}
		kernel.AddScaled(c.sums.t, 1, f.blocks[b].imputed.t)
		kernel.AddScaled(c.sums.zz, 1, f.blocks[b].imputed.zz)
	}
	c.sums.addFactors(total, c.data)
}

// project sets the matrices that take a site's data to its factors' full conditional.
func (f *passes) project() {
	p, q, known := f.data.p, f.q, f.data.fixedColumns()
	clear(f.sweep.Projection)
	clear(f.sweep.Precision)
	for j, psi := range f.Psi {
		band := f.sweep.Projection[(known+j)*q:][:q]
		for k := range q {
			band[k] = f.row(p + k)[j] / psi
		}
		for l := range p {
			kernel.AddScaled(f.sweep.Projection[l*q:], -f.row(l)[j], band)
		}
		for k := range q {
			kernel.AddScaled(f.sweep.Precision[k*q:], f.row(p + k)[j], band)
		}
		f.sweep.Noise[known+j] = psi
	}
	f.sweep.Weights, f.sweep.Precise, f.sweep.Overrelaxation = f.current.weights, f.needsPrecision(), f.overrelaxation()
}

// needsPrecision reports whether some band's noise is so small beside its values that float32 would blur it.
func (f *passes) needsPrecision() bool {
	const leastShare = 1.0 / 2000
	for j, psi := range f.Psi {
		if psi*float64(f.data.records) < leastShare*f.data.zz[j] {
			return true
		}
	}
	return false
}

// mostOverrelaxation leaves each sweep enough fresh noise to forget the field's finest detail in a few iterations.
const mostOverrelaxation = 0.85

// overrelaxation returns the share by which the sweep overrelaxes. Where a site's neighbours say much more about its
// factors than its data do, plain draws change the smooth parts of the field only slowly.
func (f *passes) overrelaxation() float64 {
	information := 0.0
	for k, logDet := range f.current.logDet {
		information += f.sweep.Precision[k*f.q+k] * math.Exp(-2*logDet/float64(f.W.Sites))
	}
	return min(bestOverrelaxation(information), mostOverrelaxation)
}

// bestOverrelaxation returns the share that damps all scales of a field fastest (Young 1954), where a site's data
// have the given precision as a multiple of the prior's.
func bestOverrelaxation(information float64) float64 {
	neighbours := 1 / (1 + information) // their share in a site's mean
	return 2/(1+math.Sqrt(1-neighbours*neighbours)) - 1
}

// sweepBlock sweeps the task-th block of the schedule, once the earlier blocks that share a residual with it are done.
// The tasks after the last block finish the proposed weights.
func (f *passes) sweepBlock(task, number int) {
	if task >= len(f.blocks) {
		f.weighRest(task, number)
		return
	}
	b := f.graph.Schedule[task]
	block, sums, w := &f.graph.Blocks[b], &f.blocks[b], &f.workers[number]
	defer sums.swept.Store(true)

	w.rng.Reset(f.key, uint64(f.Iteration), uint64(b))
	size := (block.Batches()*f.q + 1) / 2 * 2 * kernel.Batch
	w.normals = kernel.Resize(w.normals, size)
	kernel.Normals(w.normals, w.rng.Rand)
	gaps := f.data.missingIn(block)
	w.gaps = w.gaps[:0]
	for _, g := range gaps {
		column := int32(f.data.fixedColumns()) + g.band
		w.gaps = append(w.gaps, kernel.Gap{Site: g.site, Column: column, Mean: f.fitted(g.x, int(g.band))})
	}
	for _, earlier := range block.After {
		for !f.blocks[earlier].swept.Load() {
			if !f.weighNext(number) {
				runtime.Gosched()
			}
		}
	}
	sweep := f.sweep
	sweep.Starts, sweep.Gaps, sweep.Normals = block.Starts, w.gaps, w.normals
	sweep.Data = f.data.tiles[block.FirstBatch*sweep.Columns*kernel.Batch:]
	sweep.Run(sums.cross, &w.scratch)

	if len(gaps) > 0 && sums.imputed.t == nil {
		sums.imputed = imputedSums{make([]float64, f.u*f.h), make([]float64, f.h)}
	}
	clear(sums.imputed.t)
	clear(sums.imputed.zz)
	f.impute(sums.imputed, gaps, w.v, w.rng)
}

// imputedSums are the missing entries' shares of V'Z and diag(Z'Z).
type imputedSums struct{ t, zz []float64 }

// impute draws the missing entries and adds them to the sums. v is room for a row of [V A].
func (c *Chain) impute(sums imputedSums, gaps []gap, v []float64, rng random.Stream) {
	for _, g := range gaps {
		copy(v, g.x)
		for k := range c.q {
			v[c.data.p+k] = float64(*c.W.At(int(g.site), k))
		}
		for i := range c.data.auxiliaries() {
			v[c.c+i] = float64(*c.data.auxiliary(int(g.site), i))
		}
		j := int(g.band)
		z := c.fitted(v[:c.c], j) + math.Sqrt(c.Psi[j])*rng.NormFloat64()
		for l, u := range v {
			sums.t[l*c.h+j] += u * z
		}
		sums.zz[j] += z * z
	}
}

// fitted returns band j's mean from the leading columns v of a row of V.
func (c *Chain) fitted(v []float64, j int) float64 {
	mean := 0.0
	for l, u := range v {
		mean += u * c.Theta[l*c.h+j]
	}
	return mean
}
