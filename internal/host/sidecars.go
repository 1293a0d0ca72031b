package host

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/host/message"
)

// A sidecarSet lists the files that programs keep beside a file of one format. They hold its statistics, overviews,
// index, column types or CRS, and a GIS would apply them to another file that took the same name.
type sidecarSet struct {
	afterName []string // endings that follow the whole name, as in map.tif.ovr
	afterStem []string // endings in place of the extension, as in stands.qix
	shared    []string // like afterStem, but a file of another format with the same stem may be their owner
}

var (
	geoTIFFSidecars = sidecarSet{
		afterName: []string{".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf", ".vat.cpg"},
		afterStem: []string{".tfw", ".tifw", ".tiffw"},
		shared:    []string{".aux", ".rrd", ".wld", ".prj"},
	}
	textSidecars = sidecarSet{shared: []string{".csvt", ".prj"}}

	sidecarsByExtension = map[string]sidecarSet{
		".tif": geoTIFFSidecars, ".tiff": geoTIFFSidecars,
		".csv": textSidecars, ".tsv": textSidecars, ".txt": textSidecars,
		".gpkg": {afterName: []string{"-wal", "-shm", "-journal"}},
		".shp": {
			afterName: []string{".xml"},
			afterStem: []string{".shx", ".dbf", ".cpg", ".prj", ".qpj", ".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih",
				".idm", ".ind"},
		},
	}
)

// sidecars returns the files that describe the one at path, and so go stale when it is replaced.
// A style (.qml) is not among them: it is the user's work, and suits the next version too.
func sidecars(path string) []string {
	set := sidecarsByExtension[strings.ToLower(filepath.Ext(path))]
	stem := strings.TrimSuffix(path, filepath.Ext(path))
	files := slices.Concat(existing(path, set.afterName), existing(stem, set.afterStem))
	if shared := existing(stem, set.shared); len(shared) > 0 && exists(path) && !hasNamesake(path, files, shared) {
		files = append(files, shared...)
	}
	return files
}

// existing returns the files that are named as base and one of the endings, in lower or upper case.
func existing(base string, endings []string) []string {
	var files []string
	for _, ending := range endings {
		for _, file := range slices.Compact([]string{base + ending, base + strings.ToUpper(ending)}) {
			if info, err := os.Lstat(file); err == nil && !info.IsDir() {
				files = append(files, file)
			}
		}
	}
	return files
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// hasNamesake reports whether a data file with another extension shares the stem of path.
func hasNamesake(path string, sidecars ...[]string) bool {
	stem := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	known := append(slices.Concat(sidecars...), path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		name := e.Name()
		isKnown := slices.ContainsFunc(known, func(file string) bool { return filepath.Base(file) == name })
		isStyle := slices.Contains([]string{".qml", ".qmd"}, Extension(name))
		return strings.TrimSuffix(name, filepath.Ext(name)) == stem && !isKnown && !isStyle
	})
}

// removeSidecars removes the sidecars of path, except those with the given names, which are about to be replaced.
func removeSidecars(path string, except []string) error {
	for _, file := range sidecars(path) {
		if slices.Contains(except, filepath.Base(file)) {
			continue
		}
		if err := removeFile(file); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// SameFile reports whether two paths lead to one file, through whatever links.
func SameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// CheckOutput refuses a path that is a folder, or where writing would replace or remove one of the inputs or
// a sidecar of theirs. An input may name a layer, or a member of an archive.
func CheckOutput(path string, inputs ...string) error {
	if err := checkName(path); err != nil {
		return err
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return message.Inputf("%s: is a folder. Name a file", path)
	}
	lost := sidecars(path)
	if len(lost) == 0 && !exists(path) {
		return nil
	}
	for _, input := range inputs {
		for _, file := range WithSidecars(input) {
			if SameFile(file, path) {
				return message.Inputf("%s: is an input too, and would be lost. Write to another file", path)
			}
			if slices.ContainsFunc(lost, func(sidecar string) bool { return SameFile(file, sidecar) }) {
				return message.Inputf("%s: would replace %s, which is part of an input. Write to a file of another name",
					path, file)
			}
		}
	}
	return nil
}

// Remove removes a file with its sidecars, which would otherwise describe the next file to take its name.
func Remove(path string) error {
	if err := removeSidecars(path, nil); err != nil {
		return err
	}
	return removeFile(path)
}
