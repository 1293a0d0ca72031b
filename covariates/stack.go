package covariates

import (
	"maps"
	"slices"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/raster"
	"sfmap/vector"
)

// Options say what to open.
type Options struct {
	Rasters []string // an archive stands for the rasters in it
	Scenes  []string // of one family of satellites; each pixel gets the median of its clear looks
	CRS     string   // of the rasters that state none; if it is empty, they are taken to be in that of the points

	// Around holds points that span the area of interest, such as its corners. It is there that tiles are told from
	// other rasters, and fill from values. If it is nil, the rasters count whole.
	Around *vector.Points
	// Mosaic says whether rasters with like bands are tiles of one image. If it is nil, their extents and values decide.
	Mosaic *bool
}

// A Stack is a set of open rasters and scenes. It belongs to one goroutine at a time.
type Stack struct {
	Sources []Source // the rasters in their order, then the scenes

	layers    []*layer // as Sources
	footprint float64
}

// A Source describes one raster, one mosaic of tiles, or the composite of the scenes.
type Source struct {
	Parts       []Part // its one file, or its tiles
	Covariates  []Covariate
	CellSize    float64 // metres on the ground; for an oblong cell, the side of a square of its area
	Description string  // for people
	// Notices are choices that were made for the user, and Warnings what the user should look into.
	Notices, Warnings []string
}

// A Part is one file of a Source.
type Part struct {
	Path string
	Grid raster.Grid // its CRS is empty if the file states none
}

// A Covariate describes one band.
type Covariate struct {
	// Name is the band's own, or else its file's. One that several sources share is led by the file's.
	Name string
	// Classified says that the file shows the values to be classes, by names or by a colour table.
	Classified bool
	ClassNames map[int]string
}

// Open opens the rasters and the scenes. Its error lists all that cannot be read.
func Open(opt Options) (*Stack, error) {
	assumed, err := crs.Parse(opt.CRS)
	if err != nil {
		return nil, err
	}
	area, err := newArea(opt.Around)
	if err != nil {
		return nil, err
	}
	s := &Stack{}
	var faults message.Faults
	s.layers, err = openRasters(opt, assumed, area)
	faults.Add(err)
	if len(opt.Scenes) > 0 {
		if scenes, err := openScenes(opt.Scenes, assumed, area); faults.Add(err) {
			s.layers = append(s.layers, scenes)
		}
	}
	if err := faults.Err(); err != nil {
		s.Close()
		return nil, err
	}
	s.describe(area)
	return s, nil
}

// describe settles the covariates' names, and fills in Sources.
func (s *Stack) describe(area area) {
	names := []string{"intercept"} // which the model's own term is called
	for _, l := range s.layers {
		for band, c := range l.Covariates {
			sharedWith := func(other *layer) bool { return other != l && other.band(c.Name) >= 0 }
			if slices.ContainsFunc(s.layers, sharedWith) && l.ownNames[band] {
				c.Name = host.Stem(l.Parts[0].Path) + "_" + c.Name
			}
			names = append(names, c.Name)
		}
	}
	names = table.Unique(names)[1:]
	for _, l := range s.layers {
		own := names[:len(l.Covariates)]
		for band, name := range own {
			l.Covariates[band].Name = name
		}
		l.measureCells(area)
		l.Description = table.List(own) + "; " + l.Description
		s.Sources, names = append(s.Sources, l.Source), names[len(own):]
	}
	s.SetSampling(Sampling{})
}

// Names returns the names of all the covariates.
func (s *Stack) Names() []string {
	var names []string
	for _, l := range s.layers {
		for _, c := range l.Covariates {
			names = append(names, c.Name)
		}
	}
	return names
}

// SourceOf returns the source of a covariate, or nil if there is none of that name. Case does not count in names.
func (s *Stack) SourceOf(name string) *Source {
	for i, l := range s.layers {
		if l.band(name) >= 0 {
			return &s.Sources[i]
		}
	}
	return nil
}

// Close closes the files.
func (s *Stack) Close() {
	for _, l := range s.layers {
		l.cells.close()
		l.projector.Close()
	}
}

// Sampling says how the cells of the rasters become values at points. With the zero value, a point takes the
// value of the cell that holds it.
type Sampling struct {
	// Footprint is the side, in metres, of the square around a point over which a finer raster is averaged.
	Footprint float64
	// Categorical names the covariates whose values are classes. They take the commonest class in the footprint.
	Categorical []string

	// Missing holds, for a covariate's name, further numbers that stand for no value, before or after its band's scale.
	Missing map[string][]float64
	// Ranges holds, for a covariate's name, its least and greatest ordinary values. The usual codes for no value,
	// such as -999 and 65535, are missing where they lie far outside.
	Ranges map[string][2]float32
	// KeepFill takes as values the cells that are otherwise recognised as fill: those that hold one number, such as 0,
	// in all bands of a raster that has no no-data value, where that number is unlike the raster's other values.
	KeepFill bool
}

// SetSampling sets how values are taken from then on.
func (s *Stack) SetSampling(sampling Sampling) {
	s.footprint = sampling.Footprint
	for _, l := range s.layers {
		l.smoother, l.rules.keepFill, l.rules.bands = nil, sampling.KeepFill, nil
		for _, c := range l.Covariates {
			rule := bandRule{ordinary: named(sampling.Ranges, c.Name, anyOrdinary), missing: named(sampling.Missing, c.Name, nil)}
			isNamed := func(n string) bool { return strings.EqualFold(n, c.Name) }
			rule.categorical = slices.ContainsFunc(sampling.Categorical, isNamed)
			l.rules.bands = append(l.rules.bands, rule)
		}
	}
}

// named returns a covariate's entry in a map, whatever the case of its key.
func named[T any](entries map[string]T, name string, otherwise T) T {
	if entry, ok := entries[name]; ok {
		return entry
	}
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		if strings.EqualFold(key, name) {
			return entries[key]
		}
	}
	return otherwise
}
