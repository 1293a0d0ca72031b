package pointcloud

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/formats/las"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// Files expands folders, archives, virtual point clouds and quoted globs, by which more tiles can be named than a
// command line holds.
func Files(arguments []string, rep message.Reporter) (paths []string, err error) {
	for _, argument := range arguments {
		matches := []string{argument}
		if _, err := os.Stat(argument); err != nil {
			if found, _ := filepath.Glob(argument); found != nil {
				matches = found
			}
		}
		for _, match := range matches {
			found := search(match)
			if isVirtual(match) {
				if found.tiles, err = listedTiles(match); err != nil {
					return nil, err
				}
			}
			found.report(match, rep)
			if len(found.tiles) == 0 {
				found.tiles = []string{match}
			}
			paths = append(paths, found.tiles...)
		}
	}
	return paths, nil
}

// contents are the clouds in a folder or an archive.
type contents struct {
	tiles []string
	// Folders and archives with tiles are read only where no tile lies beside them, since they often hold copies of
	// those, with other heights or classes.
	entered, passedOver []string
	unreadable          []string        // clouds in other formats, unfinished downloads, and folders that are closed
	seen                map[string]bool // folders, by their real path, since links may lead in a circle
}

// otherClouds matches the names of files that hold returns, and that a folder does not stand for.
var otherClouds = regexp.MustCompile(`(?i)\.(zlas|e57|bpf|pcd|ply|pts|xyz|la[sz]\.(gz|bz2|7z|part|crdownload))$`)

func search(path string) contents {
	c := contents{seen: map[string]bool{}}
	c.add(path)
	return c
}

// add takes in the tiles of a folder or an archive.
func (c *contents) add(path string) {
	names, inner := c.list(path)
	before := len(c.tiles)
	for _, name := range names {
		if namedAsLAS(name) {
			c.tiles = append(c.tiles, name)
		} else if otherClouds.MatchString(name) {
			c.unreadable = append(c.unreadable, name)
		}
	}
	hasOwn := len(c.tiles) > before
	for _, name := range inner {
		below := contents{seen: c.seen}
		below.add(name)
		c.unreadable = append(c.unreadable, below.unreadable...)
		switch {
		case len(below.tiles) == 0:
		case hasOwn:
			c.passedOver = append(c.passedOver, name)
		default:
			c.tiles, c.entered = append(c.tiles, below.tiles...), append(c.entered, name)
			c.passedOver = append(c.passedOver, below.passedOver...)
		}
	}
}

// list returns the files in a folder or an archive, and the folders and archives in a folder.
func (c *contents) list(path string) (files, inner []string) {
	if !isFolder(path) {
		if vfs.IsArchive(path) {
			return vfs.Members(path), nil
		}
		return nil, nil
	}
	resolved, _ := filepath.EvalSymlinks(path)
	resolved, _ = filepath.Abs(resolved)
	if c.seen[resolved] {
		return nil, nil
	}
	c.seen[resolved] = true
	entries, err := os.ReadDir(path)
	if err != nil {
		c.unreadable = append(c.unreadable, path)
	}
	for _, e := range entries {
		switch name := filepath.Join(path, e.Name()); {
		case strings.HasPrefix(e.Name(), "._"): // macOS adds such a twin of each file on a foreign disk
		case isFolder(name) || vfs.IsArchive(name):
			inner = append(inner, name)
		default:
			files = append(files, name)
		}
	}
	return files, inner
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func (c *contents) report(path string, rep message.Reporter) {
	few := func(names []string) string { return message.Few(len(names), func(i int) string { return names[i] }) }
	if len(c.entered) > 1 {
		rep.Noticef("%s: took the tiles in %s. If some hold copies of others, name only the right ones", path, few(c.entered))
	}
	if len(c.passedOver) > 0 {
		rep.Warnf("%s: the tiles in %s are not read, since they may be copies of the tiles above them. "+
			"If they are not, name them too", path, few(c.passedOver))
	}
	if len(c.unreadable) > 0 {
		rep.Warnf("%s: passed over what cannot be read as LAS or LAZ: %s. Convert, unpack or download it again, "+
			"or name it by itself if it is a table of X, Y and Z", path, few(c.unreadable))
	}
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
