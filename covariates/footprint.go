package covariates

import (
	"image"
	"math"
	"slices"

	"sfmap/internal/host/message"
	"sfmap/raster"
)

// FinerThan reports whether the source's cells are averaged over a footprint of so many metres. Cells of
// nearly that size are not: they are taken to be the same size, measured in another projection.
func (s *Source) FinerThan(footprint float64) bool { return s.CellSize < 0.9*footprint }

// cellsIn returns the width and height of a footprint in the layer's cells, or of one cell if that is not finer.
func (l *layer) cellsIn(footprint float64) (width, height float64) {
	if !l.FinerThan(footprint) {
		return 1, 1
	}
	return footprint / l.cellSize[0], footprint / l.cellSize[1]
}

// average returns each band's mean, or commonest class, over the footprints of places (places × bands). A cell counts
// by the share of it inside the footprint, whose sides run along the grid. A place gets a value if its own cell has
// one, or if half of its footprint does.
func (l *layer) average(x, y []float64, bands []int, footprint float64) ([]float32, []Gap, error) {
	const mostCells = 2048 // along a side
	width, height := l.cellsIn(footprint)
	if max(width, height) > mostCells {
		return nil, nil, message.Inputf("%s: a footprint of %.4g m spans %.0f of its cells, and the limit is %d. "+
			"Make a coarser copy with gdalwarp -r average", l.Parts[0].Path, footprint, max(width, height), mostCells)
	}
	values, gaps := slices.Repeat([]float32{nan}, len(x)*len(bands)), make([]Gap, len(x))
	reach := image.Pt(int(math.Ceil(width/2)), int(math.Ceil(height/2)))
	var b box
	for centres, places := range l.grid.Gather(x, y) {
		w := raster.Window{Min: centres.Min.Sub(reach), Max: centres.Max.Add(reach)}.Intersect(l.grid.All())
		planes, cellGaps, err := l.cells.read(w, bands)
		if err != nil {
			return nil, nil, err
		}
		for _, i := range places {
			u, v := l.grid.Position(x[i], y[i])
			column, row, _ := l.grid.Cell(x[i], y[i])
			b.place(u, v, width, height, w)
			own := (row-w.Min.Y)*w.Dx() + column - w.Min.X
			for k, band := range bands {
				plane := planes[k*raster.Cells(w):]
				value, weight := b.summarise(plane, plane[own], l.rules.bands[band].categorical)
				if weight > 0 && (!isNaN(plane[own]) || weight >= width*height/2) {
					values[int(i)*len(bands)+k] = value
				}
			}
			if cellGaps != nil {
				gaps[i] = cellGaps[own]
			}
		}
	}
	return values, gaps, nil
}

// A box is one footprint within a window of cells.
type box struct {
	first, stride int       // the window's index of its first cell, and of the step to the next row
	across, down  []float64 // the share of each of its columns and rows that lies inside it
	classes       []classWeight
}

type classWeight struct {
	class  float32
	weight float64
}

// place centres the box on a position that is counted in cells of the grid.
func (b *box) place(u, v, width, height float64, w raster.Window) {
	var column, row int
	column, b.across = shares(u-width/2, u+width/2, w.Min.X, w.Max.X, b.across[:0])
	row, b.down = shares(v-height/2, v+height/2, w.Min.Y, w.Max.Y, b.down[:0])
	b.first, b.stride = (row-w.Min.Y)*w.Dx()+column-w.Min.X, w.Dx()
}

// shares returns the first of the cells from lo up to hi that an interval meets, and appends how much of each it covers.
func shares(from, to float64, lo, hi int, covered []float64) (int, []float64) {
	const sliver = 1e-6 // what rounding leaves of a cell where the footprint ends on its edge
	first, end := max(lo, int(math.Floor(from+sliver))), min(hi, int(math.Ceil(to-sliver)))
	for cell := first; cell < end; cell++ {
		covered = append(covered, min(to, float64(cell+1))-max(from, float64(cell)))
	}
	return first, covered
}

// summarise returns a plane's mean or commonest class in the box, and the area in cells that has a value.
func (b *box) summarise(plane []float32, own float32, categorical bool) (value float32, weight float64) {
	if categorical {
		return b.commonest(plane, own)
	}
	var sum float64
	for row, down := range b.down {
		var rowSum, rowWeight float64
		for i, v := range plane[b.first+row*b.stride:][:len(b.across)] {
			if !isNaN(v) {
				rowSum, rowWeight = rowSum+b.across[i]*float64(v), rowWeight+b.across[i]
			}
		}
		sum, weight = sum+down*rowSum, weight+down*rowWeight
	}
	return float32(sum / weight), weight
}

// commonest gives a tie to the class of the place's own cell, and else to the lowest.
func (b *box) commonest(plane []float32, own float32) (class float32, weight float64) {
	b.classes = b.classes[:0]
	k := -1
	for row, down := range b.down {
		for i, v := range plane[b.first+row*b.stride:][:len(b.across)] {
			if isNaN(v) {
				continue
			}
			if k < 0 || b.classes[k].class != v {
				k = slices.IndexFunc(b.classes, func(c classWeight) bool { return c.class == v })
				if k < 0 {
					k, b.classes = len(b.classes), append(b.classes, classWeight{class: v})
				}
			}
			b.classes[k].weight += down * b.across[i]
		}
	}
	var most float64
	for _, c := range b.classes {
		most, weight = max(most, c.weight), weight+c.weight
	}
	const tie = 1e-6
	class = nan
	for _, c := range b.classes {
		if c.weight >= most*(1-tie) && (isNaN(class) || c.class == own || (class != own && c.class < class)) {
			class = c.class
		}
	}
	return class, weight
}
