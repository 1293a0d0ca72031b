package table

import (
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

// geometryStart matches the opening of well-known text, and of a geometry as R's write.csv prints it.
var geometryStart = regexp.MustCompile(`^(c|list|(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?Z?M? ?)\(`)

// bareGeometry returns the length of the geometry with which a text starts, or 0. Programs write a geometry without
// quotes although it holds separators, as in c(500115, 5000625), so a cell must not end within one.
func bareGeometry(text string) int {
	if text == "" || strings.IndexByte("clSMPL", text[0]) < 0 {
		return 0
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
