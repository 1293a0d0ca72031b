package pointcloud

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/pointcloud/las"
	"sfmap/internal/vfs"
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

// RefuseAsLiDAR returns an error if the paths, given where waveforms belong, are LAS or LAZ files, or folders or
// archives of them. It spells out the command that makes the waveforms.
func RefuseAsLiDAR(paths ...string) error {
	clouds := slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		return !isLAS(path) && len(tilesIn(path)) == 0
	})
	if len(clouds) == 0 {
		return nil
	}
	first, arguments := clouds[0], shellWord(clouds[0])
	if len(clouds) > 1 {
		first += " and " + message.Count(len(clouds)-1, "more file")
		arguments = shellWords(clouds)
	}
	return message.Inputf("%s: is a point cloud, and the LiDAR must be its waveforms. Make them with: "+
		"sfmap waveforms %s --to waveforms.tif; then give waveforms.tif as the LiDAR", first, arguments)
}

// shellWords names several files for a command line: by a glob if one matches just these, and else one by one.
func shellWords(paths []string) string {
	glob := filepath.Join(filepath.Dir(paths[0]), "*"+filepath.Ext(paths[0]))
	if matches, _ := filepath.Glob(glob); slices.Equal(matches, slices.Sorted(slices.Values(paths))) {
		return shellWord(glob)
	}
	const most = 5
	var words []string
	for _, path := range paths[:min(len(paths), most)] {
		words = append(words, shellWord(path))
	}
	if len(paths) > most {
		words = append(words, "...")
	}
	return strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w./:+,@=-]+$`)

// shellWord quotes a path so that a shell passes it on as it is, and sfmap does not take it for a flag.
func shellWord(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	if plainWord.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
