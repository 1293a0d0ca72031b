package table

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// geometryNames are the usual names of a column of geometries, as loose writes them. The rarer ones may also name
// something else, and count only in a table that has no other coordinates.
var (
	geometryNames      = []string{"wkt", "wktgeom", "geometry", "geom", "thegeom"}
	rarerGeometryNames = []string{"geo", "xgeo", "geojson", "ewkt", "wkb", "wkbgeometry", "geomwkt", "geometrywkt"}
)

// findGeometry returns the first column with one of some names, or -1.
func findGeometry(columns, names []string) int {
	return slices.IndexFunc(columns, func(column string) bool { return slices.Contains(names, withoutUnit(column)) })
}

// GeometryColumn returns the column that holds geometries, to judge by its name, or -1.
func GeometryColumn(columns []string) int {
	if i := findGeometry(columns, geometryNames); i >= 0 {
		return i
	}
	return findGeometry(columns, rarerGeometryNames)
}

// hexadecimalWKB matches a geometry as PostGIS exports it.
var hexadecimalWKB = regexp.MustCompile(`^(\\x)?0[01]([0-9A-Fa-f]{2}){8,}$`)

// IsWKB reports whether a cell holds well-known binary in hexadecimal digits.
func IsWKB(cell string) bool { return hexadecimalWKB.MatchString(cell) }

// LooksLikeGeometry reports whether a cell is meant as a geometry, be it whole or not.
func LooksLikeGeometry(cell string) bool {
	return strings.ContainsAny(cell, "({") || strings.HasSuffix(cell, " EMPTY") || IsWKB(cell)
}

var (
	// geometryStart matches the opening of well-known text, and of a geometry as R's write.csv prints it.
	geometryStart = regexp.MustCompile(`^(c|list|((?i)SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?Z?M? ?)\(`)
	// namedPoint matches a point that R prints with the names of its coordinates.
	namedPoint = regexp.MustCompile(`^c\((\w+ = [-+.\deNA]+(, )?){2,3}\)`)
	// geoJSONStart matches a GeoJSON geometry up to its type.
	geoJSONStart = regexp.MustCompile(`^\{.*"type" ?: ?"(Multi)?(Point|LineString|Polygon)"`)
)

// geometryIn returns the only column in which the rows below a header hold geometries and nothing else, or -1.
func geometryIn(header []string, rows []row) int {
	found, other := map[int]bool{}, map[int]bool{}
	for _, r := range rows[:min(len(rows), 20)] {
		for i, cell := range r.cells {
			closed := strings.HasSuffix(cell, ")") && geometryStart.MatchString(cell)
			if len(r.cells) == len(header) && (closed || geoJSONStart.MatchString(cell)) {
				found[i] = true
			} else if !IsMissing(cell) && !strings.HasSuffix(cell, " EMPTY") {
				other[i] = true
			}
		}
	}
	maps.DeleteFunc(found, func(i int, _ bool) bool { return other[i] })
	if columns := slices.Collect(maps.Keys(found)); len(columns) == 1 {
		return columns[0]
	}
	return -1
}

// bareGeometry returns the length of the geometry with which a text starts, or 0. Programs write a geometry without
// quotes although it holds separators, as in c(500115, 5000625), so a cell must not end within one.
func bareGeometry(text string) int {
	if text == "" || strings.IndexByte("clsSMPL", text[0]) < 0 {
		return 0
	}
	if point := namedPoint.FindString(text); point != "" {
		return len(point)
	}
	opening := geometryStart.FindString(text[:min(len(text), 40)])
	depth := 1
	for i := len(opening); opening != "" && i < len(text); i++ {
		switch c := text[i]; {
		case c == '(':
			depth++
		case c == ')':
			if depth--; depth == 0 {
				return i + 1
			}
		case strings.IndexByte("0123456789+-.,: eENAaclist", c) < 0:
			return 0
		}
	}
	return 0
}
