package las

import (
	"bytes"
	"strings"
)

// The numbers of the records that state a CRS. The last three are GeoTIFF's tags too.
const (
	recordWKT      = 2112
	recordWKT2     = 4224
	recordPROJJSON = 4225
	recordKeys     = 34735
	recordDoubles  = 34736
	recordText     = 34737
)

// A Projection is what a file says of its CRS: text, GeoTIFF keys, both or neither.
type Projection struct {
	// Texts holds the CRS as well-known text or PROJJSON, once for each record that has it. The specification's
	// own record comes first.
	Texts        []string
	HasWKTRecord bool // the specification's own record is among them
	Keys         GeoKeys
	// TextRules is the header's WKT bit. Where it is clear the keys rule, if there are any.
	TextRules bool
}

// isProjection reports whether a record states a CRS. PDAL and libLAS write some under their own names.
func (r record) isProjection() bool {
	return strings.HasPrefix(r.user, "LASF_Projection") ||
		r.user == "liblas" && r.id == recordWKT || r.user == "PDAL" && r.id == recordPROJJSON
}

func (p *Projection) keep(r record, content []byte) {
	switch r.id {
	case recordWKT, recordWKT2, recordPROJJSON:
		text, _, _ := bytes.Cut(bytes.TrimLeft(content, "\x00"), []byte{0})
		switch text := strings.Trim(string(text), " \t\r\n'\"\uFEFF"); {
		case text == "":
		case r.id == recordWKT && r.user != "liblas":
			p.Texts, p.HasWKTRecord = append([]string{text}, p.Texts...), true
		default:
			p.Texts = append(p.Texts, text)
		}
	case recordKeys:
		p.Keys.directory = content
	case recordDoubles:
		p.Keys.doubles = content
	case recordText:
		p.Keys.text = content
	}
}

// GeoKeys are a CRS in the form that GeoTIFF uses: a directory of keys, with the numbers and text that they refer to.
type GeoKeys struct{ directory, doubles, text []byte }

// Vertical returns what the keys say of z: EPSG's codes for its unit and its CRS, and a description in words.
// Each is zero or empty where they do not say.
func (k GeoKeys) Vertical() (unit, system int, citation string) {
	const systemKey, citationKey, unitKey = 4096, 4097, 4099
	for at := 8; at+8 <= len(k.directory); at += 8 {
		entry := k.directory[at:]
		id, place := le.Uint16(entry), le.Uint16(entry[2:])
		count, value := int(le.Uint16(entry[4:])), int(le.Uint16(entry[6:]))
		switch {
		case id == unitKey && place == 0:
			unit = value
		case id == systemKey && place == 0:
			system = value
		case id == citationKey && place == recordText && value < len(k.text):
			citation = string(k.text[value:min(value+count, len(k.text))])
		}
	}
	return unit, system, citation
}
