package store

import (
	"context"
	"encoding"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"runtime/debug"
	"strings"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host"
	"sfmap/pipeline/internal/store/snapshot"
)

// At millions of sites, reading the inputs and finding the neighbours take minutes. Each is done once, and its result
// is kept as a snapshot that later steps map into memory. These files only save work: one that is absent, damaged or
// from another build of sfmap is made again.

// PreparedFrom is the number of LiDAR records from which the set-up is kept. Below it that takes a second or two.
const PreparedFrom = 200_000

const preparedPrefix = "prepared-"

// A Prepared is the place of one prepared value.
type Prepared[T any] struct {
	folder Folder
	name   string
}

// PreparedIn returns the place, in a folder of f, of the value that key stands for.
func PreparedIn[T any](f Folder, dir string, key Key) Prepared[T] {
	key.Add(host.Version, sourceRevision(), sfnngp.Revision, snapshot.Shape[T]())
	return Prepared[T]{f, path.Join(dir, preparedPrefix+key.String()+".bin")}
}

// sourceRevision tells builds of one version apart, where the go command has recorded it.
func sourceRevision() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value
			}
		}
	}
	return ""
}

// Load maps the value, or returns nil if it is not to be had.
func (p Prepared[T]) Load(m *snapshot.Mappings) *T {
	value, err := snapshot.Load[T](m, p.folder.Path(p.name))
	if err != nil {
		return nil
	}
	return value
}

// LoadOrMake maps the value, and first has it made and stored if need be. Of several processes only one makes it,
// while the others wait. It returns the value as it was made where that could not be stored, as on a disk that is
// nearly full.
func (p Prepared[T]) LoadOrMake(ctx context.Context, m *snapshot.Mappings, make func() (*T, error)) (*T, error) {
	release, err := p.folder.awaitPart(ctx, path.Base(p.name))
	if err != nil {
		return nil, err
	}
	defer release()
	if value := p.Load(m); value != nil {
		return value, nil
	}
	value, err := make()
	if err != nil {
		return nil, err
	}
	if host.WriteFile(p.folder.Path(p.name), func(w io.Writer) error { return snapshot.Write(w, value) }) == nil {
		// The mapped value takes no room on the heap, and the system may page it out.
		if mapped := p.Load(m); mapped != nil {
			return mapped, nil
		}
	}
	return value, nil
}

// HasPrepared reports whether a folder of f holds any prepared value.
func (f Folder) HasPrepared(dir string) bool { return len(f.preparedFiles(dir)) > 0 }

func (f Folder) preparedFiles(dir string) (files []fs.FileInfo) {
	entries, _ := f.list(dir) // what cannot be listed cannot be loaded
	for _, e := range entries {
		if info, err := e.Info(); err == nil && strings.HasPrefix(e.Name(), preparedPrefix) {
			files = append(files, info)
		}
	}
	return files
}

// prunePrepared removes a folder's prepared values, other than the newest if that is to be kept.
func (f Folder) prunePrepared(dir string, keepNewest bool) (err error) {
	files := f.preparedFiles(dir)
	for _, file := range files {
		newest := true
		for _, other := range files {
			newest = newest && !other.ModTime().After(file.ModTime())
		}
		if !newest || !keepNewest {
			err = errors.Join(err, os.Remove(f.Path(path.Join(dir, file.Name()))))
		}
	}
	return err
}

// Stage1 implements fitting.Storage.
func (s *Storage) Stage1(ctx context.Context, setUp func() (*sfnngp.Stage1, error)) (*sfnngp.Stage1, error) {
	if s.Mappings == nil {
		return setUp()
	}
	prepared := PreparedIn[sfnngp.Stage1](s.folder, s.Dir, NewKey(s.setUpKey, kernel.Name()))
	stage1, err := prepared.LoadOrMake(ctx, s.Mappings, setUp)
	debug.FreeOSMemory() // what setting up took, before the chains take theirs
	return stage1, err
}

// NoteDigest spares later keys the hashing of a large table, which must not change afterwards.
func NoteDigest(t *dataset.Table) {
	if state, err := tableKey(t).hash.(encoding.BinaryMarshaler).MarshalBinary(); err == nil {
		t.Digest = &dataset.Digest{Of: t, State: state}
	}
}

// notedKey returns the key of a table that NoteDigest has seen.
func notedKey(t *dataset.Table) (key Key, ok bool) {
	key = NewKey()
	return key, t.Digest != nil && t.Digest.Of == t &&
		key.hash.(encoding.BinaryUnmarshaler).UnmarshalBinary(t.Digest.State) == nil
}
