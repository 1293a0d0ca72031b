package raster

import (
	"image"
	"iter"
	"maps"
	"math"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/vector"
)

// Gather sorts the places that lie on the grid into groups of neighbours, from the first row to the last. It yields
// the small window that holds each group's cells, and the indices of its places.
func (g Grid) Gather(x, y []float64) iter.Seq2[Window, []int32] {
	const side = 256
	type group struct {
		window Window
		places []int32
	}
	groups := map[int]*group{}
	for i := range x {
		column, row, ok := g.Cell(x[i], y[i])
		if !ok {
			continue
		}
		key := row/side*(g.Width/side+1) + column/side
		near := groups[key]
		if near == nil {
			near = &group{}
			groups[key] = near
		}
		near.window = near.window.Union(image.Rect(column, row, column+1, row+1))
		near.places = append(near.places, int32(i))
	}
	return func(yield func(Window, []int32) bool) {
		for _, key := range slices.Sorted(maps.Keys(groups)) {
			if !yield(groups[key].window, groups[key].places) {
				return
			}
		}
	}
}

// Sample returns the values (places × bands) of the cells that hold places given in the file's CRS. No bands means
// all. A place off the grid gets NaN. Only small windows around the places are read.
func (f *File) Sample(x, y []float64, bands []int) (values []float32, err error) {
	count := len(bands)
	if bands == nil {
		count = len(f.Bands)
	}
	values = slices.Repeat([]float32{float32(math.NaN())}, len(x)*count)
	var planes []float32
	for w, places := range f.Grid.Gather(x, y) {
		if planes, err = f.ReadBands(w, bands, planes); err != nil {
			return nil, err
		}
		for _, i := range places {
			column, row, _ := f.Grid.Cell(x[i], y[i])
			cell := (row-w.Min.Y)*w.Dx() + column - w.Min.X
			for b := range count {
				values[int(i)*count+b] = planes[b*Cells(w)+cell]
			}
		}
	}
	return values, nil
}

// At returns a band's value in the cell that holds each point, or NaN off the raster. The points may be in any CRS.
// Where theirs or the raster's is unknown, the two are taken to be the same.
func (f *File) At(band int, points *vector.Points) ([]float32, error) {
	if err := f.checkBand(band); err != nil {
		return nil, err
	}
	system := crs.CRS(f.Grid.CRS)
	x, y := slices.Clone(points.X), slices.Clone(points.Y)
	if err := f.projector.Project(crs.CRS(points.CRS), system, x, y); err != nil {
		return nil, message.Inputf("%s: %w", f.Path, err)
	}
	system.WrapLongitudes(f.Grid.Bounds(), x)
	return f.Sample(x, y, []int{band})
}
