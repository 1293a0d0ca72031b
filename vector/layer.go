package vector

// A Layer is a list of features that share their attributes and their CRS.
type Layer struct {
	CRS      string
	Fields   []Field
	Features []Feature
}

// A Field is the name and kind of an attribute.
type Field struct {
	Name string
	Kind Kind
}

// A Kind is the type of an attribute's values. Lists and the like count as text.
type Kind int

// The values of these kinds are a string, an int64, a float64, and for dates a string such as "1998/05/01" or
// "2021/06/02 10:11:12".
const (
	Text Kind = iota
	Integer
	Real
	Date
	DateTime
)

// A Feature is one record of a layer. It has a point, some polygons or no geometry at all.
type Feature struct {
	Values   []any       // one for each field; nil and NaN stand for no value
	Point    *[2]float64 // x and y
	Polygons []Polygon
}

// A Polygon is an outer ring, followed by the rings of its holes.
type Polygon []Ring

// A Ring is the vertices of a closed line. Its last vertex repeats its first.
type Ring struct{ X, Y []float64 }
