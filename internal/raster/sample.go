package raster

import (
	"image"
	"maps"
	"math"
	"slices"
)

// Sample returns the values (places × bands) of the cells that hold places given in the grid's CRS.
// A place off the grid gets NaN. It asks read only for small windows around the places.
func (g Grid) Sample(x, y []float64, bands int, read func(Window) ([]float32, error)) ([]float32, error) {
	const side = 256
	type group struct {
		window Window
		places []int32
	}
	out := slices.Repeat([]float32{nan}, len(x)*bands)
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
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		w := groups[key].window
		values, err := read(w)
		if err != nil {
			return nil, err
		}
		for _, i := range groups[key].places {
			column, row, _ := g.Cell(x[i], y[i])
			cell := (row-w.Min.Y)*w.Dx() + column - w.Min.X
			for b := range bands {
				out[int(i)*bands+b] = values[b*Cells(w)+cell]
			}
		}
	}
	return out, nil
}

// Sample returns the given bands (nil means all) at places in the file's CRS, as Grid.Sample does.
func (f *File) Sample(x, y []float64, bands []int) ([]float32, error) {
	bands = f.orAll(bands)
	var buffer []float32
	return f.Grid.Sample(x, y, len(bands), func(w Window) (_ []float32, err error) {
		buffer, err = f.Read(w, bands, buffer)
		return buffer, err
	})
}

// WrapLongitudes brings longitudes into the range of a grid whose own run from 0 to 360. It leaves others alone.
func (g Grid) WrapLongitudes(x []float64) {
	if g.CRS.Geographic() && g.Bounds()[2] > 181 {
		for i := range x {
			x[i] = math.Mod(x[i]+360, 360)
		}
	}
}
