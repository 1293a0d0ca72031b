package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// checkGeoTIFFTarget refuses, before any work, an output that is no GeoTIFF or that would replace an input.
func checkGeoTIFFTarget(path string, inputs ...string) error {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".tif" && extension != ".tiff" {
		return message.Inputf("%s: the output is a GeoTIFF. Give it a name that ends in .tif", path)
	}
	files := slices.Clone(inputs)
	if _, err := os.Stat(path); err == nil { // a VRT among the inputs may rest on it
		for _, input := range inputs {
			if host.Extension(input) == ".vrt" {
				files = append(files, raster.Files(input)...)
			}
		}
	}
	return host.CheckOutput(path, files...)
}
