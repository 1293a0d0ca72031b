package covariates

import (
	"fmt"
	"image"
	"math"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// mostOpenFiles is how many tiles of a mosaic are open at a time.
const mostOpenFiles = 64

// A mosaic is tiles seen as one raster, whose grid continues the first tile's. Where tiles overlap, the first
// one's values stand and the others fill its gaps.
type mosaic struct {
	grid  raster.Grid
	tiles []*tile
	open  []*tile // the one used longest ago first
}

type tile struct {
	*fileReader
	window    raster.Window // of the mosaic: the tile's own cells if it is aligned, and else a window around them
	aligned   bool          // its cells are cells of the mosaic
	projector crs.Projector
}

// joinTiles widens the layer of the first of some files to all of them.
func (l *layer) joinTiles(files []*fileReader) error {
	m, first := &mosaic{}, files[0]
	var all raster.Window // in cells of the first tile
	for _, r := range files {
		t := &tile{fileReader: r}
		var offset image.Point
		offset, t.aligned = first.grid.Offset(r.grid)
		if t.aligned {
			t.window = r.grid.All().Add(offset)
		} else if box, err := r.boundsIn(crs.CRS(first.grid.CRS)); err == nil && !box.Empty() {
			t.window = windowAround(first.grid, box)
		} else {
			return message.Inputf("%s: has no place in the CRS of %s, so the two cannot be tiles. Correct its CRS",
				r.path, first.path)
		}
		m.tiles, all = append(m.tiles, t), all.Union(t.window)
		if r != first {
			r.order, r.rules = bandOrder(first, r), l.rules
			l.Parts = append(l.Parts, partOf(r.path, r.stated))
		}
		r.close()
	}
	for _, t := range m.tiles {
		t.window = t.window.Sub(all.Min)
	}
	m.grid = first.grid.Crop(all)
	l.grid, l.cells = m.grid, m
	l.Description = fmt.Sprintf("%d tiles; %s", len(files), describeGrid(m.grid))
	return nil
}

// windowAround returns the cells that hold a box, on a grid that is continued as far as need be.
func windowAround(g raster.Grid, box crs.Box) (w raster.Window) {
	for corner := range 4 {
		u, v := g.Position(box[corner%2*2], box[1+corner/2*2])
		column, row := int(math.Floor(u)), int(math.Floor(v))
		w = w.Union(image.Rect(column, row, column+1, row+1))
	}
	return w
}

// use notes that a tile is about to be read, and closes another if too many are open.
func (m *mosaic) use(t *tile) {
	m.open = append(slices.DeleteFunc(m.open, func(other *tile) bool { return other == t }), t)
	if len(m.open) > mostOpenFiles {
		m.open[0].close()
		m.open[0].projector.Close()
		m.open = m.open[1:]
	}
}

func (m *mosaic) close() {
	for _, t := range m.tiles {
		t.close()
		t.projector.Close()
	}
}

// read gives a cell that is not a tile's own the value at its centre.
func (m *mosaic) read(w raster.Window, bands []int) ([]float32, []Gap, error) {
	cells := raster.Cells(w)
	values, gaps := slices.Repeat([]float32{nan}, cells*len(bands)), make([]Gap, cells)
	for _, t := range m.tiles {
		shared := t.window.Intersect(w)
		if shared.Empty() {
			continue
		}
		var own []float32
		var ownGaps []Gap
		var err error
		cellStep, bandStep := 1, raster.Cells(shared)
		m.use(t)
		if t.aligned {
			own, ownGaps, err = t.read(shared.Sub(t.window.Min), bands)
		} else {
			x, y := m.grid.Centers(shared)
			own, ownGaps, err = t.sample(crs.CRS(m.grid.CRS), x, y, bands)
			cellStep, bandStep = len(bands), 1
		}
		if err != nil {
			return nil, nil, err
		}
		for i := range raster.Cells(shared) {
			cell := (shared.Min.Y-w.Min.Y+i/shared.Dx())*w.Dx() + shared.Min.X - w.Min.X + i%shared.Dx()
			for k := range bands {
				fillIn(&values[k*cells+cell], own[i*cellStep+k*bandStep])
			}
			if ownGaps != nil {
				gaps[cell] = max(gaps[cell], ownGaps[i])
			}
		}
	}
	return values, gaps, nil
}

// sample returns the bands (places × bands) from the tiles' own cells, so that no value is resampled.
func (m *mosaic) sample(x, y []float64, bands []int) ([]float32, []Gap, error) {
	values, gaps := slices.Repeat([]float32{nan}, len(x)*len(bands)), make([]Gap, len(x))
	cells := make([]image.Point, len(x))
	var all raster.Window
	for i := range x {
		cells[i] = image.Pt(-1, -1)
		if column, row, ok := m.grid.Cell(x[i], y[i]); ok {
			cells[i], all = image.Pt(column, row), all.Union(image.Rect(column, row, column+1, row+1))
		}
	}
	for _, t := range m.tiles {
		var places []int
		var px, py []float64
		for i := 0; i < len(x) && t.window.Overlaps(all); i++ {
			if cells[i].In(t.window) && slices.ContainsFunc(values[i*len(bands):][:len(bands)], isNaN) {
				places, px, py = append(places, i), append(px, x[i]), append(py, y[i])
			}
		}
		if places == nil {
			continue
		}
		m.use(t)
		own, ownGaps, err := t.sample(crs.CRS(m.grid.CRS), px, py, bands)
		if err != nil {
			return nil, nil, err
		}
		for j, i := range places {
			for k := range bands {
				fillIn(&values[i*len(bands)+k], own[j*len(bands)+k])
			}
			gaps[i] = max(gaps[i], ownGaps[j])
		}
	}
	return values, gaps, nil
}

// sample takes places in the mosaic's CRS, and overwrites them.
func (t *tile) sample(system crs.CRS, x, y []float64, bands []int) ([]float32, []Gap, error) {
	if err := t.projector.Project(system, crs.CRS(t.grid.CRS), x, y); err != nil {
		return nil, nil, message.Inputf("%s: %w. Correct its CRS", t.path, err)
	}
	return sampleCells(t.fileReader, t.grid, x, y, bands)
}

func fillIn(value *float32, other float32) {
	if isNaN(*value) {
		*value = other
	}
}
