package features

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
)

var (
	errNoGeometry = errors.New("is not a geometry such as POINT (1 2). Correct it, or add columns x and y")
	errRShape     = errors.New("is neither a point nor a polygon as R prints them. " +
		"Save the layer with sf::st_write, or add columns x and y")
)

// A cellGeometry is the geometry that a cell of a table holds. Its user closes it.
type cellGeometry struct {
	gdal.Geometry
	code    int  // EPSG's code of the CRS that the cell states, or 0
	geoJSON bool // which is in longitude and latitude unless it states a CRS
}

// parseGeometry reads well-known text or binary, either of them with PostGIS's SRID; GeoJSON, as in Earth Engine's
// .geo column; or a point or polygon as R prints it. A missing value gives an empty geometry.
func parseGeometry(cell string) (g cellGeometry, err error) {
	switch {
	case table.IsMissing(cell):
	case strings.HasPrefix(cell, "{"):
		g, err = parseGeoJSON(cell)
	case strings.HasPrefix(cell, "list("):
		return parseRPolygons(cell)
	case strings.HasPrefix(cell, "c("):
		return parseRPoint(cell)
	case table.IsWKB(cell):
		g, err = parseWKB(cell)
	default:
		if m := sridPrefix.FindStringSubmatch(cell); m != nil {
			g.code, _ = strconv.Atoi(m[1])
			cell = cell[len(m[0]):]
		}
		g.Geometry, err = gdal.ParseGeometry(cell)
	}
	if err != nil {
		return cellGeometry{}, errNoGeometry
	}
	g.code = max(g.code, 0) // PostGIS wrote -1 for an unknown CRS
	return g, nil
}

var (
	sridPrefix = regexp.MustCompile(`^(?i)SRID=(-?\d{1,9})\s*;\s*`)
	epsgName   = regexp.MustCompile(`(?i)EPSG:(?:[\d.]*:)?(\d{1,9})$`)
)

// system returns the CRS that the cell states, which is empty if it states none.
func (g cellGeometry) system() (crs.CRS, error) {
	if g.code == 0 {
		return "", nil
	}
	system, err := crs.Parse(strconv.Itoa(g.code))
	if err != nil {
		return "", fmt.Errorf("is in the CRS %d, which is no code of EPSG's that GDAL knows. Export it in one that is",
			g.code)
	}
	return system, nil
}

// A jsonGeometry is the members of a GeoJSON geometry that give its shape. Only these reach GDAL, which would follow a
// link in any other.
type jsonGeometry struct {
	Type        string          `json:"type"`
	Coordinates json.RawMessage `json:"coordinates,omitempty"`
	Geometries  []jsonGeometry  `json:"geometries"`
}

func parseGeoJSON(cell string) (g cellGeometry, err error) {
	var parsed struct {
		jsonGeometry
		CRS struct{ Properties struct{ Name string } }
	}
	if err := json.Unmarshal([]byte(cell), &parsed); err != nil {
		return g, err
	}
	g.geoJSON = true
	if m := epsgName.FindStringSubmatch(parsed.CRS.Properties.Name); m != nil {
		g.code, _ = strconv.Atoi(m[1])
	}
	if strings.Trim(string(parsed.Coordinates), "[] ") == "" && len(parsed.Geometries) == 0 && parsed.Type != "" {
		return g, nil
	}
	text, err := json.Marshal(parsed.jsonGeometry)
	if err == nil {
		g.Geometry, err = gdal.ParseGeoJSON(string(text))
	}
	return g, err
}

// parseRPoint reads the x, y and perhaps z of a point. A longer list is a line or several points, in an unknown order.
func parseRPoint(cell string) (g cellGeometry, err error) {
	list, closed := strings.CutSuffix(strings.TrimPrefix(cell, "c("), ")")
	parts := strings.Split(list, ",")
	if len(parts) > 3 {
		return g, errRShape
	}
	if !closed || len(parts) < 2 {
		return g, errNoGeometry
	}
	unnamed := func(part string) string { return strings.TrimSpace(part[strings.IndexByte(part, '=')+1:]) }
	x, y := unnamed(parts[0]), unnamed(parts[1])
	if table.IsMissing(x) || table.IsMissing(y) {
		return g, nil
	}
	for _, number := range []string{x, y} {
		if _, err := strconv.ParseFloat(number, 64); err != nil {
			return g, errNoGeometry
		}
	}
	if g.Geometry, err = gdal.ParseGeometry("POINT (" + x + " " + y + ")"); err != nil {
		return g, errNoGeometry
	}
	return g, nil
}

// parseRPolygons reads a polygon, which is a list of rings, or a list of polygons. A ring has all its x, then all
// its y.
func parseRPolygons(cell string) (g cellGeometry, err error) {
	nested := strings.NewReplacer("list(", "[", "c(", "[", ")", "]").Replace(cell)
	if nested == "[]" {
		return g, nil
	}
	if !strings.HasPrefix(nested, "[[[") {
		nested = "[" + nested + "]"
	}
	var polygons [][][]json.Number
	if json.Unmarshal([]byte(nested), &polygons) != nil {
		return g, errRShape
	}
	var parts []string
	for _, polygon := range polygons {
		var rings []string
		for _, ring := range polygon {
			x, y := ring[:len(ring)/2], ring[len(ring)/2:]
			if len(x) < 4 || len(x) != len(y) || x[0] != x[len(x)-1] || y[0] != y[len(y)-1] {
				return g, errRShape
			}
			vertices := make([]string, len(x))
			for i := range x {
				vertices[i] = string(x[i] + " " + y[i])
			}
			rings = append(rings, "("+strings.Join(vertices, ",")+")")
		}
		parts = append(parts, "("+strings.Join(rings, ",")+")")
	}
	if g.Geometry, err = gdal.ParseGeometry("MULTIPOLYGON (" + strings.Join(parts, ",") + ")"); err != nil {
		return g, errRShape
	}
	return g, nil
}

// parseWKB reads well-known binary. PostGIS marks a flag in the geometry's type where an SRID follows it.
func parseWKB(cell string) (g cellGeometry, err error) {
	const hasSRID, typeAt, sridAt, sridEnd = 0x20000000, 1, 5, 9
	wkb, err := hex.DecodeString(strings.TrimPrefix(cell, `\x`))
	if err != nil {
		return g, err
	}
	var order binary.ByteOrder = binary.BigEndian
	if wkb[0] == 1 {
		order = binary.LittleEndian
	}
	if kind := order.Uint32(wkb[typeAt:]); kind&hasSRID != 0 {
		g.code = int(int32(order.Uint32(wkb[sridAt:])))
		order.PutUint32(wkb[typeAt:], kind&^hasSRID)
		wkb = append(wkb[:sridAt], wkb[sridEnd:]...)
	}
	g.Geometry, err = gdal.ParseWKB(wkb)
	return g, err
}

// Geometry returns the geometry in the current record's cell, and the CRS that it is in. The caller closes it.
func (p *Points) Geometry() (gdal.Geometry, crs.CRS, error) {
	g, err := parseGeometry(p.Text(p.Columns.WKT))
	system := p.CRS
	if err == nil && g.code != 0 && g.code != p.code {
		system, err = g.system()
	}
	if err != nil {
		g.Close()
		return gdal.Geometry{}, "", p.Fault(p.Columns.WKT, err)
	}
	return g.Geometry, system, nil
}

// systemOfCells reads up to the first geometry in a column, and returns the CRS that it gives the whole table, with its
// code. A faulty cell is reported when its record is read.
func (p *Points) systemOfCells() (crs.CRS, int) {
	for p.Next() {
		g, _ := parseGeometry(p.Text(p.Columns.WKT))
		empty := g.Empty()
		g.Close()
		if empty {
			continue
		}
		if system, _ := g.system(); system != "" {
			return system, g.code
		}
		if g.geoJSON && p.CRS == "" {
			return crs.Stated(string(crs.LonLat)), 0
		}
		break
	}
	return p.CRS, 0
}
