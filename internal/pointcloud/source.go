package pointcloud

import (
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"sfmap/internal/crs"
	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/pointcloud/las"
)

// A source is one file of the cloud. It is opened anew for each pass, so any number of them can be given.
type source struct {
	path    string
	isLAS   bool
	crs     crs.CRS // its own
	target  crs.CRS // the raster's
	zUnit   float64 // metres
	records int64   // in the file, as of the last pass
	survey
}

// describe reads what a file says of itself. known caches the CRS of each set of GeoTIFF keys.
func describe(path string, opt Options, known map[string]crs.CRS) (*source, error) {
	if err := host.CheckInput(path); err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, message.Inputf("%s: is a folder without LAS files. Name the files, or the folder that holds them", path)
	}
	s := &source{path: path, isLAS: looksLikeLAS(path), zUnit: opt.ZUnit}
	if s.isLAS {
		err := s.withLAS(func(f *las.File) (err error) {
			s.zUnit = cmp.Or(s.zUnit, f.Projection.VerticalUnit())
			s.crs, err = statedCRS(&f.Projection, known)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	s.crs = cmp.Or(s.crs, opt.CRS)
	return s, nil
}

func looksLikeLAS(path string) bool {
	if extension := host.Extension(path); extension == ".las" || extension == ".laz" {
		return true
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(las.Signature))))
	return string(start) == las.Signature
}

func (s *source) withLAS(use func(*las.File) error) error {
	file, err := os.Open(s.path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	f, err := las.Open(file, info.Size())
	if errors.Is(err, las.ErrCompressed) {
		plain := strings.TrimSuffix(s.path, filepath.Ext(s.path)) + ".las"
		if strings.EqualFold(plain, s.path) {
			plain = strings.TrimSuffix(plain, ".las") + "-plain.las"
		}
		return message.Inputf("%s: %w, which sfmap does not read. Convert it to LAS with: laszip -i %s -o %s",
			s.path, err, quote(s.path), quote(plain))
	} else if err != nil {
		return message.Inputf("%s: %w. Copy or export it again", s.path, err)
	}
	return use(f)
}

func quote(path string) string { return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'" }

// raw streams the returns as the file holds them.
func (s *source) raw(visit func(*las.Points) error) error {
	if !s.isLAS {
		return s.readTable(visit)
	}
	return s.withLAS(func(f *las.File) error {
		s.records = f.Count
		return f.Each(visit)
	})
}

// each streams the returns in the raster's CRS, with z in metres.
func (s *source) each(visit func(*las.Points) error) error {
	t, err := crs.NewTransform(s.crs, s.target)
	if err != nil {
		return message.Inputf("%s: %w. Give tiles that are all in one CRS", s.path, err)
	}
	defer t.Close()
	return s.raw(func(p *las.Points) error {
		t.Apply(p.X, p.Y)
		if s.zUnit != 1 {
			for i := range p.Z {
				p.Z[i] *= s.zUnit
			}
		}
		return visit(p)
	})
}
