package covariates

import (
	"fmt"
	"math"
	"slices"

	"sfmap/internal/formats/table"
	"sfmap/raster"
	"sfmap/vector"
)

var nan = float32(math.NaN())

func isNaN(v float32) bool { return v != v }

// batch is how many points are sampled at a time, which bounds the copies made on the way.
const batch = 1 << 18

// A Gap says why a point lacks a value.
type Gap uint8

// The reasons. Where several apply to a point, the last in this list is given.
const (
	NoGap  Gap = iota
	NoData     // it lies off a raster, or in a cell without a value
	Fill       // its cell was recognised as fill; see Sampling.KeepFill
	Cloud      // no scene shows its ground
)

// A Sample holds covariates at points.
type Sample struct {
	Names  []string
	Values []float32 // points × names; NaN where there is none
	Gaps   []Gap     // for each point
}

// Row returns the covariates at point i.
func (s *Sample) Row(i int) []float32 { return s.Values[i*len(s.Names) : (i+1)*len(s.Names)] }

// At returns the named covariates at the points, or all of them if none is named.
func (s *Stack) At(points *vector.Points, names ...string) (*Sample, error) {
	if len(names) == 0 {
		names = s.Names()
	}
	if err := s.check(points, names); err != nil {
		return nil, err
	}
	n := len(points.X)
	sample := &Sample{Names: names, Values: make([]float32, n*len(names)), Gaps: make([]Gap, n)}
	for _, l := range s.layers {
		var bands, columns []int
		for j, name := range names {
			if band := l.band(name); band >= 0 {
				bands, columns = append(bands, band), append(columns, j)
			}
		}
		for from := 0; from < n && bands != nil; from += batch {
			x, y, err := l.locate(points, from, min(from+batch, n))
			if err != nil {
				return nil, err
			}
			values, gaps, err := l.sample(x, y, bands, s.footprint)
			if err != nil {
				return nil, err
			}
			for i := range x {
				for k, j := range columns {
					v := values[i*len(bands)+k]
					sample.Row(from + i)[j] = v
					if isNaN(v) {
						sample.Gaps[from+i] = max(sample.Gaps[from+i], gaps[i], NoData)
					}
				}
			}
		}
	}
	return sample, nil
}

func (s *Stack) check(points *vector.Points, names []string) error {
	for _, name := range names {
		if s.SourceOf(name) == nil {
			return fmt.Errorf("there is no covariate %q: choose among %s", name, table.List(s.Names()))
		}
	}
	return checkPoints(points)
}

// sample returns the bands (places × bands) at places in the layer's CRS, and what its reader knows of gaps there.
func (l *layer) sample(x, y []float64, bands []int, footprint float64) ([]float32, []Gap, error) {
	if l.FinerThan(footprint) {
		return l.average(x, y, bands, footprint)
	}
	if m, ok := l.cells.(*mosaic); ok {
		return m.sample(x, y, bands)
	}
	return sampleCells(l.cells, l.grid, x, y, bands)
}

// sampleCells returns the bands (places × bands) and the gaps of the cells that hold the places.
func sampleCells(r cellReader, grid raster.Grid, x, y []float64, bands []int) ([]float32, []Gap, error) {
	values, gaps := slices.Repeat([]float32{nan}, len(x)*len(bands)), make([]Gap, len(x))
	for w, places := range grid.Gather(x, y) {
		planes, cellGaps, err := r.read(w, bands)
		if err != nil {
			return nil, nil, err
		}
		for _, i := range places {
			column, row, _ := grid.Cell(x[i], y[i])
			cell := (row-w.Min.Y)*w.Dx() + column - w.Min.X
			for k := range bands {
				values[int(i)*len(bands)+k] = planes[k*raster.Cells(w)+cell]
			}
			if cellGaps != nil {
				gaps[i] = cellGaps[cell]
			}
		}
	}
	return values, gaps, nil
}
