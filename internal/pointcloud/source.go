package pointcloud

import (
	"cmp"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"sfmap/internal/crs"
	"sfmap/internal/gdal"
	"sfmap/internal/host"
	"sfmap/internal/message"
	"sfmap/internal/pointcloud/las"
	"sfmap/internal/table"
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
		return message.Inputf("%s: %w, which sfmap does not read. Convert it to LAS with: laszip -i %s -o %s", s.path, err, quote(s.path), quote(plain))
	} else if err != nil {
		return message.Inputf("%s: %w. Copy or export it again", s.path, err)
	}
	return use(f)
}

func quote(path string) string { return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'" }

func statedCRS(p *las.Projection, known map[string]crs.CRS) (crs.CRS, error) {
	// GDAL takes text that is not WKT for the name of a file or an address to fetch it from.
	if keyword, _, ok := strings.Cut(p.WKT, "["); ok && strings.Trim(strings.ToUpper(keyword), "ABCDEFGHIJKLMNOPQRSTUVWXYZ_ ") == "" {
		if stated := crs.Stated(p.WKT); stated != "" {
			return stated, nil
		}
	}
	image := p.GeoTIFF()
	if stated, ok := known[string(image)]; ok || image == nil {
		return stated, nil
	}
	dir, err := os.MkdirTemp("", "sfmap-")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "keys.tif")
	if err := os.WriteFile(path, image, 0o600); err != nil {
		return "", err
	}
	var stated crs.CRS
	if d, err := gdal.Open(path, gdal.Raster, "GTiff"); err == nil {
		// Keys that name no projection come back as a local system, which --crs should be able to replace.
		if c := crs.Stated(d.WKT()); !c.IsLocal() || c.Unit() != 1 {
			stated = c
		}
		_ = d.Close()
	}
	known[string(image)] = stated
	return stated, nil
}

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

// readTable reads X, Y, Z and, where there is one, a column of ASPRS classes.
func (s *source) readTable(visit func(*las.Points) error) error {
	r, err := table.Open(s.path, table.Options{Columns: []string{"X", "Y", "Z"}})
	if err != nil {
		return err
	}
	defer r.Close()
	place, err := table.FindCoordinates(r.Header, "", "")
	columns := []int{place.X, place.Y, findAny(r.Header, "z", "height", "h", "elevation", "altitude")}
	if err != nil || place.X < 0 || columns[2] < 0 {
		return message.Inputf("%s: has the columns %s. Give a LAS file, or a table with columns named X, Y and Z", s.path, table.List(r.Header))
	}
	if class := findAny(r.Header, "classification", "class"); class >= 0 {
		columns = append(columns, class)
	}
	var p las.Points
	for s.records = 0; r.Next(); s.records++ {
		var v [4]float64
		for i, column := range columns {
			if v[i], err = r.Number(column); err != nil && !r.IsNote() {
				return message.Inputf("%s, line %d: %s %.40q %w", s.path, r.Line(), r.Header[column], r.Text(column), err)
			} else if err != nil {
				v[0] = math.NaN()
				break
			}
		}
		if !math.IsNaN(v[0]+v[1]) && v[2] > -9999 && !las.IsNoise(int(v[3])) {
			p.Add(v[0], v[1], v[2], v[3] == las.ClassGround)
		}
		if len(p.X) == 4096 {
			if err := visit(&p); err != nil {
				return err
			}
			p.Truncate(0)
		}
	}
	if err := r.Err(); err != nil {
		return err
	}
	return visit(&p)
}

func findAny(header []string, names ...string) int {
	for _, name := range names {
		if i, err := table.Find(header, name); err == nil {
			return i
		}
	}
	return -1
}

// rasterCRS returns the first stated CRS in metres, or the UTM zone where that is in degrees. Files
// that state none are taken to share it.
func rasterCRS(sources []*source) (crs.CRS, error) {
	var stated crs.CRS
	for _, s := range sources {
		stated = cmp.Or(stated, s.crs)
	}
	target, err := stated.InMetres()
	for _, s := range sources {
		s.crs = cmp.Or(s.crs, stated)
		if s.zUnit == 0 && !s.crs.Geographic() {
			s.zUnit = s.crs.Unit()
		}
		s.zUnit = cmp.Or(s.zUnit, 1)
		if err == nil && target.Geographic() && s.crs.Geographic() {
			target, err = s.utmZone()
		}
	}
	for _, s := range sources {
		s.target = target
	}
	return target, err
}

// utmZone returns the zone of the file's first return, or its own CRS if it has none.
func (s *source) utmZone() (crs.CRS, error) {
	zone := s.crs
	err := s.raw(func(p *las.Points) error {
		if len(p.X) == 0 {
			return nil
		}
		if math.Abs(p.X[0]) > 360 || math.Abs(p.Y[0]) > 90 {
			return message.Inputf("%s: x %g, y %g is no longitude and latitude, as %s would have it. Correct the CRS", s.path, p.X[0], p.Y[0], s.crs.Name())
		}
		zone = crs.UTM(p.X[0], p.Y[0])
		return io.EOF
	})
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return zone, err
}
