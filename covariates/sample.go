package covariates

import (
	"math"
	"slices"

	"sfmap/internal/raster"
	"sfmap/internal/satellite"
)

// Sample returns the named covariates (places × names) from the cells that hold the places, and which
// places lie under cloud or its shadow. Where there is no value, or no raster has the name, it gives NaN.
func (s *Stack) Sample(x, y []float64, names []string) (values []float32, cloudy []bool, err error) {
	values, cloudy = slices.Repeat([]float32{float32(math.NaN())}, len(x)*len(names)), make([]bool, len(x))
	const batch = 1 << 18 // places: bounds the copies made on the way
	for lo := 0; lo < len(x); lo += batch {
		hi := min(lo+batch, len(x))
		for _, l := range s.Layers {
			if err := l.sample(x[lo:hi], y[lo:hi], names, values[lo*len(names):hi*len(names)], cloudy[lo:hi]); err != nil {
				return nil, nil, err
			}
		}
	}
	return values, cloudy, nil
}

func (l *Layer) sample(x, y []float64, names []string, values []float32, cloudy []bool) (err error) {
	var bands, columns []int
	for j, name := range names {
		if b := Index(l.Names, name); b >= 0 {
			bands, columns = append(bands, b), append(columns, j)
		}
	}
	if bands == nil {
		return nil
	}
	x, y = l.Locate(x, y)
	var own []float32
	if l.file != nil {
		own, err = l.file.Sample(x, y, bands)
	} else {
		own, err = l.sampleScene(x, y, bands, cloudy)
	}
	if err != nil {
		return err
	}
	for i := range x {
		for k, j := range columns {
			values[i*len(names)+j] = own[i*len(bands)+k]
		}
	}
	return nil
}

// Locate returns places in the layer's own CRS.
func (l *Layer) Locate(x, y []float64) (ownX, ownY []float64) {
	if l.transform.Identity() {
		return x, y
	}
	x, y = slices.Clone(x), slices.Clone(y)
	l.transform.Apply(x, y)
	if l.Grid.CRS.Geographic() && l.Grid.Bounds()[2] > 181 { // its longitudes run from 0 to 360
		for i := range x {
			x[i] = math.Mod(x[i]+360, 360)
		}
	}
	return x, y
}

func (l *Layer) sampleScene(x, y []float64, bands []int, cloudy []bool) ([]float32, error) {
	planes := len(satellite.Names) + 1 // the sky rides along as one more
	all, err := l.Grid.Sample(x, y, planes, func(w raster.Window) ([]float32, error) {
		indices, sky, err := l.scene.Read(w)
		for _, kind := range sky {
			indices = append(indices, float32(kind))
		}
		return indices, err
	})
	if err != nil {
		return nil, err
	}
	var values []float32
	for i := range x {
		place := all[i*planes : (i+1)*planes]
		cloudy[i] = place[planes-1] == float32(satellite.Cloud)
		for _, b := range bands {
			values = append(values, place[b])
		}
	}
	return values, nil
}
