package pointcloud

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/formats/las"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
)

// Files expands folders, archives and quoted globs, by which more tiles can be named than a command line holds.
func Files(arguments []string) (paths []string) {
	for _, argument := range arguments {
		matches := []string{argument}
		if _, err := os.Stat(argument); err != nil {
			if found, _ := filepath.Glob(argument); found != nil {
				matches = found
			}
		}
		for _, match := range matches {
			if tiles := tilesIn(match); len(tiles) > 0 {
				paths = append(paths, tiles...)
			} else {
				paths = append(paths, match)
			}
		}
	}
	return paths
}

// tilesIn returns the LAS and LAZ files in a folder or an archive.
func tilesIn(path string) (tiles []string) {
	entries, _ := os.ReadDir(path)
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), "._") { // macOS adds such a twin of each file on a foreign disk
			tiles = append(tiles, filepath.Join(path, e.Name()))
		}
	}
	if len(entries) == 0 && vfs.IsArchive(path) {
		tiles = vfs.Members(path)
	}
	return slices.DeleteFunc(tiles, func(tile string) bool { return !namedAsLAS(tile) })
}

func namedAsLAS(path string) bool {
	return slices.Contains([]string{".las", ".laz", ".copc"}, host.Extension(path))
}

// isLAS reports whether a file is named as LAS or LAZ, or starts as they do.
func isLAS(path string) bool {
	if namedAsLAS(path) {
		return true
	}
	file, err := vfs.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(las.Signature))))
	return string(start) == las.Signature
}
