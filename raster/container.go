package raster

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
)

// A part is a file's one grid, or a variable of a container such as netCDF.
type part struct {
	*gdal.Dataset
	variable string // where its bands do not tell
}

// parts opens what may give the file's bands, with the largest grids first.
func (f *File) parts() []part {
	parts := f.subdatasets()
	if f.datasets[0].Driver() == "netCDF" && !strings.HasPrefix(f.name, "NETCDF:") {
		placed := slices.ContainsFunc(parts, func(p part) bool { _, _, ok := gridOf(p.Dataset); return ok })
		if views, usualOrder := f.views(); len(views) > 0 && (!placed || !usualOrder) {
			parts = views
		}
	}
	cells := func(p part) int { w, h, _ := p.Size(); return w * h }
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(cells(b), cells(a)) })
	return parts
}

func fileName(path string) string {
	file, _ := host.SplitLayer(path)
	return file
}

// wants reports whether a variable is the one that the path names, or the path names none.
func (f *File) wants(variable string) bool {
	_, layer := host.SplitLayer(f.Path)
	return layer == "" || layer == variable
}

func (f *File) subdatasets() []part {
	if _, _, n := f.datasets[0].Size(); n > 0 {
		return []part{{Dataset: f.datasets[0]}}
	}
	var parts []part
	listed := f.datasets[0].Metadata("SUBDATASETS")
	for i := 1; i <= min(len(listed)/2, maxBands); i++ {
		name := listed[fmt.Sprintf("SUBDATASET_%d_NAME", i)]
		if !f.wants(name[strings.LastIndex(name, ":")+1:]) {
			continue
		}
		if d, err := gdal.Open(name, gdal.Raster); err == nil { // containers hold other things than grids too
			f.datasets, parts = append(f.datasets, d), append(parts, part{Dataset: d})
		}
	}
	return parts
}

// views opens a netCDF file's variables by the names of their dimensions. GDAL's raster driver needs
// them in the order (..., y, x) and marked with CF's attributes, which files from xarray and R often are not.
func (f *File) views() (parts []part, usualOrder bool) {
	d, err := gdal.Open(f.name, gdal.Multidim, "netCDF")
	if err != nil {
		return nil, true
	}
	f.datasets, usualOrder = append(f.datasets, d), true
	for _, name := range d.Arrays() {
		a := d.Array("/" + name)
		if a == nil {
			continue
		}
		x, y := axis(a, "x", "lon", "longitude", "easting"), axis(a, "y", "lat", "latitude", "northing")
		if x >= 0 && y >= 0 && f.wants(name) {
			if view, err := a.AsRaster(x, y); err == nil {
				f.datasets, parts = append(f.datasets, view), append(parts, part{view, name})
				usualOrder = usualOrder && x == len(a.Shape)-1 && y == x-1
			}
		}
		a.Close()
	}
	return parts, usualOrder
}

func axis(a *gdal.Array, names ...string) int {
	return slices.IndexFunc(a.Dimensions, func(name string) bool { return slices.Contains(names, strings.ToLower(name)) })
}

// bandName names a band of a netCDF file after its variable, and its place along a third dimension.
// It returns "" for other bands.
func (p part) bandName(b storedBand) string {
	items := b.Metadata()
	name := cmp.Or(p.variable, items["NETCDF_VARNAME"])
	if strings.TrimRight(name, "0123456789") == "Band" { // GDAL's stand-in for a name
		name = items["long_name"]
	}
	if strings.HasPrefix(name, "GDAL Band Number") {
		return ""
	}
	if _, _, n := p.Size(); name == "" || n == 1 {
		return name
	}
	var levels []string
	for key, value := range items {
		if strings.HasPrefix(key, "NETCDF_DIM_") || (strings.HasPrefix(key, "DIM_") && strings.HasSuffix(key, "_VALUE")) {
			levels = append(levels, value)
		}
	}
	if len(levels) == 1 {
		return name + "_" + levels[0]
	}
	return fmt.Sprint(name, "_", b.index+1)
}
