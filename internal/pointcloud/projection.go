package pointcloud

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/las"
	"sfmap/internal/host"
)

// A statement is what one record or file says of a cloud's coordinates. Either part may be missing.
type statement struct {
	crs   crs.CRS
	zUnit float64 // metres
}

// definition matches the start of well-known text or PROJJSON, or a whole code. Other text is not handed to GDAL,
// which would take it for the name of a file or for an address to fetch a CRS from.
var definition = regexp.MustCompile(`(?i)^(?:[A-Z_ ]+\[|\{\s*"|EPSG:\d+(?:\+\d+)?$)`)

func statedInText(texts ...string) (s statement) {
	for _, text := range texts {
		text = crs.WithoutEpoch(text)
		if definition.MatchString(text) {
			s = statement{cmp.Or(s.crs, crs.Stated(text)), cmp.Or(s.zUnit, VerticalUnit(text))}
		}
	}
	return s
}

// statedInKeys has GDAL read GeoTIFF keys. known holds the CRS of the keys that were seen before.
func statedInKeys(keys las.GeoKeys, known map[string]crs.CRS) (statement, error) {
	image := keys.GeoTIFF()
	system, ok := known[string(image)]
	if ok || image == nil {
		return statement{system, keysVerticalUnit(keys)}, nil
	}
	dir, err := os.MkdirTemp("", "sfmap-")
	if err != nil {
		return statement{}, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "keys.tif")
	if err := os.WriteFile(path, image, 0o600); err != nil {
		return statement{}, err
	}
	if d, err := gdal.Open(path, gdal.Raster, "GTiff"); err == nil {
		// Keys that name no projection come back as a local system, which --crs should be able to replace.
		if c := crs.Stated(d.WKT()); !c.IsLocal() || c.Unit() != 1 {
			system = c
		}
		_ = d.Close()
	}
	known[string(image)] = system
	return statement{system, keysVerticalUnit(keys)}, nil
}

// statedBeside reads the .prj file beside a cloud, in which ArcGIS keeps the CRS.
func statedBeside(path string) statement {
	for _, file := range host.WithSidecars(path) {
		if host.Extension(file) == ".prj" && host.OnDisk(path) == path {
			text, _ := os.ReadFile(file) // one that cannot be read states nothing
			return statedInText(strings.Trim(string(text), " \t\r\n\uFEFF"))
		}
	}
	return statement{}
}

// readProjection settles the CRS and the unit of z of a LAS file, which may state each twice: as text and as keys.
// The header says which rules, and the other fills in what that one leaves out.
func (s *source) readProjection(given crs.CRS, known map[string]crs.CRS) error {
	text := statedInText(s.file.Projection.Texts...)
	keys, err := statedInKeys(s.file.Projection.Keys, known)
	if err != nil {
		return err
	}
	ruling, other, rulingName := keys, text, "keys"
	if s.file.Projection.TextRules {
		ruling, other, rulingName = text, keys, "WKT"
	}
	s.crs, s.zUnit = cmp.Or(text.crs, keys.crs), cmp.Or(text.zUnit, keys.zUnit)
	switch {
	case text.crs == "" || keys.crs == "" || s.incomplete(keys.crs):
	case text.crs.IsLocal():
		s.crs = keys.crs
	case s.agree(text.crs, keys.crs):
		if !s.file.Projection.HasWKTRecord {
			s.crs = keys.crs
		}
	case keys.crs.Code() == "" && strings.HasPrefix(text.crs.Name()+" (", keys.crs.Name()+" ("):
		// Both mean one projection, which the keys spell out. Writers differ on the unit of its false easting there.
	case given.Equal(ruling.crs):
		s.statement = ruling
		return nil
	case given.Equal(other.crs):
		s.statement = other
		return nil
	default:
		s.statement = ruling
		s.remark("CRS", fmt.Sprintf("its GeoTIFF keys say %s and its WKT says %s, which disagree. The header gives the "+
			"%s precedence, so %s is used; --crs chooses either",
			keys.crs.Name(), text.crs.Name(), rulingName, ruling.crs.Name()))
		return nil
	}
	if text.zUnit != 0 && keys.zUnit != 0 && !sameUnit(text.zUnit, keys.zUnit) {
		s.zUnit = ruling.zUnit
		s.remark(remarkOnUnit, fmt.Sprintf("its GeoTIFF keys give z in %s and its WKT in %s, which disagree. "+
			"The header gives the %s precedence; --z-unit overrides both",
			unitName(keys.zUnit), unitName(text.zUnit), rulingName))
	}
	return nil
}

// remarkOnUnit is the kind of remark that --z-unit makes needless.
const remarkOnUnit = "unit"

// incomplete reports whether a CRS that was read from keys lacks its projection, and so contradicts nothing.
// It is then a local system, or in degrees while the points are not.
func (s *source) incomplete(keys crs.CRS) bool {
	return keys.IsLocal() || keys.Geographic() && len(s.sampleX) > 0 && !isLonLat(s.sampleX[0], s.sampleY[0])
}

// agree reports whether the text and the keys of a file put its points in the same place. They seldom spell one
// system alike, and may name two realisations of a datum.
func (s *source) agree(text, keys crs.CRS) bool {
	const tolerance = 3 // metres
	if len(s.sampleX) == 0 || text.Equal(keys) {
		return true
	}
	x, y := []float64{s.sampleX[0]}, []float64{s.sampleY[0]}
	err := crs.Convert(keys, text, x, y)
	return err == nil && math.Hypot(x[0]-s.sampleX[0], y[0]-s.sampleY[0])*metresPerUnit(text) <= tolerance
}

func isLonLat(x, y float64) bool { return math.Abs(x) <= 360 && math.Abs(y) <= 90 }

// metresPerUnit returns the length of a unit of x and y. For degrees it is that of a degree of latitude.
func metresPerUnit(system crs.CRS) float64 {
	if system.Geographic() {
		return 111_320
	}
	return system.Unit()
}
