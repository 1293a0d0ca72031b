package covariates

import (
	"math"
	"slices"

	"sfmap/covariates/internal/smooth"
	"sfmap/internal/raster"
)

// Surroundings returns five numbers for each named covariate at each place (places × names × 5): its Gaussian
// means over 1, 3, 9 and 27 pixels, and its standard deviation over 2. Cells without a value are ignored,
// as are those that blank turns to NaN.
func (s *Stack) Surroundings(x, y []float64, names []string, blank func(name string, cells []float32)) ([]float32, error) {
	const each = smooth.PerBand
	values := slices.Repeat([]float32{float32(math.NaN())}, len(x)*len(names)*each)
	const batch = 1 << 18 // places: bounds the copies made on the way
	for _, l := range s.Layers {
		var bands, columns []int
		for j, name := range names {
			if b := Index(l.Names, name); b >= 0 {
				bands, columns = append(bands, b), append(columns, j)
			}
		}
		if bands == nil {
			continue
		}
		if !slices.Equal(bands, l.smoothed) {
			l.smoother, l.smoothed = smooth.New(l.source(bands, blank), 1, 1), bands
		}
		for lo := 0; lo < len(x); lo += batch {
			hi := min(lo+batch, len(x))
			ownX, ownY := l.Locate(x[lo:hi], y[lo:hi])
			column, row := make([]float64, hi-lo), make([]float64, hi-lo)
			for i := range column {
				column[i], row[i] = l.Grid.Position(ownX[i], ownY[i])
			}
			own, err := l.smoother.At(column, row)
			if err != nil {
				return nil, err
			}
			for i := range column {
				for k, j := range columns {
					copy(values[((lo+i)*len(names)+j)*each:][:each], own[(i*len(bands)+k)*each:])
				}
			}
		}
	}
	return values, nil
}

func (l *Layer) source(bands []int, blank func(name string, cells []float32)) smooth.Source {
	var buffer []float32
	read := func(w raster.Window) (_ []float32, err error) {
		cells := raster.Cells(w)
		if l.file != nil {
			buffer, err = l.file.Read(w, bands, buffer)
		} else {
			var indices []float32
			if indices, _, err = l.scene.Read(w); err == nil {
				buffer = buffer[:0]
				for _, b := range bands {
					buffer = append(buffer, indices[b*cells:][:cells]...)
				}
			}
		}
		if err != nil {
			return nil, err
		}
		for k, b := range bands {
			blank(l.Names[b], buffer[k*cells:][:cells])
		}
		return buffer, nil
	}
	return smooth.Source{Width: l.Grid.Width, Height: l.Grid.Height, Bands: len(bands), Read: read}
}
