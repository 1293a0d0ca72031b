package pointcloud

import (
	"context"
	"image"

	"sfmap/internal/crs"
	"sfmap/internal/pointcloud/las"
	"sfmap/internal/progress"
	"sfmap/internal/raster"
)

// count makes the waveforms of one batch of blocks.
func (j *job) count(ctx context.Context, keys []image.Point, out *raster.Writer, task progress.Task) error {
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
	for _, s := range j.touching(keys, 0) {
		err := s.each(func(p *las.Points) error {
			if terrain != nil {
				if err := terrain.subtract(p, s.zUnit); err != nil {
					return err
				}
			}
			b.add(p)
			return ctx.Err()
		})
		if err != nil {
			return err
		}
		task.Add(1)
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
		c := cellsOf(key)
		west, east := j.Cell*float64(c.Min.X), j.Cell*float64(c.Max.X)
		areas[i] = crs.Box{west, -j.Cell * float64(c.Max.Y), east, -j.Cell * float64(c.Min.Y)}
	}
	g := newGround(areas)
	for _, s := range j.touching(keys, 1+int(groundStep*(groundReach+2)/j.Cell)) {
		err := s.each(func(p *las.Points) error {
			g.add(p)
			return ctx.Err()
		})
		if err != nil {
			return nil, err
		}
	}
	return g, nil
}

func (j *job) store(b *block, cells image.Rectangle, out *raster.Writer) error {
	n, size := raster.Cells(cells), j.bins.n+1
	values := make([]float32, n*j.bins.n)
	for i := range n {
		at := inBlock(cells.Min.Add(image.Pt(i%cells.Dx(), i/cells.Dx())))
		if returns := j.bins.shares(b.counts[at*size:(at+1)*size], values[i:], n); returns >= j.MinReturns {
			j.result.Cells++
		} else if returns > 0 {
			j.result.Sparse++
		}
	}
	return out.Write(cells.Sub(j.cells.Min), values)
}
