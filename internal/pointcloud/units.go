package pointcloud

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/las"
)

// The feet, in metres.
const (
	foot       = 0.3048
	surveyFoot = 1200.0 / 3937
)

// UnitNamed returns the metres in the unit of length that a text names, such as "ft", "US survey foot" or
// "NAVD88 (meters)", or zero if it names none.
func UnitNamed(text string) (metres float64) {
	american := false
	for _, word := range strings.FieldsFunc(strings.ToLower(text), func(c rune) bool { return !unicode.IsLetter(c) }) {
		switch strings.Replace(strings.TrimSuffix(word, "s"), "meter", "metre", 1) {
		case "m", "metre":
			metres = 1
		case "dm", "decimetre":
			metres = 0.1
		case "cm", "centimetre":
			metres = 0.01
		case "mm", "millimetre":
			metres = 0.001
		case "ft", "foot", "feet":
			metres = foot
		case "ftu", "usft", "usfeet": // the first is what is left of ftUS
			metres = surveyFoot
		case "u", "survey":
			american = true
		}
	}
	if american && metres == foot {
		return surveyFoot
	}
	return metres
}

// unitName names a unit for a message.
func unitName(metres float64) string {
	switch {
	case metres == 1:
		return "metres"
	case sameUnit(metres, foot):
		return "feet"
	default:
		return fmt.Sprintf("units of %.4g m", metres)
	}
}

// sameUnit reports whether two units are the same for the heights of trees, as the two kinds of foot are.
func sameUnit(a, b float64) bool { return math.Abs(a/b-1) < 1e-4 }

// verticalClause matches the name and size of the unit of a vertical system, in any dialect of well-known text.
var verticalClause = regexp.MustCompile(`(?is)VERT(?:_CS|CS|CRS)\s*\[.*?UNIT\s*\[\s*"([^"]*)"\s*,\s*([0-9.]+)`)

// verticalUnits holds the answers of VerticalUnit, since asking GDAL takes milliseconds and tiles share their CRS.
var verticalUnits sync.Map

// VerticalUnit returns the metres in a unit of the vertical axis of a CRS, given as a code, well-known text or
// PROJJSON. It returns zero for a CRS that has no such axis.
func VerticalUnit(definition string) float64 {
	if known, ok := verticalUnits.Load(definition); ok {
		return known.(float64)
	}
	var system jsonCRS
	_ = json.Unmarshal([]byte(gdal.PROJJSON(crs.WithoutEpoch(definition))), &system) // what GDAL cannot read has no axes
	unit := system.verticalUnit()
	// GDAL passes over a vertical system that is nested in the horizontal one, as some writers of LAS have it.
	// Others name the foot, and give its size as 1.
	if m := verticalClause.FindStringSubmatch(definition); m != nil {
		size, _ := strconv.ParseFloat(m[2], 64)
		unit = cmp.Or(unit, size)
		if size == 1 {
			unit = cmp.Or(UnitNamed(m[1]), unit)
		}
	}
	if !(unit >= 1e-4 && unit <= 1e3) {
		unit = 0
	}
	verticalUnits.Store(definition, unit)
	return unit
}

// jsonCRS is as much of PROJJSON as leads to the axes.
type jsonCRS struct {
	Components []jsonCRS `json:"components"` // of a compound system
	Source     *jsonCRS  `json:"source_crs"` // of one that is bound to a transformation
	System     struct {
		Axes []struct {
			Direction string          `json:"direction"`
			Unit      json.RawMessage `json:"unit"` // a name, or an object with the size
		} `json:"axis"`
	} `json:"coordinate_system"`
}

func (c jsonCRS) verticalUnit() (metres float64) {
	for _, axis := range c.System.Axes {
		var unit struct {
			Size float64 `json:"conversion_factor"`
		}
		if axis.Direction != "up" {
			continue
		}
		if json.Unmarshal(axis.Unit, &unit) != nil {
			return UnitNamed(string(axis.Unit))
		}
		return unit.Size
	}
	if c.Source != nil {
		return c.Source.verticalUnit()
	}
	for _, component := range c.Components {
		metres = cmp.Or(metres, component.verticalUnit())
	}
	return metres
}

// epsgUnits holds the metres in the units of length that GeoTIFF keys name by EPSG's codes.
var epsgUnits = map[int]float64{
	9001: 1, 9002: foot, 9003: surveyFoot, 9005: 0.3047972654, 9095: 0.3048007491, 1025: 0.001, 1033: 0.01,
}

// keysVerticalUnit returns the unit of z that GeoTIFF keys state, or zero. The key for the unit overrides that of
// the vertical CRS, because writers pair the code for NAVD88 in metres with a unit of feet.
func keysVerticalUnit(keys las.GeoKeys) float64 {
	const userDefined = 32767
	unit, system, citation := keys.Vertical()
	metres := epsgUnits[unit]
	if metres == 0 && system > 0 && system < userDefined {
		metres = VerticalUnit(fmt.Sprint("EPSG:", system))
	}
	return cmp.Or(metres, UnitNamed(citation))
}
