package pointcloud

import (
	"cmp"
	"context"
	"image"
	"maps"
	"math"
	"slices"
	"sync"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/las"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// A surface turns altitudes into heights. The unit of the file's own z is zUnit metres.
// Several goroutines may use it at once.
type surface interface {
	subtract(p *las.Points, zUnit float64) error
}

// batches cuts the occupied blocks into groups that fit in memory. It takes them square by square,
// so that few parts straddle two groups.
func (j *job) batches() [][]image.Point {
	occupied := map[image.Point]bool{}
	for _, s := range j.sources {
		maps.Copy(occupied, s.blocks)
	}
	bytes := float64(4 * blockSide * blockSide * (j.bins.n + 1))
	if j.Heights == Ground {
		patches := j.Cell*blockSide/(groundStep*patchSide) + 1 // along a block
		bytes += patchBytes * patches * patches
	}
	size := max(1, int(float64(cmp.Or(j.Memory, 256<<20))/bytes))
	side, origin := int(math.Sqrt(float64(size))), blockOf(j.cells.Min)
	keys := slices.SortedFunc(maps.Keys(occupied), func(a, b image.Point) int {
		return cmp.Or((a.Y-origin.Y)/side-(b.Y-origin.Y)/side, a.X-b.X, a.Y-b.Y)
	})
	return slices.Collect(slices.Chunk(keys, size))
}

// touching returns the parts whose returns come within a margin of cells of any of the blocks.
func (j *job) touching(keys []image.Point, margin int) (parts []*part) {
	var all image.Rectangle
	for _, key := range keys {
		all = all.Union(cellsOf(key))
	}
	for _, s := range j.sources {
		for _, p := range s.parts {
			reach := p.cells.Inset(-margin)
			touches := func(key image.Point) bool { return cellsOf(key).Overlaps(reach) }
			if !p.cells.Empty() && all.Overlaps(reach) && slices.ContainsFunc(keys, touches) {
				parts = append(parts, p)
			}
		}
	}
	return parts
}

// count makes the waveforms of one batch of blocks. Parts are read in parallel, and counted one run at a time.
func (j *job) count(ctx context.Context, keys []image.Point, out *raster.Writer, task message.Task) error {
	terrain, err := j.terrain(ctx, keys)
	if err != nil {
		return err
	}
	b := &batch{grid: j.grid, bins: j.bins, blocks: map[image.Point]*block{}}
	for _, key := range keys {
		b.blocks[key] = &block{counts: make([]uint32, blockSide*blockSide*(j.bins.n+1))}
	}
	for _, p := range j.plots {
		b.attach(p)
	}
	var lock sync.Mutex
	err = j.read(ctx, pass{parts: j.touching(keys, 0), task: task, visit: func(r run) error {
		r.dropRepeats()
		j.clip(r)
		if s := r.part.source; s.useHeight {
			copy(r.Z, r.Height)
		} else if terrain != nil {
			if err := terrain.subtract(r.Points, s.zUnit); err != nil {
				return err
			}
			if s.lacksGround {
				j.blankBeyondGround(r)
			}
		}
		lock.Lock()
		defer lock.Unlock()
		b.add(r.Points)
		return nil
	}})
	if err != nil {
		return err
	}
	j.tally.merge(b.tally)
	j.result.NoGround += b.noGround
	for _, key := range keys {
		if err := j.store(b.blocks[key], cellsOf(key).Intersect(j.cells), out); err != nil {
			return err
		}
	}
	return nil
}

// terrain returns what the blocks' heights are measured from, or nil where z is the height.
func (j *job) terrain(ctx context.Context, keys []image.Point) (surface, error) {
	if j.dem != nil {
		return j.dem, nil
	}
	if j.Heights != Ground {
		return nil, nil
	}
	areas := make([]crs.Box, len(keys))
	for i, key := range keys {
		areas[i] = j.grid.box(cellsOf(key))
	}
	g := newGround(areas)
	var lock sync.Mutex
	return g, j.read(ctx, pass{parts: j.touching(keys, 1+int(groundMargin/j.Cell)), visit: func(r run) error {
		r.dropRepeats()
		lock.Lock()
		defer lock.Unlock()
		g.add(r.Points)
		return nil
	}})
}

// store writes the waveforms of those cells of a block that the raster has.
func (j *job) store(b *block, cells image.Rectangle, out *raster.Writer) error {
	n, size := raster.Cells(cells), j.bins.n+1
	values := make([]float32, n*j.bins.n)
	for i := range n {
		at := inBlock(cells.Min.Add(image.Pt(i%cells.Dx(), i/cells.Dx())))
		counts := b.counts[at*size : (at+1)*size]
		if returns := j.bins.shares(counts, values[i:], n); returns >= j.MinReturns {
			j.result.Cells++
			j.floors.add(counts, returns, j.bins)
		} else if returns > 0 {
			j.result.Sparse++
		}
	}
	return out.Write(cells.Sub(j.cells.Min), values)
}
