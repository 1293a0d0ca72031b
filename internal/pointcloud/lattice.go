package pointcloud

import (
	"image"

	"sfmap/internal/formats/crs"
)

const (
	// blockSide is the side, in cells, of the squares in which returns are counted and the raster is stored.
	blockShift = 5
	blockSide  = 1 << blockShift
	// edgeTolerance keeps a coordinate that lies on an edge, but for rounding, on the side that includes it.
	edgeTolerance = 1e-7
	// farthest bounds the coordinates of a return, in metres.
	farthest = 1e9
)

// A lattice numbers cells from the CRS's origin, eastward and southward, so that they are the same
// for every tile and every run. As in GDAL, a cell includes its west and north edges.
type lattice struct{ size, perMetre float64 }

func newLattice(size float64) lattice { return lattice{size, 1 / size} }

func (l lattice) cell(x, y float64) image.Point {
	return image.Pt(floor(x*l.perMetre+edgeTolerance), floor(edgeTolerance-y*l.perMetre))
}

// cover returns the cells in which the points of a box lie.
func (l lattice) cover(b crs.Box) image.Rectangle {
	if b.Empty() {
		return image.Rectangle{}
	}
	return image.Rectangle{Min: l.cell(b[0], b[3]), Max: l.cell(b[2], b[1]).Add(image.Pt(1, 1))}
}

// box returns the area of some cells.
func (l lattice) box(cells image.Rectangle) crs.Box {
	return crs.Box{
		l.size * float64(cells.Min.X), l.size * float64(-cells.Max.Y),
		l.size * float64(cells.Max.X), l.size * float64(-cells.Min.Y),
	}
}

func floor(v float64) int {
	i := int(v)
	if float64(i) > v {
		i--
	}
	return i
}

func blockOf(cell image.Point) image.Point { return image.Pt(cell.X>>blockShift, cell.Y>>blockShift) }

func cellsOf(block image.Point) image.Rectangle {
	return image.Rectangle{Min: block.Mul(blockSide), Max: block.Add(image.Pt(1, 1)).Mul(blockSide)}
}
