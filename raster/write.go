package raster

import (
	"fmt"
	"image"

	"sfmap/internal/formats/crs"
	"sfmap/internal/raster"
)

// Write saves a Cloud-Optimized GeoTIFF of 32-bit floats. It asks values for one window after another: each band's
// cells row by row, one band after the other, with NaN where there is no value. The file appears only when it is complete.
func Write(path string, grid Grid, bands []Band, values func(window image.Rectangle) ([]float32, error)) error {
	const windowSide = 256
	system, err := crs.Parse(grid.CRS)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	spec := raster.Spec{Grid: raster.Grid{CRS: system, Transform: grid.Transform, Width: grid.Width, Height: grid.Height}}
	if grid.Width < 1 || grid.Height < 1 || len(bands) == 0 || !(spec.Grid.CellArea() > 0) {
		return fmt.Errorf("%s: a raster needs a band, and cells that have a size", path)
	}
	for _, b := range bands {
		spec.Bands = append(spec.Bands, raster.Band{Name: b.Name, Unit: b.Unit})
	}
	return raster.WriteCOG(path, spec, func(out *raster.Writer) error {
		for _, window := range raster.Tiles(spec.Grid.All(), windowSide, windowSide) {
			cells, err := values(window)
			if err == nil {
				err = out.Write(window, cells)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
