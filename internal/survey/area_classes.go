package survey

import (
	"cmp"
	"math"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// A classReader is one goroutine's handle on a raster of classes that lies over an Area: its mask, or its zones.
type classReader struct {
	*raster.File
	area      *Area
	system    crs.CRS
	projector crs.Projector
	// cells is the raster's grid in the area's metres, if its rows and columns run as the area's do.
	cells *raster.Grid
}

// openClasses opens a raster of classes in the given system, or else in its own, or else in the LiDAR's.
func (a *Area) openClasses(path string, system crs.CRS) (*classReader, error) {
	f, err := raster.Open(path)
	if err != nil {
		return nil, err
	}
	r := &classReader{File: f, area: a, system: cmp.Or(system, crs.CRS(f.Grid.CRS), a.frame.LiDARCRS)}
	if grid := f.Grid; r.system.Equal(a.frame.MapCRS) && grid.Transform[2] == 0 && grid.Transform[4] == 0 {
		grid.CRS = string(r.system)
		r.cells = new(InUnitOf(grid, a.frame.CRS))
	}
	return r, nil
}

// Close closes the file.
func (r *classReader) Close() {
	r.File.Close()
	r.projector.Close()
}

// lines returns the lines between the raster's cells along one axis of the map, in pixels. Of very small cells it
// returns only some. Where the raster is askew to the map, they are those of a lattice that samples it.
func (r *classReader) lines(axis int, from, to float64) (lines []float64) {
	if r == nil {
		return nil
	}
	const mostPerSquare = 6
	square := 1 / float64(r.area.squares)
	origin, step := 0.0, square/3
	if r.cells != nil {
		var first, next [2]float64
		first[0], first[1] = r.area.Grid.Position(r.cells.Place(0, 0))
		next[0], next[1] = r.area.Grid.Position(r.cells.Place(1, 1))
		origin, step = first[axis], math.Abs(next[axis]-first[axis])
		step *= math.Ceil(square/mostPerSquare/step - hair)
	}
	for k := math.Ceil((from - origin) / step); origin+k*step < to; k++ {
		lines = append(lines, origin+k*step)
	}
	return lines
}

// at returns the codes, row by row, where some columns of the map meet some rows. They are NaN off the raster.
func (r *classReader) at(columns, rows []float64) ([]float64, error) {
	columns, columnOf := r.distinct(0, columns)
	rows, rowOf := r.distinct(1, rows)
	x, y := make([]float64, len(columns)*len(rows)), make([]float64, len(columns)*len(rows))
	for i := range x {
		x[i], y[i] = r.area.Grid.Place(columns[i%len(columns)], rows[i/len(columns)])
	}
	if err := r.projector.Project(r.area.frame.CRS, r.system, x, y); err != nil {
		return nil, message.Inputf("%s: %w", r.Path, err)
	}
	r.system.WrapLongitudes(r.Grid.Bounds(), x)
	codes := slices.Repeat([]float64{math.NaN()}, len(x))
	for w, places := range r.Grid.Gather(x, y) {
		read, err := r.ReadCodes(0, w)
		if err != nil {
			return nil, err
		}
		for _, i := range places {
			column, row, _ := r.Grid.Cell(x[i], y[i])
			codes[i] = read[(row-w.Min.Y)*w.Dx()+column-w.Min.X]
		}
	}
	all := make([]float64, 0, len(columnOf)*len(rowOf))
	for _, row := range rowOf {
		for _, column := range columnOf {
			all = append(all, codes[row*len(columns)+column])
		}
	}
	return all, nil
}

// distinct keeps one of those rising positions along an axis that fall in the same cells, and says which stands for each.
func (r *classReader) distinct(axis int, positions []float64) (kept []float64, index []int) {
	last := math.NaN()
	for _, position := range positions {
		own := [2]float64{math.NaN(), math.NaN()}
		if r.cells != nil {
			own[0], own[1] = r.cells.Position(r.area.Grid.Place(position, position))
		}
		if math.Floor(own[axis]) != last {
			kept, last = append(kept, position), math.Floor(own[axis])
		}
		index = append(index, len(kept)-1)
	}
	return kept, index
}
