package gdal

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/host"
)

// candidates returns the libraries to try, in order: the file or folder that the user named, or else those beside the
// program, in the active conda environment, in the places of QGIS and OSGeo4W, and the system's.
func candidates(named string) []string {
	if named != "" {
		named, _ = filepath.Abs(named)
		if info, err := os.Stat(named); err == nil && !info.IsDir() {
			return []string{named}
		}
		return slices.CompactFunc(librariesUnder(named), host.SameFile)
	}
	files := slices.Concat(librariesIn(programFolder()), librariesUnder(os.Getenv("CONDA_PREFIX")))
	for _, root := range qgisRoots() {
		files = append(files, librariesUnder(root)...)
	}
	return append(slices.CompactFunc(files, host.SameFile), systemLibraries()...)
}

func programFolder() string {
	program, _ := os.Executable()
	program, _ = filepath.EvalSymlinks(program)
	return filepath.Dir(program)
}

// librariesUnder returns the libraries of an installation, such as a conda environment, or those in the folder itself.
func librariesUnder(root string) []string {
	if root == "" {
		return nil
	}
	files := librariesIn(root)
	for _, folder := range libraryFolders {
		files = append(files, librariesIn(filepath.Join(root, folder))...)
	}
	return files
}

// librariesIn returns the files of a folder that are named as GDAL's library is, newest first.
func librariesIn(folder string) []string { return newestFirst(folder, libraryName) }

// newestFirst returns the entries of a folder whose names match, by falling numbers in them. A relative folder has
// none, since no code is to be loaded from wherever the user happens to work.
func newestFirst(folder string, name *regexp.Regexp) []string {
	if !filepath.IsAbs(folder) {
		return nil
	}
	entries, _ := os.ReadDir(folder)
	var paths []string
	for _, e := range entries {
		if name.MatchString(e.Name()) {
			paths = append(paths, filepath.Join(folder, e.Name()))
		}
	}
	slices.SortFunc(paths, func(a, b string) int { return compareNumbered(b, a) })
	return paths
}

var digits = regexp.MustCompile(`\d+`)

// compareNumbered orders texts by the numbers in them, so that QGIS 3.8 comes before QGIS 3.34.
func compareNumbered(a, b string) int {
	return slices.CompareFunc(digits.FindAllString(a, -1), digits.FindAllString(b, -1), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	})
}

// useOwnData sees to it that the library at path gets the drivers and the data that were installed with it, and
// returns the options that tell it so. QGIS, conda and PostGIS set variables that point to theirs, with which any other
// GDAL fails. Those are unset; one that points to no other installation is the user's own, and stays.
func useOwnData(path string) map[string]string {
	for _, variable := range []string{"GDAL_DRIVER_PATH", "GDAL_DATA", "PROJ_DATA", "PROJ_LIB"} {
		folders := filepath.SplitList(os.Getenv(variable))
		kept := slices.DeleteFunc(slices.Clone(folders), func(folder string) bool { return belongsToAnother(folder, path) })
		if len(kept) < len(folders) {
			setVariable(variable, strings.Join(kept, string(filepath.ListSeparator)))
		}
	}
	// own returns the first of the places that holds a file, beside the library's folder. A build that can be moved
	// does not know them by itself.
	own := func(file string, places ...string) string {
		for _, place := range places {
			folder := filepath.Join(filepath.Dir(path), "..", place)
			if _, err := os.Stat(filepath.Join(folder, file)); err == nil {
				return folder
			}
		}
		return ""
	}
	proj := own("proj.db", "share/proj", "Resources/qgis/proj", "../Resources/proj")
	if proj != "" && os.Getenv("PROJ_DATA")+os.Getenv("PROJ_LIB") == "" {
		setVariable("PROJ_DATA", proj)
		setVariable("PROJ_LIB", proj) // its name before PROJ 9.1
	}
	options := map[string]string{}
	if data := own("", "apps/gdal/share/gdal", "share/gdal", "Resources/qgis/gdal", "../Resources/gdal"); data != "" {
		options["GDAL_DATA"] = data
	}
	if drivers := own("", "apps/gdal/lib/gdalplugins", "lib/gdalplugins", "bin/gdalplugins"); drivers != "" {
		options["GDAL_DRIVER_PATH"] = drivers
	}
	return options
}

// belongsToAnother reports whether a folder is part of an installation of GDAL other than the library's.
func belongsToAnother(folder, library string) bool {
	const deepest = 4 // as in apps/gdal/lib/gdalplugins
	root := filepath.Clean(folder)
	for range deepest {
		root = filepath.Dir(root)
		if root == filepath.Dir(root) {
			break
		}
		if found := librariesUnder(root); len(found) > 0 {
			return !slices.ContainsFunc(found, func(file string) bool { return host.SameFile(file, library) })
		}
	}
	return false
}
