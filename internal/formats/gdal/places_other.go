//go:build !windows && !darwin

package gdal

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
)

const (
	exampleName  = "/opt/gdal/lib/libgdal.so"
	howToInstall = "Install it with `sudo apt install gdal-bin`, `sudo dnf install gdal` or " +
		"`conda install -c conda-forge libgdal-core`, or install QGIS"
)

var (
	libraryName    = regexp.MustCompile(`^libgdal\.so(\.\d+)*$`)
	libraryFolders = []string{"lib", "lib64", "lib/x86_64-linux-gnu", "lib/aarch64-linux-gnu"}
)

// qgisRoots returns the installation of the QGIS that started this program. One from a package uses the system's GDAL.
func qgisRoots() []string { return []string{os.Getenv("QGIS_PREFIX_PATH")} }

// systemLibraries returns those that a cluster's modules put on the search path, and then names for the system to find.
// The number after .so rises by one with each release of GDAL: 3.0 has 26, and 3.13 has 39.
func systemLibraries() (names []string) {
	for _, folder := range filepath.SplitList(os.Getenv("LD_LIBRARY_PATH")) {
		names = append(names, librariesIn(folder)...)
	}
	for number := 60; number >= 26; number-- {
		names = append(names, fmt.Sprint("libgdal.so.", number))
	}
	return append(names, "libgdal.so")
}
