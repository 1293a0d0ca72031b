package raster

import (
	"fmt"
	"math"
)

// Preview returns the first band of a map that sfmap wrote, reduced to about the given number of cells at most.
// No-data is NaN.
func (f *File) Preview(cells int) (values []float32, width, height int, err error) {
	shrink := min(1, math.Sqrt(float64(cells)/float64(Cells(f.Grid.All()))))
	width, height = max(1, int(shrink*float64(f.Grid.Width))), max(1, int(shrink*float64(f.Grid.Height)))
	if values, err = f.stored[0].ReadReduced(width, height); err != nil {
		return nil, 0, 0, fmt.Errorf("%s: %w", f.Path, err)
	}
	f.decode(f.stored[0], values)
	return values, width, height, nil
}
