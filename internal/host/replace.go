// Package host is the machine that sfmap runs on: its files, its memory and its disk.
package host

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// scratchPrefix starts the name of the hidden folder in which a file is made.
const scratchPrefix = ".sfmap-partial-"

// WriteFile makes the file at path from what fill writes. The writer is buffered.
// If anything fails, an earlier file at path stays as it was.
func WriteFile(path string, fill func(w io.Writer) error) error {
	return CreateFile(path, func(temp string) error {
		f, err := os.Create(temp)
		if err != nil {
			return err
		}
		w := bufio.NewWriterSize(f, 1<<16)
		if err = fill(w); err == nil {
			err = w.Flush()
		}
		return errors.Join(err, f.Close())
	})
}

// WriteBytes is WriteFile for content that is already in memory.
func WriteBytes(path string, content []byte) error {
	return WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// CreateFile has build make a file of the same name in a hidden folder beside path, then moves it into place.
// Other files that build leaves in that folder, such as a shapefile's sidecars, are moved first.
// The sidecars of an earlier file at path are removed, and missing parent folders are made.
func CreateFile(path string, build func(temp string) error) error {
	if err := create(path, build); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

func create(path string, build func(temp string) error) error {
	dir, name := filepath.Dir(path), filepath.Base(path)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(dir, scratchPrefix)
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	if err := build(filepath.Join(scratch, name)); errors.Is(err, context.Canceled) {
		return err
	} else if err != nil {
		return withDiskCause(err, scratch)
	}
	entries, err := os.ReadDir(scratch)
	if err != nil {
		return err
	}
	var names []string
	for _, e := range entries {
		if e.Name() != name {
			names = append(names, e.Name())
		}
	}
	return publish(scratch, dir, append(names, name))
}

// publish flushes the named files of one folder to the disk, and then moves them in order into another.
// The last is the main file, and the others are its sidecars.
func publish(from, to string, names []string) error {
	for _, name := range names {
		if err := Sync(filepath.Join(from, name)); err != nil {
			return err
		}
	}
	if err := removeSidecars(filepath.Join(to, names[len(names)-1]), names); err != nil {
		return err
	}
	for _, name := range names {
		if err := os.Rename(filepath.Join(from, name), filepath.Join(to, name)); err != nil {
			return err
		}
	}
	// Some network file systems cannot sync a folder. The file is whole either way.
	_ = Sync(to)
	return nil
}

// Sync flushes a file, or a folder's list of names, to the disk.
func Sync(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// Sweep removes what killed writers left in dir and below. No other process may be writing there.
func Sweep(dir string) error {
	return filepath.WalkDir(dir, func(path string, e os.DirEntry, err error) error {
		if errors.Is(err, os.ErrNotExist) {
			return nil
		}
		if err != nil || !e.IsDir() || !strings.HasPrefix(e.Name(), scratchPrefix) {
			return err
		}
		if err := os.RemoveAll(path); err != nil {
			return err
		}
		return filepath.SkipDir
	})
}
