// Package host is the machine that sfmap runs on: its files, its memory and its disk. What differs between
// operating systems is in the files named system_*.go.
package host

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// scratchPrefix starts the name of the hidden folder in which a file is made.
const scratchPrefix = ".sfmap-partial-"

// AskToClose, if a program sets it before it writes, is told of a file that cannot be replaced while another program
// has it open, as happens on Windows. It returns how long to wait for the file to be closed.
var AskToClose func(path string) time.Duration

// WriteFile makes the file at path from what fill writes. The writer is buffered.
// If anything fails, an earlier file at path stays as it was.
func WriteFile(path string, fill func(w io.Writer) error) error {
	return CreateFile(path, func(temp string) error {
		f, err := os.Create(temp)
		if err != nil {
			return err
		}
		w := bufio.NewWriterSize(f, 1<<16)
		err = fill(w)
		if err == nil {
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
	if err := checkName(path); err != nil {
		return err
	}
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
	err = build(filepath.Join(scratch, name))
	if errors.Is(err, context.Canceled) {
		return err
	}
	if err != nil {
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
		if err := replaceFile(filepath.Join(from, name), filepath.Join(to, name)); err != nil {
			return err
		}
	}
	// Some network file systems cannot sync a folder. The file is whole either way.
	_ = Sync(to)
	return nil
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

// SweepFiles is Sweep for the named files of a folder that other writers may be using too.
func SweepFiles(dir string, names ...string) error {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		scratch := filepath.Join(dir, e.Name())
		if strings.HasPrefix(e.Name(), scratchPrefix) && slices.ContainsFunc(names, func(name string) bool {
			_, err := os.Stat(filepath.Join(scratch, name))
			return err == nil
		}) {
			err = errors.Join(err, os.RemoveAll(scratch))
		}
	}
	return err
}
