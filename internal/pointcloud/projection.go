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
	"sfmap/internal/message"
	"sfmap/internal/pointcloud/las"
)

// statedCRS returns the CRS in a LAS file's projection records, or none.
func statedCRS(p *las.Projection, known map[string]crs.CRS) (crs.CRS, error) {
	// GDAL takes text that is not WKT for the name of a file or an address to fetch it from.
	keyword, _, ok := strings.Cut(p.WKT, "[")
	if ok && strings.Trim(strings.ToUpper(keyword), "ABCDEFGHIJKLMNOPQRSTUVWXYZ_ ") == "" {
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
			return message.Inputf("%s: x %g, y %g is no longitude and latitude, as %s would have it. Correct the CRS",
				s.path, p.X[0], p.Y[0], s.crs.Name())
		}
		zone = crs.UTM(p.X[0], p.Y[0])
		return io.EOF
	})
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return zone, err
}
