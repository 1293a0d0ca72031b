package features

import (
	"math"
	"strconv"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/table"
)

// Attributes are the points' own columns, kept so that a result can be joined back to them.
type Attributes struct {
	Fields []gdal.Field

	points  *Points
	columns []int    // of the source, one for each field; keyColumn for a layer's key
	cells   []string // records × fields
	null    []bool   // for each cell
}

// keyColumn stands for the primary key of a layer in a database, which GDAL does not count among the fields.
const keyColumn = -1

// NewAttributes prepares to keep all columns, other than a geometry and coordinates that are named just x and y.
func (p *Points) NewAttributes() *Attributes {
	a := &Attributes{points: p}
	if p.features != nil {
		if name := p.features.layer.KeyColumn(); name != "" {
			if _, err := table.Find(p.Fields, name); err != nil {
				a.Fields, a.columns = []gdal.Field{{Name: name, Kind: gdal.Integer}}, []int{keyColumn}
			}
		}
	}
	for i, name := range p.Fields {
		isX, isY := i == p.Columns.X && strings.EqualFold(name, "x"), i == p.Columns.Y && strings.EqualFold(name, "y")
		if isX || isY || i == p.Columns.WKT {
			continue
		}
		field := gdal.Field{Name: name, Kind: gdal.Integer} // a table's column is widened as its cells need
		if p.features != nil {
			field.Kind = p.features.fields[i].Kind
		}
		if name == "" {
			field.Name = "column_" + strconv.Itoa(i+1)
		}
		a.Fields, a.columns = append(a.Fields, field), append(a.columns, i)
	}
	return a
}

// Keep notes the attributes of the current record.
func (a *Attributes) Keep() {
	for k, column := range a.columns {
		text, null := a.read(k, column)
		a.cells, a.null = append(a.cells, strings.Clone(text)), append(a.null, null)
	}
}

func (a *Attributes) read(k, column int) (text string, null bool) {
	field := &a.Fields[k]
	if a.points.features == nil {
		text = a.points.Text(column)
		null = table.IsMissing(text)
		if !null {
			field.Kind = widened(field.Kind, text)
		}
		return text, null
	}
	switch feature := a.points.features.current; {
	case column == keyColumn:
		return strconv.FormatInt(feature.Key(), 10), false
	case feature.IsNull(column):
		return "", true
	case field.Kind == gdal.Real: // GDAL's own text has only 15 digits
		return strconv.FormatFloat(feature.Real(column), 'f', -1, 64), false
	default:
		return table.ToUTF8(feature.Text(column)), false
	}
}

// widened returns the kind of a table's column that has one more cell. A cell counts as a number only if no digit
// would be lost, so an identifier such as 007 stays text.
func widened(kind gdal.FieldKind, cell string) gdal.FieldKind {
	const exactDigits = 15
	if n, err := strconv.ParseInt(cell, 10, 64); kind == gdal.Integer && err == nil && strconv.FormatInt(n, 10) == cell &&
		len(cell) <= exactDigits {
		return gdal.Integer
	}
	v, err := strconv.ParseFloat(cell, 64)
	if strings.Contains(cell, ".") {
		cell = strings.TrimSuffix(strings.TrimRight(cell, "0"), ".")
	}
	exact := strconv.FormatFloat(v, 'f', -1, 64) == cell && (len(cell) <= exactDigits || v != math.Trunc(v))
	if kind != gdal.Text && err == nil && exact {
		return gdal.Real
	}
	return gdal.Text
}

// Texts returns a record's attributes as the source wrote them.
func (a *Attributes) Texts(record int) []string {
	return a.cells[record*len(a.Fields):][:len(a.Fields)]
}

// Values returns a record's attributes, each a string, an int64 or a float64 as its field's kind has it, or nil.
func (a *Attributes) Values(record int) []any {
	values := make([]any, len(a.Fields))
	for k, text := range a.Texts(record) {
		switch kind := a.Fields[k].Kind; {
		case a.null[record*len(a.Fields)+k] && (kind != gdal.Text || text == ""):
		case kind == gdal.Integer:
			values[k], _ = strconv.ParseInt(text, 10, 64)
		case kind == gdal.Real:
			values[k], _ = strconv.ParseFloat(text, 64)
		default:
			values[k] = text
		}
	}
	return values
}
