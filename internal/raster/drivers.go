package raster

import (
	"slices"

	"sfmap/internal/gdal"
	"sfmap/internal/host"
	"sfmap/internal/message"
)

// An optionalFormat is one that many builds of GDAL leave out.
type optionalFormat struct {
	name       string
	extensions []string
	drivers    []string // any of which serves
	plugin     string   // conda-forge's package
}

var optionalFormats = []optionalFormat{
	{"HDF5", []string{".h5", ".hdf5", ".he5"}, []string{"HDF5"}, "libgdal-hdf5"},
	{"netCDF", []string{".nc", ".nc4"}, []string{"netCDF"}, "libgdal-netcdf"},
	{"JPEG 2000", []string{".jp2"}, []string{"JP2OpenJPEG", "JP2KAK", "JP2ECW"}, "libgdal-jp2openjpeg"},
}

// lackOfDriver explains that a file is in a format which this GDAL cannot read, or returns nil.
func lackOfDriver(path string) error {
	for _, format := range optionalFormats {
		if slices.Contains(format.extensions, host.Extension(path)) && !slices.ContainsFunc(format.drivers, gdal.HasDriver) {
			return message.Inputf("%s: cannot be read, since this GDAL (%s) has no %s driver. Install a GDAL that has one "+
				"(with conda, add the package %s), or convert the file on another machine",
				path, gdal.Version(), format.name, format.plugin)
		}
	}
	return nil
}
