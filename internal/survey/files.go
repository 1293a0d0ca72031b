package survey

import (
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/formats/satellite"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// Inputs lists the files on disk that each part of a study is read from, with their sidecars and a VRT's sources.
type Inputs struct {
	LiDAR, Plots, Covariates, Mask []string
	Remote                         bool     // some input is an address, and so is not among those
	Addresses                      []string // of the LiDAR, the plots and the covariates
}

// Files lists a configuration's inputs. It reads only headers, and refuses only files that are not there.
func Files(cfg *config.Config) (Inputs, error) {
	var in Inputs
	var faults message.Faults
	list := func(paths ...string) []string {
		var files []string
		for _, path := range paths {
			if host.IsRemote(path) {
				in.Remote, in.Addresses = true, append(in.Addresses, path)
			} else if path != "" && faults.Add(host.CheckInput(path)) {
				files = append(files, behind(path)...)
			}
		}
		return distinct(files)
	}
	in.LiDAR = append(list(cfg.LiDAR.Paths...), list(cfg.LiDAR.PlotWaveforms)...)
	if cfg.Plots != nil && !cfg.Borrows() {
		in.Plots = list(cfg.Plots.Path)
	}
	in.Covariates = list(cfg.Covariates.Rasters...)
	scenes := cfg.Covariates.AllScenes()
	for _, year := range cfg.Covariates.ByYear {
		in.LiDAR = distinct(append(in.LiDAR, list(year.PlotWaveforms)...))
		in.Covariates, scenes = append(in.Covariates, list(year.Rasters...)...), slices.Concat(scenes, year.Scenes)
	}
	if len(scenes) > 0 {
		in.Remote = in.Remote || slices.ContainsFunc(scenes, host.IsRemote)
		if files, err := satellite.Files(scenes...); faults.Add(err) {
			for _, file := range files {
				if host.IsRemote(file) {
					in.Addresses = append(in.Addresses, file)
				} else {
					in.Covariates = append(in.Covariates, file)
				}
			}
		}
	}
	if host.IsRemote(cfg.Map.Mask) {
		in.Remote = true
	} else {
		in.Mask = list(cfg.Map.Mask)
	}
	return in, faults.Err()
}

func behind(path string) []string {
	return append(host.WithSidecars(path), raster.Files(path)...)
}
