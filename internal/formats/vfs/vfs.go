// Package vfs reaches an input wherever it lies: on disk, in an archive, or at an address.
//
// A user may write a path as GDAL does (/vsizip/scene.zip/red.tif, /vsicurl/https://host/red.tif), or plainly
// (scene.zip/red.tif, https://host/red.tif). Readers that go through GDAL pass it Name(path), and the others call Open.
package vfs

import (
	"cmp"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// Name returns the name by which GDAL knows a path. That of a file on disk is the path itself.
func Name(path string) string {
	if strings.HasPrefix(path, "/vsi") && !strings.HasPrefix(path, "/vsicurl/") {
		return path
	}
	if file, member := host.SplitArchive(path); member != "" {
		return ArchiveRoot(file) + "/" + member
	}
	name := translate(path)
	if url, isHTTP := strings.CutPrefix(name, "/vsicurl/"); isHTTP && probe(name).whole {
		return "/vsicurl_streaming/" + url
	}
	return name
}

// translate turns a URL into a path of GDAL's.
func translate(path string) string {
	if !host.IsAddress(path) {
		return path
	}
	scheme, rest, _ := strings.Cut(path, "://")
	if scheme = strings.ToLower(scheme); slices.Contains([]string{"s3", "gs", "az"}, scheme) {
		return "/vsi" + scheme + "/" + rest
	}
	return "/vsicurl/" + scheme + "://" + rest
}

// An answer is what a server made of the first request for a file.
type answer struct {
	err error // GDAL tells the server's status only once
	// whole is set where the server cannot send a part of the file, as Python's http.server cannot.
	// The file is then read as a stream.
	whole bool
}

var answers sync.Map // by address

// probe asks a server for the last byte of a file, once.
func probe(name string) (a answer) {
	if known, ok := answers.Load(name); ok {
		return known.(answer)
	}
	var f *gdal.File
	if f, a.err = gdal.OpenFile(name); a.err == nil {
		_, err := f.ReadAt(make([]byte, 1), max(0, f.Size()-1))
		a.whole = err != nil && f.Size() > 0
		_ = f.Close() // nothing was written
	}
	answers.Store(name, a)
	return a
}

// Forget has every server asked anew, so that a program which lives long sees the files that have changed.
func Forget() {
	answers.Clear()
	gdal.ForgetRemote()
}

// Stamp returns a remote file's size, and what tells it from its other versions, without reading it.
func Stamp(path string) (size int64, stamp string, err error) {
	file, _ := host.SplitLayer(path)
	if err := Check(file); err != nil {
		return 0, "", err
	}
	size, _, _ = gdal.Stat(Name(file))
	return size, gdal.Stamp(Name(file)), nil
}

// IsArchive reports whether a path names a whole zip or tar file.
func IsArchive(path string) bool {
	extension := host.Extension(path)
	compressedTar := extension == ".gz" && strings.HasSuffix(strings.ToLower(host.Stem(path)), ".tar")
	return extension == ".zip" || extension == ".tar" || extension == ".tgz" || compressedTar
}

// ArchiveRoot returns the name by which GDAL knows an archive as a folder.
func ArchiveRoot(archive string) string {
	system := "/vsitar/"
	if host.Extension(archive) == ".zip" {
		system = "/vsizip/"
	}
	if _, member := host.SplitArchive(archive); strings.HasPrefix(archive, system) && member == "" {
		return archive
	}
	name := Name(archive)
	if strings.HasPrefix(name, "/vsi") {
		name = "{" + name + "}" // which tells GDAL where the archive's own name ends
	}
	return system + name
}

// Members returns the files in an archive, sorted, by names that Name and Open take. It passes over the
// hidden ones, which macOS adds.
func Members(archive string) []string {
	root := ArchiveRoot(archive)
	var members []string
	for _, name := range gdal.List(root) {
		hidden := strings.Contains("/"+strings.TrimPrefix(name, "./"), "/.") || strings.Contains(name, "__MACOSX")
		if !hidden && !strings.HasSuffix(name, "/") {
			members = append(members, root+"/"+name)
		}
	}
	slices.Sort(members)
	return members
}

// Check refuses a path that is missing, empty or out of reach.
func Check(path string) error {
	if err := cmp.Or(gdal.Load(), host.CheckInput(path)); err != nil {
		return err
	}
	if host.IsRemote(path) && message.IsRedacted(path) {
		return message.Inputf("%s: is an address without its credentials, as sfmap shows and stores them. Give the whole one",
			path)
	}
	file, _ := host.SplitLayer(path)
	name := Name(file)
	if !strings.HasPrefix(name, "/vsi") {
		return nil
	}
	if _, _, ok := gdal.Stat(name); ok {
		return nil
	}
	f, err := gdal.OpenFile(name)
	if err == nil {
		return f.Close()
	}
	if first, ok := answers.Load(name); ok && first.(answer).err != nil {
		err = first.(answer).err
	}
	return unreachable(file, err)
}

func unreachable(path string, cause error) error {
	if host.IsRemote(path) {
		return message.Inputf("%s: cannot be fetched (%v). Check the address and the connection, or download the file",
			path, cause)
	}
	if archive := host.OnDisk(path); IsArchive(archive) {
		members, root := Members(archive), ArchiveRoot(archive)+"/"
		if len(members) == 0 {
			return message.Inputf("%s: is damaged, cut short or holds no file. Copy or download it again", archive)
		}
		held := message.Few(len(members), func(i int) string { return strings.TrimPrefix(members[i], root) })
		return message.Inputf("%s: there is no such file in the archive, which holds %s. Name one of those", path, held)
	}
	return message.Inputf("%s: cannot be read (%v). Check the path", path, cause)
}

// A File is open for reading. ReadAt is safe for concurrent use.
type File struct {
	*io.SectionReader
	io.Closer
}

// Open opens a file. Its error names the file, the cause and the way out.
func Open(path string) (*File, error) {
	if err := Check(path); err != nil {
		return nil, err
	}
	if name := Name(path); strings.HasPrefix(name, "/vsi") {
		f, err := gdal.OpenFile(name)
		if err != nil {
			return nil, unreachable(path, err)
		}
		return &File{io.NewSectionReader(f, 0, f.Size()), f}, nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, unreachable(path, err)
	}
	info, err := f.Stat()
	if err != nil {
		_ = f.Close() // nothing was written
		return nil, unreachable(path, err)
	}
	return &File{io.NewSectionReader(f, 0, info.Size()), f}, nil
}
