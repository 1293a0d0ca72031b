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

// A Kind is the type of an attribute's values. Dates, lists and the like count as text.
type Kind int

// The values of these kinds are a string, an int64 and a float64.
const (
	Text Kind = iota
	Integer
	Real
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
