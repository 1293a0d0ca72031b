package gdal

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

const (
	exampleName  = `C:\OSGeo4W\bin\gdal312.dll`
	howToInstall = "Install QGIS from https://qgis.org, which brings one"
)

var (
	// libraryName matches OSGeo4W's gdal312.dll, conda's gdal.dll and MSYS2's libgdal-38.dll.
	libraryName    = regexp.MustCompile(`(?i)^(lib)?gdal-?\d*\.dll$`)
	libraryFolders = []string{"bin", `Library\bin`}
)

// qgisRoots returns the installation whose shell is active, and then those in the installers' usual places.
func qgisRoots() []string {
	drive := os.Getenv("SystemDrive") + `\`
	return slices.Concat(
		[]string{os.Getenv("OSGEO4W_ROOT")},
		newestFirst(os.Getenv("ProgramFiles"), regexp.MustCompile(`(?i)^QGIS`)),
		[]string{drive + "OSGeo4W", drive + "OSGeo4W64", filepath.Join(os.Getenv("LOCALAPPDATA"), "Programs", "OSGeo4W")})
}

func systemLibraries() (files []string) {
	for _, folder := range filepath.SplitList(os.Getenv("PATH")) {
		files = append(files, librariesIn(folder)...)
	}
	return files
}
