package host

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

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
