package host

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/agnivade/levenshtein"

	"sfmap/internal/host/message"
)

var (
	// subdataset matches GDAL's name for one variable of a file, whose path may start with a drive letter.
	subdataset = regexp.MustCompile(`^((?:NETCDF|HDF5|GPKG):"?)((?:[A-Za-z]:[\\/])?[^":]+)("?:.+)$`)
	// reserved matches the names that Windows keeps for devices, whatever their extension.
	reserved = regexp.MustCompile(`(?i)^(?:con|prn|aux|nul|(?:com|lpt)[0-9¹²³]) *(?:\.|$)`)
)

// IsReserved reports whether Windows takes a file's name for that of a device.
func IsReserved(name string) bool { return reserved.MatchString(name) }

// EscapeGlob returns the pattern that matches only the given path. Brackets serve for that on Windows too, where a
// backslash parts folders and escapes nothing.
func EscapeGlob(path string) string {
	return strings.NewReplacer(`*`, `[*]`, `?`, `[?]`, `[`, `[[]`, `\`, `\\`).Replace(filepath.ToSlash(path))
}

// SplitVariable takes apart GDAL's name for one variable of a file, as in NETCDF:"cube.nc":height. Any other path
// is all file.
func SplitVariable(path string) (before, file, after string) {
	if m := subdataset.FindStringSubmatch(path); m != nil && !IsRemote(path) {
		return m[1], m[2], m[3]
	}
	return "", path, ""
}

// SplitLayer takes apart "file|layername=name", which is how QGIS names a layer.
func SplitLayer(path string) (file, layer string) {
	file, layer, _ = strings.Cut(path, "|layername=")
	return file, layer
}

// OnDisk returns the file that holds a path's data. That is the path itself, unless it names a layer,
// a variable of a file (NETCDF:"cube.nc":height) or a member of an archive (/vsizip/... or scene.zip/red.tif).
// An address stays as it is.
func OnDisk(path string) string {
	path, _ = SplitLayer(path)
	if IsRemote(path) {
		return path
	}
	_, path, _ = SplitVariable(path)
	for m := archive.FindStringSubmatch(path); m != nil; m = archive.FindStringSubmatch(path) {
		path = m[1] + m[2]
	}
	path, _ = SplitArchive(path)
	return path
}

// Extension returns the extension of the file that a path names, in lower case.
func Extension(path string) string {
	file, _ := SplitLayer(path)
	return strings.ToLower(filepath.Ext(withoutQuery(file)))
}

// Stem returns the name of a path's file without its folder and extension.
func Stem(path string) string {
	path, _ = SplitLayer(path)
	_, path, _ = SplitVariable(path)
	path = withoutQuery(path)
	return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
}

// CheckInput refuses a path that is missing, empty or cannot be read. It looks only at the disk: addresses and
// the insides of archives are left to vfs.Check.
func CheckInput(path string) error {
	file := OnDisk(path)
	if IsRemote(file) || strings.HasPrefix(file, "/vsi") {
		return nil
	}
	info, err := os.Stat(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return message.Inputf("%s: there is no such file. %s", file, adviceForMissing(file))
	case err != nil:
		return message.Inputf("%s: cannot be read (%v). Check the path and its permissions", file, errors.Unwrap(err))
	case info.IsDir():
		return nil // some formats are folders
	case !info.Mode().IsRegular():
		return message.Inputf("%s: is a pipe or a device. Save the data to a file first", file)
	case info.Size() == 0:
		return message.Inputf("%s: is empty. Copy or export it again", file)
	}
	f, err := os.Open(file)
	if err != nil {
		return message.Inputf("%s: cannot be read (%v). Check its permissions", file, errors.Unwrap(err))
	}
	return f.Close()
}

// adviceForMissing suggests the file that a path to nothing may have meant.
func adviceForMissing(missing string) string {
	entries, _ := os.ReadDir(filepath.Dir(missing))
	var names []string
	for _, e := range entries {
		names = append(names, e.Name())
	}
	if near := NearestFile(filepath.Base(missing), names); near != "" {
		return "Did you mean " + near + "?"
	}
	return "Check the path; one in a configuration is relative to the configuration's folder"
}

// NearestFile returns the name that a mistyped one most likely stands for, or "" if none is close.
func NearestFile(typed string, names []string) string {
	best, least := "", min(3, (len(typed)+1)/2)
	for _, name := range names {
		if d := levenshtein.ComputeDistance(strings.ToLower(typed), strings.ToLower(name)); d < least {
			best, least = name, d
		}
	}
	return best
}

// WithSidecars returns the file behind a path and those beside it that change what it holds.
// For a format that is a folder it returns the files inside.
func WithSidecars(path string) []string {
	file := OnDisk(path)
	if info, err := os.Stat(file); err == nil && info.IsDir() {
		var files []string
		_ = filepath.WalkDir(file, func(p string, e fs.DirEntry, err error) error { // readers report what is unreadable
			if err == nil && !e.IsDir() {
				files = append(files, p)
			}
			return nil
		})
		return files
	}
	stem := strings.TrimSuffix(file, filepath.Ext(file))
	beside := []string{file + "-wal"}
	if ext := Extension(file); ext == ".shp" || ext == ".dbf" {
		for _, e := range []string{".shp", ".shx", ".dbf", ".cpg"} {
			beside = append(beside, stem+e, stem+strings.ToUpper(e))
		}
	}
	// Beside a shapefile of the same name, the .prj is that one's.
	if Extension(file) == ".shp" || (!hasContent(stem+".shp") && !hasContent(stem+".SHP")) {
		beside = append(beside, stem+".prj", stem+".PRJ")
	}
	files := []string{file}
	for _, p := range beside {
		if p != file && hasContent(p) {
			files = append(files, p)
		}
	}
	return files
}

func hasContent(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() > 0
}
