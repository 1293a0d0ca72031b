// Package raster reads grids of numbers by window or at points, in any format that GDAL knows.
//
// A raster may lie on disk, in a zip or tar archive ("scene.zip/red.tif"), or at an address. However it is stored,
// it is presented alike: each band's scale and offset are applied, a cell that a no-data value, a mask or an
// alpha band marks is NaN, a south-up grid is turned north-up, and the variables of a netCDF file are its bands.
//
// A window's values run row by row, one band after another.
//
// A coordinate reference system (CRS) is a string: well-known text, a code such as "EPSG:32606", or empty where
// it is unknown. Whatever the CRS says about its axes, x is the easting or longitude.
package raster

import (
	"fmt"
	"image"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/rasterfile"
)

// A Band describes one layer of a raster. One that has no name of its own is named after the file.
type Band struct {
	Name string
	Unit string
}

// A File is a raster that is open for reading. It belongs to one goroutine at a time.
type File struct {
	Grid  Grid
	Bands []Band

	file      *rasterfile.File
	projector crs.Projector
}

// Open opens a raster. A path such as "cube.nc|layername=height" names one variable of a file.
func Open(path string) (*File, error) {
	file, err := rasterfile.Open(path)
	if err != nil {
		return nil, err
	}
	f := &File{Grid: Grid(file.Layout), file: file}
	for _, b := range file.Bands {
		f.Bands = append(f.Bands, Band{Name: b.Name, Unit: b.Unit})
	}
	return f, nil
}

// Close closes the file.
func (f *File) Close() {
	f.file.Close()
	f.projector.Close()
}

// Read returns a window of a band, row by row. Bands, columns and rows count from 0.
func (f *File) Read(band int, window image.Rectangle) ([]float32, error) {
	return f.ReadBands(window.Canon(), []int{band}, nil)
}

// ReadBands returns a window, which must lie on the grid, of several bands; nil means all. The result reuses buffer if
// that is large enough.
func (f *File) ReadBands(window Window, bands []int, buffer []float32) ([]float32, error) {
	for _, band := range bands {
		if err := f.checkBand(band); err != nil {
			return nil, err
		}
	}
	if !window.In(f.Grid.All()) {
		return nil, fmt.Errorf("%s: the window %v does not lie within its cells, %v", f.file.Path, window, f.Grid.All())
	}
	return f.file.Read(window, bands, buffer)
}

// Names returns the names of the bands.
func (f *File) Names() []string {
	names := make([]string, len(f.Bands))
	for i, b := range f.Bands {
		names[i] = b.Name
	}
	return names
}

// Stored tells how the file stores its cells. It is for sfmap's own packages: the result's type is internal, and may change.
func (f *File) Stored() *rasterfile.File { return f.file }

func (f *File) checkBand(band int) error {
	if band < 0 || band >= len(f.file.Bands) {
		return fmt.Errorf("%s: has no band %d: its bands count from 0 to %d", f.file.Path, band, len(f.file.Bands)-1)
	}
	return nil
}
