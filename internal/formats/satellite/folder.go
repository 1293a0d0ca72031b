package satellite

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/formats/vfs"
	"sfmap/internal/host/message"
)

// maxMetadata bounds a metadata file. The largest real ones, of a Sentinel-2 granule, have about 600 KB.
const maxMetadata = 4 << 20

// A folder lists a directory on disk, on a server, or within an archive that GDAL reads in place.
type folder struct {
	path           string   // within an archive, the top is "."
	archive        *archive // nil outside one
	remote         bool     // it is on a server, and lists only the files that were asked for
	query          string   // what follows a file's name in its address
	files, folders []string // sorted names, without hidden ones
}

func openFolder(dir string) (*folder, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, message.Inputf("%s: cannot be read (%w). Check its permissions", dir, errors.Unwrap(err))
	}
	f := &folder{path: dir}
	for _, e := range entries {
		isFolder := e.IsDir()
		if e.Type()&os.ModeSymlink != 0 {
			target, err := os.Stat(filepath.Join(dir, e.Name()))
			isFolder = err == nil && target.IsDir()
		}
		f.add(e.Name(), isFolder)
	}
	return f, nil
}

func (f *folder) add(name string, isFolder bool) {
	list := &f.files
	if isFolder {
		list = &f.folders
	}
	hidden := strings.HasPrefix(name, ".") || name == "__MACOSX"
	if at, known := slices.BinarySearch(*list, name); !hidden && !known {
		*list = slices.Insert(*list, at, name)
	}
}

// enter lists one of the folder's folders.
func (f *folder) enter(name string) (*folder, error) {
	if f.archive != nil {
		return f.archive.folder(path.Join(f.path, name)), nil
	}
	return openFolder(filepath.Join(f.path, name))
}

// pathOf returns the path by which GDAL opens one of the folder's files.
func (f *folder) pathOf(name string) string {
	if f.archive != nil {
		return f.archive.root + "/" + path.Join(f.path, name)
	}
	if f.remote {
		return f.shown(name) + f.query
	}
	return filepath.Join(f.path, name)
}

// shown returns the path of one of the folder's files, or with an empty name its own, as a message gives it.
func (f *folder) shown(name string) string {
	if f.archive != nil {
		return f.archive.path + strings.TrimSuffix(path.Join("/", f.path, name), "/")
	}
	if f.remote {
		return strings.TrimSuffix(f.path+"/"+name, "/")
	}
	return filepath.Join(f.path, name)
}

// find returns the path of the file with a name, whatever its case.
func (f *folder) find(name string) (string, bool) {
	if f.remote {
		f.ask(name)
	}
	i := slices.IndexFunc(f.files, func(n string) bool { return strings.EqualFold(n, name) })
	if i < 0 {
		return "", false
	}
	return f.pathOf(f.files[i]), true
}

// readMetadata returns the content of one of the folder's small text files.
func (f *folder) readMetadata(name string) ([]byte, error) {
	if f.archive != nil {
		member := f.archive.metadata[path.Join(f.path, name)]
		return member.content, member.err
	}
	if f.remote {
		file, err := vfs.Open(f.pathOf(name))
		if err != nil {
			return nil, err
		}
		defer file.Close()
		return readBounded(file)
	}
	if info, err := os.Stat(f.pathOf(name)); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is a pipe or a device")
	}
	file, err := os.Open(f.pathOf(name))
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close()
	return readBounded(file)
}

func readBounded(r io.Reader) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(r, maxMetadata+1))
	if len(content) > maxMetadata {
		return nil, fmt.Errorf("it has over %d MiB, so it is not a scene's metadata", maxMetadata>>20)
	}
	return content, err
}
