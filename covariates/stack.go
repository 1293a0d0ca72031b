// Package covariates samples rasters and Landsat scenes at places, whatever their grids and CRSs.
package covariates

import (
	"fmt"
	"slices"
	"strings"

	"sfmap/covariates/internal/smooth"
	"sfmap/internal/config"
	"sfmap/internal/crs"
	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/raster"
	"sfmap/internal/records"
	"sfmap/internal/satellite"
	"sfmap/internal/table"
)

// A Stack is the open rasters of a [covariates] section. It belongs to one goroutine at a time.
type Stack struct {
	Names  []string // of all bands, each once
	Layers []*Layer
}

// A Layer is one raster or scene.
type Layer struct {
	Path  string
	Grid  raster.Grid
	Names []string

	file      *raster.File
	scene     *satellite.Scene
	transform *crs.Transform
	smoother  *smooth.Smoother
	smoothed  []int // the bands that the smoother reads
}

// Open opens every raster, then the scene.
func Open(cfg config.Covariates) (*Stack, error) {
	s := &Stack{}
	var faults message.Faults
	for _, path := range cfg.Rasters {
		if f, err := raster.Open(path); faults.Add(err) {
			s.Layers = append(s.Layers, &Layer{Path: path, Grid: f.Grid, Names: f.Names(), file: f})
		}
	}
	if cfg.Landsat != "" {
		if scene, err := satellite.Open(cfg.Landsat); faults.Add(err) {
			s.Layers = append(s.Layers, &Layer{Path: cfg.Landsat, Grid: scene.Grid, Names: satellite.Names, scene: scene})
		}
	}
	if err := faults.Err(); err != nil {
		s.Close()
		return nil, err
	}
	s.name()
	return s, nil
}

// name leads the names that several rasters share with their file's, and numbers any that still repeat.
func (s *Stack) name() {
	for _, l := range s.Layers {
		for j, name := range l.Names {
			shared := slices.ContainsFunc(s.Layers, func(o *Layer) bool { return o != l && Index(o.Names, name) >= 0 })
			if shared && l.file != nil && l.file.Bands[j].Named {
				name = host.Stem(l.Path) + "_" + name
			}
			s.Names = append(s.Names, name)
		}
	}
	s.Names = table.Unique(append([]string{"intercept"}, s.Names...))[1:] // which the model's own term is called
	rest := s.Names
	for _, l := range s.Layers {
		l.Names, rest = rest[:len(l.Names)], rest[len(l.Names):]
	}
}

// Index returns the position of a name, whatever its case, or -1.
func Index(names []string, name string) int {
	return slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
}

// Aim sets the CRS of the places that will be sampled. A raster that states none is taken to be in assumed.
func (s *Stack) Aim(places, assumed crs.CRS, log *message.Log) error {
	var faults message.Faults
	for _, l := range s.Layers {
		system, err := records.Clues{Path: l.Path, Bounds: l.Grid.Bounds(), Stated: l.Grid.CRS, Fallback: assumed}.Choose(log)
		if !faults.Add(err) {
			continue
		}
		l.Grid.CRS = system
		if l.transform, err = crs.NewTransform(places, system); err != nil {
			faults.Add(message.Inputf("%s: %w. Give all inputs a CRS on the Earth, or none", l.Path, err))
		}
	}
	return faults.Err()
}

// Close closes the files.
func (s *Stack) Close() {
	for _, l := range s.Layers {
		if l.file != nil {
			l.file.Close()
		} else {
			l.scene.Close()
		}
		if l.transform != nil {
			l.transform.Close()
		}
	}
}

// Files returns the files on disk behind the layer.
func (l *Layer) Files() []string {
	if l.file != nil {
		return l.file.Files()
	}
	return l.scene.Files()
}

// String describes the layer for people.
func (l *Layer) String() string {
	text := fmt.Sprintf("%s; %d × %d cells; %s", table.List(l.Names), l.Grid.Width, l.Grid.Height, l.Grid.CRS.Name())
	if l.scene != nil {
		text += "; " + l.scene.Description()
	}
	return text
}

// LayerOf returns the layer that holds a band, or nil.
func (s *Stack) LayerOf(name string) *Layer {
	for _, l := range s.Layers {
		if Index(l.Names, name) >= 0 {
			return l
		}
	}
	return nil
}
