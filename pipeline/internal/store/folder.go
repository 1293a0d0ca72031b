package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// A Folder is the fit/ folder of an output folder. Its methods take names relative to it, with forward slashes.
type Folder string

// In returns the Folder of an output folder.
func In(out string) Folder { return Folder(filepath.Join(out, "fit")) }

// Path returns where the named file lies.
func (f Folder) Path(name string) string { return filepath.Join(string(f), filepath.FromSlash(name)) }

// WriteNote stores a record that only saves work, and can be done without.
func (f Folder) WriteNote(name string, content any) error {
	return WriteRecord(f.Path(name), content)
}

// ReadNote returns what WriteNote stored, or the zero value where that cannot be read.
func ReadNote[T any](f Folder, name string) T {
	var content, zero T
	if ReadRecord(f.Path(name), &content) != nil {
		return zero
	}
	return content
}

// list returns the entries of a folder, and none where it is absent.
func (f Folder) list(dir string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(f.Path(dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return entries, err
}
