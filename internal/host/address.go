package host

import (
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

var (
	address = regexp.MustCompile(`(?i)^(?:https?|ftp|s3|gs|az)://`)
	// network matches GDAL's file systems on other machines, also beneath an archive or a variable's name.
	network = regexp.MustCompile(`(?:^|["{:/])/?vsi(?:curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs)(?:_streaming)?[/?]`)
	// member matches a path that leads through an archive as if that were a folder.
	member = regexp.MustCompile(`(?i)^(.+?\.(?:zip|tar|tar\.gz|tgz))/(.+)$`)
	// archive matches GDAL's name for an archive or for one of its members.
	archive = regexp.MustCompile(`(?i)^(?:/vsi(?:zip|tar|gzip)/)+(?:\{(.+)\}|(.+?\.(?:zip|tar|tar\.gz|tgz|gz)))(?:[/\\].*)?$`)
)

// IsAddress reports whether a path is written as a URL.
func IsAddress(path string) bool { return address.MatchString(path) }

// IsRemote reports whether a path's data lie on another machine: it is a URL, or one of GDAL's /vsicurl/ and the like.
func IsRemote(path string) bool {
	return IsAddress(path) || (strings.Contains(path, "/vsi") && network.MatchString(path) && !isFile(path))
}

// SplitArchive takes apart a path such as "scene.zip/red.tif". For any other, the member is empty.
func SplitArchive(path string) (file, name string) {
	if m := member.FindStringSubmatch(filepath.ToSlash(path)); m != nil && (IsRemote(m[1]) || isFile(m[1])) {
		return path[:len(m[1])], m[2]
	}
	return path, ""
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// withoutQuery cuts from an address what follows its file's name, such as a signature.
func withoutQuery(path string) string {
	if options, ok := strings.CutPrefix(path, "/vsicurl?"); ok { // GDAL's form with options, of which the URL is one
		values, _ := url.ParseQuery(options)
		path = values.Get("url")
	}
	if i := strings.Index(path, "://"); i >= 0 && IsRemote(path) {
		if start := strings.IndexAny(path[i:], "?#"); start >= 0 {
			_, inArchive, _ := strings.Cut(path[i+start:], "}")
			return path[:i+start] + inArchive
		}
	}
	return path
}
