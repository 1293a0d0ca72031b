package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Coordinates says which columns place a table's rows.
type Coordinates struct {
	X, Y    int  // -1 where WKT serves
	WKT     int  // a column of geometries as text, or -1
	Degrees bool // the names say longitude and latitude
	Guessed bool // the names are none of the usual ones, but differ as those do
}

// usualNames are the names of coordinate columns, as loose writes them. Earlier pairs win.
var usualNames = [][2]string{
	{"x", "y"}, {"easting", "northing"}, {"east", "north"}, {"eastings", "northings"},
	{"xcoord", "ycoord"}, {"coordx", "coordy"}, {"xcoordinate", "ycoordinate"}, {"coordsx1", "coordsx2"},
	{"pointx", "pointy"}, {"plotx", "ploty"}, {"posx", "posy"}, {"xm", "ym"}, {"eastingm", "northingm"},
	{"utmx", "utmy"}, {"xutm", "yutm"}, {"utme", "utmn"}, {"utmeast", "utmnorth"}, {"utmeasting", "utmnorthing"},
	{"centerx", "centery"}, {"centrex", "centrey"}, {"xcenter", "ycenter"}, {"centroidx", "centroidy"},
	{"rechtswert", "hochwert"},
	{"longitude", "latitude"}, {"lon", "lat"}, {"long", "lat"}, {"lng", "lat"}, {"longitud", "latitud"},
	{"decimallongitude", "decimallatitude"}, {"londd", "latdd"}, {"longdd", "latdd"},
	{"lonlowestmode", "latlowestmode"},
	{"e", "n"},
}

// FindCoordinates returns the columns named x and y or, where those are empty, the ones with usual names.
// Where x and y are the same, they name a column of geometries.
func FindCoordinates(columns []string, x, y string) (Coordinates, error) {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = withoutUnit(column)
	}
	c := Coordinates{X: -1, Y: -1, WKT: -1}
	if x == y && x != "" {
		var err error
		c.WKT, err = Find(columns, x)
		return c, err
	}
	for _, pair := range usualNames {
		i, j := slices.Index(names, pair[0]), slices.Index(names, pair[1])
		if (i >= 0 || x != "") && (j >= 0 || y != "") {
			c.X, c.Y = i, j
			break
		}
	}
	if c.X < 0 && c.Y < 0 && (x == "" || y == "") {
		c.WKT = findGeometry(columns, geometryNames)
		if c.WKT >= 0 && x+y == "" {
			return c, nil
		}
		c.WKT = -1
		switch pairs, rarer := guessPairs(columns), findGeometry(columns, rarerGeometryNames); {
		case len(pairs) == 1:
			c.X, c.Y, c.Guessed = pairs[0][0], pairs[0][1], true
		case rarer >= 0 && x+y == "":
			c.WKT = rarer
			return c, nil
		case len(pairs) > 1:
			return c, fmt.Errorf("has several pairs of columns that could be the coordinates, such as %s and %s, or %s and %s",
				columns[pairs[0][0]], columns[pairs[0][1]], columns[pairs[1][0]], columns[pairs[1][1]])
		default:
			return c, fmt.Errorf("has no columns with the usual names of coordinates, such as x and y. Its columns are %s",
				List(columns))
		}
	}
	var errX, errY error
	c.X, errX = findAxis(columns, names, x, c.X)
	c.Y, errY = findAxis(columns, names, y, c.Y)
	switch {
	case errX != nil:
		return c, errX
	case errY != nil:
		return c, errY
	case c.X == c.Y:
		return c, errors.New("has one column named for both x and y")
	}
	c.Degrees = (strings.Contains(names[c.X], "lon") || names[c.X] == "lng") && strings.Contains(names[c.Y], "lat")
	return c, nil
}

// OtherCoordinates returns the further columns that could place a table's rows, beside those that were found.
func OtherCoordinates(columns []string, found Coordinates) []Coordinates {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = withoutUnit(column)
	}
	var pairs [][2]int
	for _, pair := range usualNames {
		pairs = append(pairs, [2]int{slices.Index(names, pair[0]), slices.Index(names, pair[1])})
	}
	var others []Coordinates
	for _, pair := range append(pairs, guessPairs(columns)...) {
		c := Coordinates{X: pair[0], Y: pair[1], WKT: -1}
		if min(c.X, c.Y) >= 0 && c.X != found.X && !slices.Contains(others, c) {
			others = append(others, c)
		}
	}
	if i := GeometryColumn(columns); i >= 0 && i != found.WKT {
		others = append(others, Coordinates{X: -1, Y: -1, WKT: i})
	}
	return others
}

// Names returns the x and y under which FindCoordinates finds these columns.
func (c Coordinates) Names(columns []string) (x, y string) {
	if c.WKT >= 0 {
		return columns[c.WKT], columns[c.WKT]
	}
	return columns[c.X], columns[c.Y]
}

// guessPairs finds the pairs of names that differ in one word as coordinates' do, such as x_l93 and y_l93.
func guessPairs(columns []string) (pairs [][2]int) {
	isMark := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	split := func(name string) []string {
		return strings.FieldsFunc(strings.ToLower(name), isMark)
	}
	index := make(map[string]int, len(columns))
	for i, column := range columns {
		index[strings.Join(split(column), " ")] = i
	}
	for i, column := range columns {
		words := split(column)
		for k, word := range words[:min(len(words), 8)] {
			for _, pair := range usualNames {
				if word != pair[0] || word == "e" {
					continue
				}
				if j, is := index[strings.Join(slices.Concat(words[:k], pair[1:], words[k+1:]), " ")]; is {
					pairs = append(pairs, [2]int{i, j})
				}
			}
		}
	}
	return pairs
}

// findAxis returns the column that the user stated for one coordinate, or else the one with a usual name.
func findAxis(columns, names []string, stated string, usual int) (int, error) {
	if stated != "" {
		return Find(columns, stated)
	}
	if other := slices.Index(names[usual+1:], names[usual]); other >= 0 {
		return -1, fmt.Errorf("has two columns (%d and %d) that could be the coordinate %s",
			usual+1, usual+other+2, columns[usual])
	}
	return usual, nil
}

// IsCoordinate reports whether a column has one of the usual names of a coordinate, and its partner is there too.
func IsCoordinate(columns []string, i int) bool {
	name := withoutUnit(columns[i])
	return slices.ContainsFunc(usualNames, func(pair [2]string) bool {
		k := slices.Index(pair[:], name)
		return k >= 0 && slices.ContainsFunc(columns, func(c string) bool { return withoutUnit(c) == pair[1-k] })
	})
}

// in reports whether a row has something like a place in these columns.
func (c Coordinates) in(cells []string) bool {
	if c.WKT >= 0 {
		return c.WKT < len(cells) && LooksLikeGeometry(cells[c.WKT])
	}
	return max(c.X, c.Y) < len(cells) && looksNumeric(cells[c.X]) && looksNumeric(cells[c.Y])
}
