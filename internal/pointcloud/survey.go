package pointcloud

import (
	"context"
	"image"
	"math"

	"sfmap/internal/message"
	"sfmap/internal/pointcloud/las"
)

const (
	// blockSide is the side, in cells, of the squares in which returns are counted and the raster is stored.
	blockShift = 5
	blockSide  = 1 << blockShift
	// maxSide bounds the raster's columns and rows.
	maxSide = 1 << 17
	// nearGround is the height in metres within which a return may be from the ground.
	nearGround = 2
	// edgeTolerance keeps a coordinate that lies on an edge, but for rounding, on the side that includes it.
	edgeTolerance = 1e-7
)

// A lattice numbers cells from the CRS's origin, eastward and southward, so that they are the same
// for every tile and every run. As in GDAL, a cell includes its west and north edges.
type lattice struct{ perMetre float64 }

func (l lattice) cell(x, y float64) image.Point {
	return image.Pt(floor(x*l.perMetre+edgeTolerance), floor(edgeTolerance-y*l.perMetre))
}

func floor(v float64) int {
	i := int(v)
	if float64(i) > v {
		i--
	}
	return i
}

func blockOf(cell image.Point) image.Point { return image.Pt(cell.X>>blockShift, cell.Y>>blockShift) }

// A survey is what a first pass finds in a file. A LAS header's own bounds are often stale.
type survey struct {
	cells          image.Rectangle
	blocks         map[image.Point]bool
	tally          heightTally
	ground         int64   // returns of the ground class
	groundDistance float64 // the sum of their |z|
}

// heightTally counts returns by how their z suits a height above the ground.
type heightTally struct{ all, near, below, above int64 }

func (l *heightTally) add(z []float64, top float64) {
	var near, below, above int64
	for _, v := range z {
		near += count(v <= nearGround)
		below += count(v < -nearGround)
		above += count(v >= top)
	}
	l.merge(heightTally{int64(len(z)), near - below, below, above})
}

func (l *heightTally) merge(o heightTally) {
	l.all, l.near, l.below, l.above = l.all+o.all, l.near+o.near, l.below+o.below, l.above+o.above
}

func count(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// offGround reports whether hardly any return is near zero, which is rare under the densest canopy.
func (l heightTally) offGround() bool { return l.near*1000 < l.all }

// outOfRange reports whether, besides, most returns would fall in no bin of their own.
func (l heightTally) outOfRange() bool { return l.offGround() && 2*(l.above+l.below) > l.all }

// groundIsRaised reports whether the ground class lies well away from zero.
func (s *survey) groundIsRaised() bool { return s.groundDistance > nearGround*float64(s.ground) }

func (s *source) explore(ctx context.Context, grid lattice, top float64) error {
	s.blocks = map[image.Point]bool{}
	last := image.Pt(math.MaxInt, 0)
	return s.each(func(p *las.Points) error {
		low, high := image.Pt(math.MaxInt, math.MaxInt), image.Pt(math.MinInt, math.MinInt)
		for i, x := range p.X {
			if !(math.Abs(x)+math.Abs(p.Y[i]) < 1e9) {
				return message.Inputf("%s: a return at x %g, y %g has no place in %s. Remove it, or correct the CRS",
					s.path, x, p.Y[i], s.target.Name())
			}
			cell := grid.cell(x, p.Y[i])
			low, high = image.Pt(min(low.X, cell.X), min(low.Y, cell.Y)), image.Pt(max(high.X, cell.X), max(high.Y, cell.Y))
			if block := blockOf(cell); block != last {
				s.blocks[block], last = true, block
			}
			ground := count(p.Ground[i])
			s.ground += ground
			s.groundDistance += float64(ground) * math.Abs(p.Z[i])
		}
		if len(p.X) > 0 {
			s.cells = s.cells.Union(image.Rectangle{Min: low, Max: high.Add(image.Pt(1, 1))})
		}
		s.tally.add(p.Z, top)
		if err := checkSpan(s.path, s.cells, grid); err != nil {
			return err
		}
		return ctx.Err()
	})
}

func checkSpan(name string, cells image.Rectangle, grid lattice) error {
	if max(cells.Dx(), cells.Dy()) <= maxSide {
		return nil
	}
	size := 1 / grid.perMetre
	return message.Inputf("%s: the returns span %d × %d cells (x %.0f to %.0f, y %.0f to %.0f), "+
		"and a raster may have %d a side. "+
		"Remove stray points, use a larger --cell, or make one raster for each area", name, cells.Dx(), cells.Dy(),
		size*float64(cells.Min.X), size*float64(cells.Max.X), -size*float64(cells.Max.Y), -size*float64(cells.Min.Y), maxSide)
}
