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
