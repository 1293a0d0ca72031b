package raster

import (
	"image"
	"iter"
	"maps"
	"math"
	"slices"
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
	bands = f.orAll(bands)
	values = slices.Repeat([]float32{nan}, len(x)*len(bands))
	var planes []float32
	for w, places := range f.Grid.Gather(x, y) {
		if planes, err = f.Read(w, bands, planes); err != nil {
			return nil, err
		}
		for _, i := range places {
			column, row, _ := f.Grid.Cell(x[i], y[i])
			cell := (row-w.Min.Y)*w.Dx() + column - w.Min.X
			for b := range bands {
				values[int(i)*len(bands)+b] = planes[b*Cells(w)+cell]
			}
		}
	}
	return values, nil
}

// WrapLongitudes brings longitudes into the range of a grid whose own run from 0 to 360. It leaves others alone.
func (g Grid) WrapLongitudes(x []float64) {
	if g.CRS.Geographic() && g.Bounds()[2] > 181 {
		for i := range x {
			x[i] = math.Mod(x[i]+360, 360)
		}
	}
}
