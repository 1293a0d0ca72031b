package covariates

import (
	"slices"

	"sfmap/raster"
	"sfmap/vector"
)

// A Term is a covariate, or the indicator of one of its classes, which is 1 in that class and 0 in the others.
type Term struct {
	Name    string
	IsClass bool
	Class   float32
}

// A plane is a Term of one layer.
type plane struct {
	Term
	band int
}

// Surroundings returns five numbers for each term at each point (points × terms × 5): its Gaussian means with a
// sigma of 1, 3, 9 and 27 pixels, and its Gaussian-weighted standard deviation with a sigma of 2. A pixel is the
// covariate's cell, or the footprint if that is larger. Cells without a value are ignored, and a number is NaN only
// where none has a value within about four sigmas.
func (s *Stack) Surroundings(points *vector.Points, terms ...Term) ([]float32, error) {
	const each = scalesPerBand
	var names []string
	for _, term := range terms {
		names = append(names, term.Name)
	}
	if err := s.check(points, names); err != nil {
		return nil, err
	}
	n := len(points.X)
	values := make([]float32, n*len(terms)*each)
	for _, l := range s.layers {
		var planes []plane
		var columns []int
		for j, term := range terms {
			if band := l.band(term.Name); band >= 0 {
				planes, columns = append(planes, plane{term, band}), append(columns, j)
			}
		}
		for from := 0; from < n && planes != nil; from += batch {
			x, y, err := l.locate(points, from, min(from+batch, n))
			if err != nil {
				return nil, err
			}
			own, err := l.surroundings(x, y, planes, s.footprint)
			if err != nil {
				return nil, err
			}
			for i := range x {
				for k, j := range columns {
					copy(values[((from+i)*len(terms)+j)*each:][:each], own[(i*len(planes)+k)*each:])
				}
			}
		}
	}
	return values, nil
}

// surroundings takes places in the layer's CRS, and overwrites them.
func (l *layer) surroundings(x, y []float64, planes []plane, footprint float64) ([]float32, error) {
	if l.smoother == nil || !slices.Equal(planes, l.smoothed) {
		width, height := l.cellsIn(footprint)
		source := planeSource{Width: l.grid.Width, Height: l.grid.Height, Bands: len(planes), Read: l.planeReader(planes)}
		l.smoother, l.smoothed = newSmoother(source, width, height), planes
	}
	for i := range x {
		x[i], y[i] = l.grid.Position(x[i], y[i])
	}
	return l.smoother.At(x, y)
}

// planeReader returns a function that reads windows of the planes. It reads a band once for all its classes.
func (l *layer) planeReader(planes []plane) func(raster.Window) ([]float32, error) {
	var bands []int
	for _, p := range planes {
		if !slices.Contains(bands, p.band) {
			bands = append(bands, p.band)
		}
	}
	var values []float32
	return func(w raster.Window) ([]float32, error) {
		read, _, err := l.cells.read(w, bands)
		if err != nil {
			return nil, err
		}
		cells := raster.Cells(w)
		values = values[:0]
		for k, p := range planes {
			values = append(values, read[slices.Index(bands, p.band)*cells:][:cells]...)
			for i := k * cells; p.IsClass && i < len(values); i++ {
				if values[i] == p.Class {
					values[i] = 1
				} else if !isNaN(values[i]) {
					values[i] = 0
				}
			}
		}
		return values, nil
	}
}
