// Package store keeps the fit/ folder: chains with their checkpoints, the finished fit, map tiles, and locks.
//
// Folders are named after a digest of all that decides their content, so a changed input gets a new folder. Nothing
// that the finished fit relies on is changed or removed until fit.json names its replacement.
package store

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io/fs"
	"os"
	"path/filepath"

	"sfmap/internal/checked"
)

// A Folder is the fit/ folder of an output folder. Its methods take names relative to it, with forward slashes.
type Folder string

// In returns the Folder of an output folder.
func In(out string) Folder { return Folder(filepath.Join(out, "fit")) }

// Path returns where the named file lies.
func (f Folder) Path(name string) string { return filepath.Join(string(f), filepath.FromSlash(name)) }

// WriteNote stores a record that only saves work, and can be done without.
func (f Folder) WriteNote(name string, content any) error {
	return checked.WriteRecord(f.Path(name), content)
}

// ReadNote returns what WriteNote stored, or the zero value where that cannot be read.
func ReadNote[T any](f Folder, name string) T {
	var content, zero T
	if checked.ReadRecord(f.Path(name), &content) != nil {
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

// A Key is a digest of all that decides some result.
type Key struct{ hash hash.Hash }

// NewKey starts a key from settings, as Add takes them.
func NewKey(settings ...any) Key { return Key{sha256.New()}.Add(settings...) }

// Add mixes in values. Slices of floats go in as bytes, and all else must have a JSON form.
func (k Key) Add(values ...any) Key {
	for _, value := range values {
		var data []byte
		switch v := value.(type) {
		case []float32:
			data = checked.Bytes(v)
		case []float64:
			data = checked.Bytes(v)
		default:
			var err error
			if data, err = json.Marshal(v); err != nil {
				panic(fmt.Sprintf("store: no key for a %T: %v", v, err))
			}
		}
		_, _ = fmt.Fprintf(k.hash, "%d:", len(data))
		k.hash.Write(data)
	}
	return k
}

// String returns the first 80 bits of the digest, in hexadecimal.
func (k Key) String() string { return hex.EncodeToString(k.hash.Sum(nil)[:10]) }
