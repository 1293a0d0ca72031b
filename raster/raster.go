// Package raster reads grids of numbers by window or at points, in any format that GDAL knows.
//
// A raster may lie on disk, in a zip or tar archive ("scene.zip/red.tif"), or at an address. However it is stored,
// it is presented alike: each band's scale and offset are applied, a cell that a no-data value, a mask or an
// alpha band marks is NaN, a south-up grid is turned north-up, and the variables of a netCDF file are its bands.
//
// A coordinate reference system (CRS) is a string: well-known text, a code such as "EPSG:32606", or empty where
// it is unknown. Whatever the CRS says about its axes, x is the easting or longitude.
package raster

import (
	"fmt"
	"image"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/raster"
	"sfmap/vector"
)

// A Grid places cells on the ground.
type Grid struct {
	CRS string
	// Transform is GDAL's: x = T[0] + column·T[1] + row·T[2], y = T[3] + column·T[4] + row·T[5].
	Transform     [6]float64
	Width, Height int
}

// A Band describes one layer of a raster. One that has no name of its own is named after the file.
type Band struct {
	Name string
	Unit string
}

// A File is a raster that is open for reading. It belongs to one goroutine at a time.
type File struct {
	Grid  Grid
	Bands []Band

	file      *raster.File
	projector crs.Projector
}

// Open opens a raster. A path such as "cube.nc|layername=height" names one variable of a file.
func Open(path string) (*File, error) {
	file, err := raster.Open(path)
	if err != nil {
		return nil, err
	}
	g := file.Grid
	f := &File{Grid: Grid{CRS: string(g.CRS), Transform: g.Transform, Width: g.Width, Height: g.Height}, file: file}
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
	if err := f.checkBand(band); err != nil {
		return nil, err
	}
	if window = window.Canon(); !window.In(f.file.Grid.All()) {
		return nil, fmt.Errorf("%s: the window %v does not lie within its cells, %v", f.file.Path, window, f.file.Grid.All())
	}
	return f.file.Read(window, []int{band}, nil)
}

// At returns a band's value in the cell that holds each point, or NaN off the raster. The points may be in any CRS.
// Where theirs or the raster's is unknown, the two are taken to be the same.
func (f *File) At(band int, points *vector.Points) ([]float32, error) {
	if err := f.checkBand(band); err != nil {
		return nil, err
	}
	x, y := slices.Clone(points.X), slices.Clone(points.Y)
	if err := f.projector.Project(crs.CRS(points.CRS), f.file.Grid.CRS, x, y); err != nil {
		return nil, message.Inputf("%s: %w", f.file.Path, err)
	}
	f.file.Grid.WrapLongitudes(x)
	return f.file.Sample(x, y, []int{band})
}

func (f *File) checkBand(band int) error {
	if band < 0 || band >= len(f.file.Bands) {
		return fmt.Errorf("%s: has no band %d: its bands count from 0 to %d", f.file.Path, band, len(f.file.Bands)-1)
	}
	return nil
}
