package config

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"sfmap/internal/host"
)

const backslashAdvice = `in double quotes a backslash starts an escape, so write paths with / or in 'single quotes'`

var (
	driveLetter = regexp.MustCompile(`^[A-Za-z]:/`)
	// inArchive is GDAL's name for a member of an archive on disk, as in /vsizip/scene.zip/red.tif.
	inArchive = regexp.MustCompile(`(?i)^(/vsi(?:zip|tar|gzip)/\{?)(.+?\.(?:zip|tar|tar\.gz|tgz|gz))([/}|].*|)$`)
)

// outputPath returns an absolute path on this machine, which need not exist.
func (v value) outputPath() (string, error) {
	path, err := v.absolute()
	if host.IsRemote(path) {
		return "", fmt.Errorf("is the address %q: results need a folder on disk", path)
	}
	return path, err
}

// absolute returns an absolute path, or an address as it was given.
func (v value) absolute() (string, error) {
	if s, _ := v.data.(string); strings.ContainsFunc(s, unicode.IsControl) {
		return "", fmt.Errorf("holds a control character in %q: %s", s, backslashAdvice)
	}
	name, err := v.text()
	if err != nil {
		return "", err
	}
	if host.IsRemote(name) {
		return name, nil
	}
	if m := inArchive.FindStringSubmatch(name); m != nil {
		return m[1] + archiveUnder(v.dir, m[2]) + m[3], nil
	}
	if exists(under(v.dir, name)) {
		return under(v.dir, name), nil
	}
	name = strings.ReplaceAll(name, `\`, "/")
	if driveLetter.MatchString(name) && !filepath.IsAbs(name) {
		return "", fmt.Errorf("is the Windows path %q: give it relative to the configuration's folder", name)
	}
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(name, "~/") {
		return filepath.Join(home, name[2:]), nil
	}
	before, file, after := host.SplitVariable(name)
	return before + under(v.dir, file) + after, nil
}

// path returns the absolute path of an input. One typed after --set may also be relative to the
// working folder, as the shell completes it, where nothing of that name lies beside the configuration.
func (v value) path() (string, error) {
	path, err := v.absolute()
	if err == nil && v.typed != "" && !exists(host.OnDisk(path)) && (exists(v.typed) || isMember(v.typed)) {
		return filepath.Abs(v.typed)
	}
	return path, err
}

func (v value) paths() ([]string, error) {
	var paths []string
	seen := map[string]bool{}
	for _, item := range v.items() {
		path, err := item.path()
		if err != nil {
			return nil, err
		}
		for _, match := range Expand(path, v.dir) {
			if !seen[match] {
				seen[match] = true
				paths = append(paths, match)
			}
		}
	}
	return paths, nil
}

// Expand returns the files that a glob matches, sorted, or else the path itself for its reader to report.
// The name of the folder dir, and of those above it, is taken literally.
func Expand(path, dir string) []string {
	if exists(path) || host.IsRemote(path) {
		return []string{path}
	}
	for !strings.HasPrefix(path, dir) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
	}
	pattern := path
	if rest, ok := strings.CutPrefix(path, dir); ok {
		pattern = host.EscapeGlob(dir) + rest
	}
	matches, err := filepath.Glob(pattern)
	if err != nil {
		return []string{path}
	}
	asksForXML := strings.EqualFold(filepath.Ext(path), ".xml") // as */MTD_MSIL2A.xml does
	var files []string
	for _, match := range matches {
		if !isSidecar(match) || asksForXML && !strings.HasPrefix(filepath.Base(match), ".") {
			files = append(files, match)
		}
	}
	if len(files) == 0 {
		return []string{path}
	}
	return files
}

// isSidecar reports whether a glob such as tiles/* caught a file that GIS programs leave beside the data.
func isSidecar(path string) bool {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".xml", ".ovr", ".msk", ".qml", ".tfw", ".prj", ".dbf", ".shx", ".cpg":
		return true
	default:
		return strings.HasPrefix(filepath.Base(path), ".")
	}
}

// archiveUnder finds the archive of a /vsizip/ path beside the configuration. Failing that, the path may have
// lost its second slash, or be relative to the working folder as GDAL takes it.
func archiveUnder(dir, name string) string {
	for _, path := range []string{under(dir, name), "/" + name, name} {
		if exists(path) {
			return path
		}
	}
	return under(dir, name)
}

// isMember reports whether a plain path leads into an archive on disk.
func isMember(path string) bool {
	_, member := host.SplitArchive(path)
	return member != "" && !host.IsRemote(path)
}

func under(dir, name string) string {
	if filepath.IsAbs(name) || strings.HasPrefix(name, "/vsi") {
		return name // not cleaned: GDAL's /vsizip//data/a.zip needs both slashes
	}
	return filepath.Join(dir, name)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
