package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/host"
	"sfmap/internal/input"
	"sfmap/internal/message"
)

// checkTarget refuses, before any work, an output that is a folder or one of the command's inputs.
func checkTarget(path string, inputs ...string) error {
	target, err := os.Stat(path)
	if err != nil {
		return nil //nolint:nilerr // Nothing is there to lose.
	}
	if target.IsDir() {
		return message.Inputf("%s: is a folder. Name a file", path)
	}
	for _, input := range inputs {
		if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
			return message.Inputf("%s: is an input too, and would be lost. Write to another file", path)
		}
	}
	return nil
}

// checkStudyTarget is checkTarget for a command that reads a study's files and one more.
func checkStudyTarget(path string, cfg *config.Config, also string) error {
	files, _ := input.Files(cfg) // one that is absent cannot be lost
	return checkTarget(path, slices.Concat(files.LiDAR, files.Plots, files.Covariates, files.Mask, []string{host.OnDisk(also)})...)
}

func checkGeoTIFFTarget(path string, inputs ...string) error {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".tif" && extension != ".tiff" {
		return message.Inputf("%s: the output is a GeoTIFF. Give it a name that ends in .tif", path)
	}
	return checkTarget(path, inputs...)
}
