package satellite

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"path"
	"strings"

	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// An archive is the table of contents of a .zip or .tar file, with the content of its metadata files.
type archive struct {
	path     string
	root     string // the name by which GDAL knows its top
	members  []string
	metadata map[string]member
}

type member struct {
	content []byte
	err     error
}

// openArchive lists an archive on disk or at an address.
func openArchive(path string) (*archive, error) {
	file, err := vfs.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	a := &archive{path: path, root: vfs.ArchiveRoot(path), metadata: map[string]member{}}
	list := a.listTar
	if host.Extension(path) == ".zip" {
		list = a.listZip
	}
	if err := list(file); err != nil {
		return nil, message.Inputf("%s: the archive is damaged or truncated (%w). Download it again", path, err)
	}
	return a, nil
}

func (a *archive) listZip(file *vfs.File) error {
	r, err := zip.NewReader(file, file.Size())
	if err != nil {
		return err
	}
	for _, file := range r.File {
		if !file.FileInfo().IsDir() {
			a.add(strings.ReplaceAll(file.Name, `\`, "/"), file.Open)
		}
	}
	return nil
}

func (a *archive) listTar(file *vfs.File) (err error) {
	var stream io.Reader = file // tar seeks in a plain file, so that listing it reads no band
	if host.Extension(a.path) != ".tar" {
		if stream, err = gzip.NewReader(file); err != nil {
			return err
		}
	}
	for members := tar.NewReader(stream); ; {
		header, err := members.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if header.Typeflag != tar.TypeDir {
			a.add(header.Name, func() (io.ReadCloser, error) { return io.NopCloser(members), nil })
		}
	}
}

// add lists a file, and reads it at once if it is metadata, since a compressed .tar can only be read in order.
func (a *archive) add(name string, open func() (io.ReadCloser, error)) {
	name = path.Clean("/" + name)[1:]
	a.members = append(a.members, name)
	if base := path.Base(name); !isMTL(base) && !isSentinel2Metadata(base) {
		return
	}
	var m member
	r, err := open()
	m.err = err
	if err == nil {
		defer r.Close()
		m.content, m.err = readBounded(r)
	}
	a.metadata[name] = m
}

// folder lists one of the archive's directories.
func (a *archive) folder(dir string) *folder {
	f := &folder{path: dir, archive: a}
	for _, name := range a.members {
		if rest, within := strings.CutPrefix(name, dir+"/"); within || dir == "." {
			first, _, deeper := strings.Cut(rest, "/")
			f.add(first, deeper)
		}
	}
	return f
}
