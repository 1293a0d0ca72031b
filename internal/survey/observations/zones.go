package observations

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/host/message"
)

var (
	// systemName matches the names of columns that plainly give each row's UTM zone or CRS, and zoneName those that may.
	systemName = regexp.MustCompile(`(?i)^(utm[_ .]?(zone?|zona)|(zone|zona)[_ .]?utm|(epsg|srid|crs)([_ .]?code)?)$`)
	zoneName   = regexp.MustCompile(`(?i)^(utm|zone?|zona|huso|fuso|fuseau|(grid|coord)[_ .]?zone)$`)

	zoneCell  = regexp.MustCompile(`(?i)^(?:utm)?[ _]*(?:zone)?[ _]*(\d\d?)(?:\.0+)? *(?:[a-z]|north|south)?$`)
	codeCell  = regexp.MustCompile(`(?i)^(?:epsg:?\s*)?(\d{4,5})(?:\.0+)?$`)
	zoneInCRS = regexp.MustCompile(`^(.*UTM zone )(\d+)([NS])`)
)

// A zoneColumn holds the UTM zone or EPSG code that each row of a table gives for itself.
type zoneColumn struct {
	field int
	name  string
	lines map[string][]int32 // by the cell's text, in ascending order
}

func findZones(p *features.Points) *zoneColumn {
	field := slices.IndexFunc(p.Fields, systemName.MatchString)
	if field < 0 {
		field = slices.IndexFunc(p.Fields, zoneName.MatchString)
	}
	if field < 0 || p.Columns.Degrees || p.Columns.X < 0 {
		return nil
	}
	return &zoneColumn{field, p.Fields[field], map[string][]int32{}}
}

// see notes the zone of the current row.
func (z *zoneColumn) see(p *features.Points) {
	const mostZones = 120
	if z == nil {
		return
	}
	if cell := p.Text(z.field); z.lines[cell] != nil || len(z.lines) < mostZones {
		z.lines[strings.Clone(cell)] = append(z.lines[cell], int32(p.Line()))
	}
}

// systemOf returns the CRS that a cell names, or "". A zone has the datum and hemisphere of the usual CRS, since its
// letter may be either a hemisphere or a band of latitude.
func systemOf(cell string, usual crs.CRS) crs.CRS {
	if m := codeCell.FindStringSubmatch(cell); m != nil {
		return crs.Stated("EPSG:" + m[1])
	}
	m, own := zoneCell.FindStringSubmatch(cell), zoneInCRS.FindStringSubmatch(usual.Name())
	if m == nil || own == nil {
		return ""
	}
	zone, _ := strconv.Atoi(m[1]) // the patterns allow only digits
	ownZone, _ := strconv.Atoi(own[2])
	code, _ := strconv.Atoi(strings.TrimPrefix(usual.Code(), "EPSG:"))
	switch sibling := crs.Stated(fmt.Sprint("EPSG:", code+zone-ownZone)); {
	case zone == ownZone:
		return usual
	case zone < 1 || zone > 60:
		return ""
	case strings.HasPrefix(sibling.Name(), fmt.Sprint(own[1], zone, own[3])):
		return sibling
	case own[3] == "S":
		return crs.UTM(float64(6*zone-183), -1)
	}
	return crs.UTM(float64(6*zone-183), 1)
}

// ApplyZones brings into the set's CRS the records that a column puts in another UTM zone or CRS. A table often keeps
// such a column after it was converted. So records are moved only if more of them then lie near the study, which is
// a box in the set's CRS.
func (s *Set) ApplyZones(near crs.Box, log *message.Log) {
	if s.zones == nil {
		return
	}
	inside := func(x, y []float64) (n int) {
		for i := range x {
			if near.Holds(x[i], y[i]) {
				n++
			}
		}
		return n
	}
	for _, cell := range slices.Sorted(maps.Keys(s.zones.lines)) {
		system, rows := systemOf(cell, s.CRS), s.rowsInZone(cell)
		if system == "" || system.Equal(s.CRS) {
			continue
		}
		x, y := Pick(s.X, rows), Pick(s.Y, rows)
		before := inside(x, y)
		if crs.Convert(system, s.CRS, x, y) != nil || inside(x, y) <= before {
			continue
		}
		for k, row := range rows {
			s.X[row], s.Y[row] = x[k], y[k]
		}
		log.Noticef("%s: took %s to be in %s, as column %s says",
			s.Path(), message.Count(len(rows), "row"), system.Name(), s.zones.name)
	}
}

func (s *Set) rowsInZone(cell string) []int {
	return s.Which(func(i int) bool {
		_, found := slices.BinarySearch(s.zones.lines[cell], s.Origins[i].Line)
		return found
	})
}

// OwnZoneBounds returns the box around the records that a column puts in the set's own CRS, which may be empty.
func (s *Set) OwnZoneBounds() crs.Box {
	box := crs.Bounds(nil, nil)
	if s.zones == nil {
		return box
	}
	for cell := range s.zones.lines {
		if systemOf(cell, s.CRS).Equal(s.CRS) {
			rows := s.rowsInZone(cell)
			box = box.Union(crs.Bounds(Pick(s.X, rows), Pick(s.Y, rows)))
		}
	}
	return box
}
