package raster

import (
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// rasterExtensions tell the rasters in an archive from their sidecars and from the documents that come with them.
var rasterExtensions = strings.Fields(".tif .tiff .img .jp2 .nc .asc .bil .bsq .bip .flt .grd .hgt .rst .sdat")

// rastersIn returns the rasters in an archive. A VRT stands for the files that it is made of.
func rastersIn(archive string) []string {
	var virtual, plain []string
	members := vfs.Members(archive)
	for _, name := range members {
		extension := host.Extension(name)
		hasHeader := extension == ".dat" && slices.Contains(members, name[:len(name)-len(extension)]+".hdr")
		if extension == ".vrt" {
			virtual = append(virtual, name)
		} else if slices.Contains(rasterExtensions, extension) || hasHeader || strings.HasSuffix(name, "/hdr.adf") {
			plain = append(plain, name)
		}
	}
	for _, name := range virtual {
		if d, err := gdal.Open(name, gdal.Raster, "VRT"); err == nil {
			sources := d.Files()
			plain = slices.DeleteFunc(plain, func(other string) bool { return slices.Contains(sources, other) })
			_ = d.Close() // nothing was written
		}
	}
	return append(virtual, plain...)
}

// holdsLayers reports whether an archive has vector layers, which are then what it is taken for.
func holdsLayers(archive string) bool {
	return slices.ContainsFunc(vfs.Members(archive), func(name string) bool {
		return slices.Contains([]string{".shp", ".gpkg", ".geojson", ".fgb", ".gdbtable"}, host.Extension(name))
	})
}

// Unpack returns the paths with each archive of several rasters replaced by those rasters, and each glob within an
// archive by the rasters that it matches.
func Unpack(paths []string) []string {
	var all []string
	for _, path := range paths {
		var members []string
		if vfs.IsArchive(path) {
			members = rastersIn(path)
		}
		if len(members) < 2 {
			members = matchesInArchive(path)
		}
		all = append(all, members...)
	}
	return all
}

// matchesInArchive returns the rasters that a glob such as tiles.zip/2019/*.tif matches, or else the path itself.
func matchesInArchive(glob string) []string {
	archive, pattern := host.SplitArchive(glob)
	if !strings.ContainsAny(pattern, "*?[") || vfs.Check(glob) == nil {
		return []string{glob}
	}
	matches := slices.DeleteFunc(rastersIn(archive), func(name string) bool {
		isMatch, _ := filepath.Match(pattern, strings.TrimPrefix(name, vfs.ArchiveRoot(archive)+"/"))
		return !isMatch
	})
	if len(matches) == 0 {
		return []string{glob}
	}
	return matches
}

// openFile opens a file with GDAL, or else the only raster inside it. It returns the name that GDAL was given too.
func openFile(file string) (*gdal.Dataset, string, error) {
	name := vfs.Name(file)
	d, err := gdal.Open(name, gdal.Raster)
	switch {
	case err == nil:
		return d, name, nil
	case vfs.IsArchive(file):
		if name, err = onlyRasterIn(file); err != nil {
			return nil, "", err
		}
	case host.Extension(file) == ".gz":
		name = "/vsigzip/" + name
	default:
		return nil, "", err
	}
	d, err = gdal.Open(name, gdal.Raster)
	return d, name, err
}

func onlyRasterIn(archive string) (string, error) {
	members := rastersIn(archive)
	inner := func(i int) string { return strings.TrimPrefix(members[i], vfs.ArchiveRoot(archive)+"/") }
	switch len(members) {
	case 0:
		return "", message.Inputf("%s: is damaged, or holds no raster. Unpack it and name the file inside", archive)
	case 1:
		return members[0], nil
	}
	return "", message.Inputf("%s: holds %d rasters (%s), where one is needed. Name it, as in %s/%s",
		archive, len(members), message.Few(len(members), inner), archive, inner(0))
}
