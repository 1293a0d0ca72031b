package simulate

import (
	"os"
	"path/filepath"
)

// Wrote reports whether a file lies in a folder of simulated data.
func Wrote(path string) bool {
	_, err := os.Stat(filepath.Join(filepath.Dir(path), marker))
	return err == nil
}
