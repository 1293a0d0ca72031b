package main

import (
	"path/filepath"
	"strings"

	"sfmap/internal/host"
	"sfmap/internal/message"
)

func checkGeoTIFFTarget(path string, inputs ...string) error {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".tif" && extension != ".tiff" {
		return message.Inputf("%s: the output is a GeoTIFF. Give it a name that ends in .tif", path)
	}
	return host.CheckOutput(path, inputs...)
}
