package gdal

import "regexp"

const (
	exampleName  = "/opt/homebrew/lib/libgdal.dylib"
	howToInstall = "Install QGIS from https://qgis.org, which brings one, or run: brew install gdal"
)

var (
	libraryName    = regexp.MustCompile(`^libgdal(\.\d+)*\.dylib$`)
	libraryFolders = []string{"lib", "Contents/Frameworks", "Contents/MacOS/lib"}
)

func qgisRoots() []string { return newestFirst("/Applications", regexp.MustCompile(`^QGIS.*\.app$`)) }

// systemLibraries returns those of Homebrew and MacPorts.
func systemLibraries() (files []string) {
	for _, folder := range []string{"/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib"} {
		files = append(files, librariesIn(folder)...)
	}
	return files
}
