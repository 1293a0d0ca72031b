package survey

import (
	"fmt"
	"slices"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
)

// A product is a level of GEDI data.
type product struct {
	name string
	// profiles are its measurements, of which the first is the default. Those of level 4 have a single layer.
	profiles []string
}

var products = []product{
	{"L4A", []string{"agbd"}},
	{"L4C", []string{"wsci"}},
	{"L2A", []string{"rh"}},
	{"L2B", []string{"pavd_z", "cover_z", "pai_z"}},
}

var gediUnits = map[string]string{"rh": "m", "pavd_z": "m2/m3", "pai_z": "m2/m2", "agbd": "Mg/ha"}

// A granule is an open GEDI file.
type granule struct {
	*gdal.Dataset
	path  string
	beams []string
}

func openGranule(path string) (*granule, bool) {
	d, err := gdal.Open(vfs.Name(path), gdal.Multidim, "HDF5")
	if err != nil {
		return nil, false
	}
	g := &granule{Dataset: d, path: path}
	g.beams = slices.DeleteFunc(d.Groups(), func(name string) bool { return !strings.HasPrefix(name, "BEAM") })
	if len(g.beams) == 0 {
		g.close()
		return nil, false
	}
	return g, true
}

func (g *granule) close() { _ = g.Close() } // nothing was written

func isGranule(path string) bool {
	if !slices.Contains([]string{".h5", ".hdf5", ".he5", ".hdf"}, host.Extension(path)) {
		return false
	}
	g, ok := openGranule(path)
	if ok {
		g.close()
	}
	return ok
}

// array opens the first of the named variables that a beam has, at its root or under geolocation.
func (g *granule) array(beam string, names ...string) *gdal.Array {
	for _, name := range names {
		for _, group := range []string{"/", "/geolocation/"} {
			if a := g.Array("/" + beam + group + name); a != nil {
				return a
			}
		}
	}
	return nil
}

// variables returns the names of a beam's variables, at its root and under geolocation.
func (g *granule) variables(beam string) []string {
	return distinct(slices.Concat(g.ArraysIn("/"+beam), g.ArraysIn("/"+beam+"/geolocation")))
}

// A layer is one height of a profile.
type layer struct {
	profile string
	index   int
}

// layers returns the granule's product, and all its layers with their names as bands.
func (g *granule) layers() (p product, layers []layer, names []string) {
	for _, beam := range g.beams {
		for _, p := range products {
			for _, profile := range p.profiles {
				a := g.array(beam, profile)
				if a == nil {
					continue
				}
				if len(a.Shape) == 1 {
					layers, names = append(layers, layer{profile, 0}), append(names, profile)
				}
				for i := 0; len(a.Shape) == 2 && i < min(a.Shape[1], 1024); i++ {
					layers, names = append(layers, layer{profile, i}), append(names, fmt.Sprint(profile, i))
				}
				a.Close()
			}
			if len(layers) > 0 {
				return p, layers, names
			}
		}
	}
	return product{}, nil, nil
}

func closeArray(a *gdal.Array) {
	if a != nil {
		a.Close()
	}
}
