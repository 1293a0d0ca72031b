package satellite

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/table"
)

// maxMTL bounds the metadata file, some fifty times above a real one's size.
const maxMTL = 1 << 20

// A folder is where a scene's files lie: on disk, or in an archive that GDAL reads in place.
type folder struct {
	archive string   // empty on disk
	prefix  string   // what GDAL needs before a file's name
	names   []string // of the files
	mtlName string
	mtl     string
}

func isMTL(name string) bool {
	return strings.HasSuffix(strings.ToUpper(name), "MTL.TXT") && !strings.HasPrefix(name, ".")
}

// locate finds the scene that a path stands for.
func locate(given string) (*folder, error) {
	info, err := os.Stat(given)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	lower := strings.ToLower(given)
	switch extension := filepath.Ext(lower); {
	case info.IsDir():
		return onDisk(given, "")
	case extension == ".tar" || extension == ".tgz" || strings.HasSuffix(lower, ".tar.gz"):
		return inArchive(given)
	case extension == ".xml" || extension == ".json": // the same metadata, which comes as text too
		return onDisk(filepath.Dir(given), "")
	default:
		return onDisk(filepath.Dir(given), filepath.Base(given))
	}
}

func onDisk(dir, mtlName string) (*folder, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	f := &folder{prefix: dir + string(filepath.Separator), mtlName: mtlName}
	var found []string
	for _, e := range entries {
		f.names = append(f.names, e.Name())
		if isMTL(e.Name()) {
			found = append(found, e.Name())
		}
	}
	if mtlName == "" {
		if err := onlyOne(found); err != nil {
			return nil, err
		}
		f.mtlName = found[0]
	}
	file, err := os.Open(f.prefix + f.mtlName)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return f, f.readMTL(file)
}

func inArchive(archive string) (*folder, error) {
	archive, err := filepath.Abs(archive)
	if err != nil {
		return nil, err
	}
	file, err := os.Open(archive)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	var stream io.Reader = file // which tar seeks in, so that listing reads no band
	if !strings.EqualFold(filepath.Ext(archive), ".tar") {
		if stream, err = gzip.NewReader(file); err != nil {
			return nil, fmt.Errorf("the archive is damaged (%w)", err)
		}
	}
	f := &folder{archive: archive}
	var found []string
	for members := tar.NewReader(stream); ; {
		member, err := members.Next()
		if errors.Is(err, io.EOF) {
			return f, onlyOne(found)
		} else if err != nil {
			return nil, fmt.Errorf("the archive is damaged or truncated (%w)", err)
		}
		dir, name := path.Split(path.Clean(member.Name))
		f.names = append(f.names, name)
		if isMTL(name) {
			found, f.mtlName, f.prefix = append(found, name), name, "/vsitar/"+archive+"/"+dir
			if err := f.readMTL(members); err != nil {
				return nil, err
			}
		}
	}
}

func onlyOne(found []string) error {
	switch len(found) {
	case 0:
		return errors.New("there is no file named *_MTL.txt")
	case 1:
		return nil
	default:
		return fmt.Errorf("there are %d scenes (%s), and one is needed", len(found), table.List(found))
	}
}

func (f *folder) readMTL(r io.Reader) error {
	content, err := io.ReadAll(io.LimitReader(r, maxMTL+1))
	if len(content) > maxMTL {
		return fmt.Errorf("%s is over 1 MiB, so it is not an MTL text file", f.mtlName)
	}
	f.mtl = table.DecodeText(content)
	return err
}

// find returns the path of the file with a name, whatever its case.
func (f *folder) find(name string) (string, bool) {
	i := slices.IndexFunc(f.names, func(n string) bool { return strings.EqualFold(n, name) })
	if i < 0 {
		return "", false
	}
	return f.prefix + f.names[i], true
}
