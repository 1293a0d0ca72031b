package raster

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"slices"

	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

var nan = float32(math.NaN())

// fillMagnitude is where the fill values of GIS programs (−3.4e38) and netCDF (9.97e36) begin.
const fillMagnitude = 1e36

// Read returns a window of a band, row by row. Bands, columns and rows count from 0.
func (f *File) Read(band int, window image.Rectangle) ([]float32, error) {
	return f.ReadBands(window.Canon(), []int{band}, nil)
}

// ReadBands returns a window, which must lie on the grid, of several bands; nil means all. The result reuses buffer if
// that is large enough.
func (f *File) ReadBands(w Window, bands []int, buffer []float32) ([]float32, error) {
	bands = f.orAll(bands)
	for _, band := range bands {
		if err := f.checkBand(band); err != nil {
			return nil, err
		}
	}
	if !w.In(f.Grid.All()) {
		return nil, fmt.Errorf("%s: the window %v does not lie within its cells, %v", f.Path, w, f.Grid.All())
	}
	cells := Cells(w)
	values := slices.Grow(buffer[:0], cells*len(bands))[:cells*len(bands)]
	if len(values) == 0 {
		return values, nil
	}
	// Bands of one dataset are fetched together, since they may be compressed together.
	for first := 0; first < len(bands); {
		end := first + 1
		for end < len(bands) && f.stored[bands[end]].dataset == f.stored[bands[first]].dataset {
			end++
		}
		if err := f.readTogether(w, bands[first:end], values[first*cells:end*cells]); err != nil {
			return nil, f.unreadable(cmp.Or(f.sourceFault(f.asStored(f.stored[0], w)), err))
		}
		first = end
	}
	return values, nil
}

func (f *File) checkBand(band int) error {
	if band < 0 || band >= len(f.Bands) {
		return fmt.Errorf("%s: has no band %d: its bands count from 0 to %d", f.Path, band, len(f.Bands)-1)
	}
	return nil
}

func (f *File) unreadable(cause error) error {
	if host.IsRemote(f.Path) {
		return message.Inputf("%s: a part of it cannot be fetched (%v). Run the command again, or download the file",
			f.Path, cause)
	}
	return message.Inputf("%s: is damaged, cut short or lacks a part (%v). Copy or export it again", f.Path, cause)
}

// Decoded returns the value that Read gives for a stored number of a band, unless it takes that as missing.
func (f *File) Decoded(band int, stored float64) float32 {
	return f.stored[band].scaled(float32(stored))
}

func (b *storedBand) scaled(v float32) float32 { return float32(float64(v)*b.scale + b.offset) }

func (f *File) orAll(bands []int) []int {
	if bands == nil {
		for i := range f.Bands {
			bands = append(bands, i)
		}
	}
	return bands
}

// asStored turns a window upside down for a south-up band.
func (f *File) asStored(b storedBand, w Window) Window {
	if b.southUp {
		w.Min.Y, w.Max.Y = f.Grid.Height-w.Max.Y, f.Grid.Height-w.Min.Y
	}
	return w
}

func (f *File) readTogether(w Window, bands []int, values []float32) error {
	indices := make([]int, len(bands))
	for k, band := range bands {
		indices[k] = f.stored[band].index
	}
	first := f.stored[bands[0]]
	w = f.asStored(first, w)
	if err := first.dataset.Read(w, indices, values); err != nil {
		return err
	}
	var opacity []float32
	if first.alpha >= 0 {
		opacity = make([]float32, Cells(w))
		if err := first.dataset.Read(w, []int{first.alpha}, opacity); err != nil {
			return err
		}
	}
	for k, band := range bands {
		b, plane := f.stored[band], values[k*Cells(w):(k+1)*Cells(w)]
		if b.masked {
			mask, err := b.ReadMask(w)
			if err != nil {
				return err
			}
			for i, valid := range mask {
				if valid == 0 {
					plane[i] = nan
				}
			}
		}
		for i, v := range opacity {
			if !(v > 0) {
				plane[i] = nan
			}
		}
		f.decode(b, plane)
		if b.southUp {
			flip(plane, w.Dx())
		}
	}
	return nil
}

// signed returns the value of a signed byte that was read as unsigned.
func signed(v float32) float32 {
	if v >= 128 {
		return v - 256
	}
	return v
}

// decode turns stored numbers into values.
func (f *File) decode(b storedBand, plane []float32) {
	if b.signedByte {
		for i, v := range plane {
			plane[i] = signed(v)
		}
	}
	scaled := b.scale != 1 || b.offset != 0
	missing := make([]float32, len(f.Missing))
	for i, v := range f.Missing {
		missing[i] = float32(b.AsStored(float64(v)))
	}
	for i, v := range plane {
		switch {
		case v == b.noData || !(v > -fillMagnitude && v < fillMagnitude):
			plane[i] = nan
		case slices.Contains(missing, v):
			plane[i] = nan
			f.Undeclared++
		case scaled:
			plane[i] = b.scaled(v)
		}
	}
}

func flip[T any](plane []T, width int) {
	slices.Reverse(plane)
	for row := range slices.Chunk(plane, width) {
		slices.Reverse(row)
	}
}

// Unwritten reports whether the file can tell, without reading, that it stores nothing for a window.
func (f *File) Unwritten(w Window) bool {
	written := func(b storedBand) bool { return !b.Unwritten(f.asStored(b, w)) }
	return !slices.ContainsFunc(f.stored, written) && !f.sourcesMeet(f.asStored(f.stored[0], w))
}

// BlockSize returns the width and height of the blocks in which the file stores its cells.
func (f *File) BlockSize() image.Point { return f.stored[0].BlockSize() }
