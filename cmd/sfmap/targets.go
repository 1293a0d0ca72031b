package main

import (
	"os"
	"path/filepath"
	"strings"

	"sfmap/internal/fault"
)

// checkTarget refuses, before any work, an output that is a folder or one of the command's inputs.
func checkTarget(path string, inputs ...string) error {
	target, err := os.Stat(path)
	if err != nil {
		return nil //nolint:nilerr // Nothing is there to lose.
	}
	if target.IsDir() {
		return fault.Inputf("%s: is a folder. Name a file", path)
	}
	for _, input := range inputs {
		if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
			return fault.Inputf("%s: is an input too, and would be lost. Write to another file", path)
		}
	}
	return nil
}

func checkGeoTIFFTarget(path string, inputs ...string) error {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".tif" && extension != ".tiff" {
		return fault.Inputf("%s: the output is a GeoTIFF. Give it a name that ends in .tif", path)
	}
	return checkTarget(path, inputs...)
}
