package raster

import (
	"cmp"
	"slices"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// An optionalFormat is one that many builds of GDAL leave out.
type optionalFormat struct {
	name       string
	extensions []string
	drivers    []string // any of which serves
	plugin     string   // conda-forge's package
}

var (
	hdf5     = optionalFormat{"HDF5", []string{".h5", ".hdf5", ".he5"}, []string{"HDF5"}, "libgdal-hdf5"}
	netCDF   = optionalFormat{"netCDF", []string{".nc", ".nc4"}, []string{"netCDF"}, "libgdal-netcdf"}
	jpeg2000 = optionalFormat{"JPEG 2000", []string{".jp2"}, []string{"JP2OpenJPEG", "JP2KAK", "JP2ECW"}, "libgdal-jp2openjpeg"}
)

// lackOfDriver explains that a file is in a format which this GDAL cannot read, or returns nil.
func lackOfDriver(path string) error {
	return cmp.Or(hdf5.lacking(path), netCDF.lacking(path), jpeg2000.lacking(path))
}

// lacking is lackOfDriver for one format.
func (f optionalFormat) lacking(path string) error {
	if !slices.Contains(f.extensions, host.Extension(path)) || slices.ContainsFunc(f.drivers, gdal.HasDriver) {
		return nil
	}
	return message.Inputf("%s: cannot be read, since this GDAL (%s) has no %s driver. Install a GDAL that has one "+
		"(with conda, add the package %s), or convert the file on another machine", path, gdal.Version(), f.name, f.plugin)
}
