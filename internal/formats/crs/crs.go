// Package crs names coordinate reference systems and moves points between them.
// Everywhere x is the easting or longitude, and only the horizontal part of a system counts.
package crs

import (
	"fmt"
	"math"
	"strings"
	"sync"

	"sfmap/internal/formats/gdal"
)

// A CRS is a coordinate reference system, as WKT or as a code such as "EPSG:32606". The empty one is unknown.
type CRS string

const (
	// LonLat is longitude and latitude on WGS 84.
	LonLat CRS = "EPSG:4326"
	// Local is metres from an origin of the user's own.
	Local CRS = `LOCAL_CS["local metres",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]`
)

// Parse reads a code (a bare number is EPSG's), WKT, a PROJ string or the word "local".
// Empty text gives the unknown CRS.
func Parse(text string) (CRS, error) {
	definition := strings.TrimSpace(text)
	switch {
	case definition == "":
		return "", nil
	case strings.EqualFold(definition, "local"):
		definition = string(Local)
	case strings.Trim(definition, "0123456789") == "":
		definition = "EPSG:" + definition
	case strings.HasPrefix(strings.ToLower(definition), "http"):
		return "", fmt.Errorf(`%q is an address: give the code itself, such as "EPSG:32606"`, text)
	}
	f := CRS(definition).facts()
	if !f.local && CheckDatabase() != nil {
		return "", CheckDatabase()
	}
	if f.wkt == "" {
		return "", fmt.Errorf(`%q is no horizontal CRS that GDAL knows: give a code such as "EPSG:32606", `+
			`WKT or a PROJ string`, text)
	}
	return CRS(f.wkt), nil
}

// Stated returns the CRS that a file states as WKT. Placeholders, like a GeoPackage's, give the unknown CRS.
func Stated(wkt string) CRS {
	f := CRS(wkt).facts()
	if strings.HasPrefix(strings.ToLower(f.name), "undefined") {
		return ""
	}
	return CRS(f.wkt)
}

// UTM returns the WGS 84 UTM zone of a place.
func UTM(lon, lat float64) CRS {
	code := 32601 + int(math.Mod(lon+540, 360)/6)
	if lat < 0 {
		code += 100
	}
	return Stated(fmt.Sprint("EPSG:", code))
}

// facts are what GDAL says of a system. Asking takes milliseconds, so the answers are kept.
type facts struct {
	wkt, name, code   string
	geographic, local bool
	unit              float64
	area              [4]float64
	hasArea           bool
}

var knownFacts, knownPairs sync.Map

func (c CRS) facts() facts {
	if f, ok := knownFacts.Load(c); ok {
		return f.(facts)
	}
	f := facts{unit: 1}
	if s, err := gdal.NewSpatialRef(WithoutEpoch(string(c))); err == nil {
		defer s.Close()
		if s.Geographic() || s.Projected() || s.Local() {
			f = facts{wkt: s.WKT(), name: s.Name(), code: s.Code(), unit: s.Unit()}
			f.geographic, f.local = s.Geographic(), s.Local()
			f.area, f.hasArea = s.AreaOfUse()
		}
	}
	knownFacts.Store(c, f)
	return f
}

// WKT returns the system as well-known text, or "" if it is unknown.
func (c CRS) WKT() string { return c.facts().wkt }

// Name returns words for people, such as "WGS 84 / UTM zone 6N (EPSG:32606)".
func (c CRS) Name() string {
	switch f := c.facts(); {
	case f.wkt == "":
		return "no CRS"
	case f.code == "":
		return f.name
	default:
		return fmt.Sprintf("%s (%s)", f.name, f.code)
	}
}

// Code returns an identifier such as "EPSG:32606", or "" if the system has none.
func (c CRS) Code() string { return c.facts().code }

// Geographic reports whether coordinates are longitude and latitude.
func (c CRS) Geographic() bool { return c.facts().geographic }

// IsLocal reports whether the system is tied to no place on Earth.
func (c CRS) IsLocal() bool { return c.facts().local }

// Unit returns the metres in a unit of a system that is not geographic.
func (c CRS) Unit() float64 { return c.facts().unit }

// Equal reports whether two systems are the same, however they are written.
func (c CRS) Equal(other CRS) bool {
	if c == other || c == "" || other == "" {
		return c == other
	}
	if c.IsLocal() && other.IsLocal() {
		return c.Unit() == other.Unit()
	}
	key := [2]CRS{c, other}
	if same, ok := knownPairs.Load(key); ok {
		return same.(bool)
	}
	same := false
	_ = withBoth(c, other, func(a, b gdal.SpatialRef) error { // a system that cannot be read equals no other
		same = a.Same(b)
		return nil
	})
	knownPairs.Store(key, same)
	return same
}

// InMetres returns the same projection with the metre as its unit.
func (c CRS) InMetres() (CRS, error) {
	if c.Geographic() || c.Unit() == 1 {
		return c, nil
	}
	s, err := gdal.NewSpatialRef(string(c))
	if err != nil {
		return "", err
	}
	defer s.Close()
	if err := s.UseMetres(); err != nil {
		return "", err
	}
	return CRS(s.WKT()), nil
}

func withBoth(first, second CRS, use func(a, b gdal.SpatialRef) error) error {
	a, err := gdal.NewSpatialRef(string(first))
	if err != nil {
		return err
	}
	defer a.Close()
	b, err := gdal.NewSpatialRef(string(second))
	if err != nil {
		return err
	}
	defer b.Close()
	return use(a, b)
}
