package pointcloud

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
)

// UTM zone 6N in the first version of well-known text, without its closing bracket, and vertical systems in feet.
const (
	openZone = `PROJCS["WGS_1984_UTM_Zone_6N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",` +
		`SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]],` +
		`PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000],PARAMETER["False_Northing",0],` +
		`PARAMETER["Central_Meridian",-147],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0],` +
		`UNIT["Meter",1]`
	esriFeet = `VERTCS["NAVD_1988",VDATUM["North_American_Vertical_Datum_1988"],PARAMETER["Direction",1],` +
		`UNIT["Foot_US",0.3048006096012192]]`
	ogcFeet = `VERT_CS["NAVD88",VERT_DATUM["North American Vertical Datum 1988",2005],UNIT["US survey foot",%v]]`
)

func inUnit(points []lastest.Point, unit float64) (converted []lastest.Point) {
	for _, p := range points {
		p.Z /= unit
		converted = append(converted, p)
	}
	return converted
}

func TestEveryWayToStateACRSAndAUnit(t *testing.T) {
	points := forest(1500, 30, 30, flat)
	want := build(t, Defaults(), tile(t, points))
	compound := func(size any) string {
		return `COMPD_CS["c",` + openZone + "]," + fmt.Sprintf(ogcFeet, size) + "]"
	}
	threeAxes := strings.Replace(crs.CRS("EPSG:32606").WKT(), "CS[Cartesian,2]", "CS[Cartesian,3]", 1)
	threeAxes = strings.Replace(threeAxes, ",USAGE[", `,AXIS["height",up,ORDER[3],LENGTHUNIT["foot",0.3048]],USAGE[`, 1)
	record := func(user string, id uint16, text string) []lastest.Record {
		return []lastest.Record{{User: user, ID: id, Content: []byte(text)}}
	}
	for name, file := range map[string]lastest.File{
		"compound WKT":              {WKT: compound(surveyFoot), Minor: 4},
		"padded WKT":                {WKT: "\uFEFF " + compound(surveyFoot) + "\x00stale"},
		"a foot of size 1":          {WKT: compound(1)},
		"ESRI's pair":               {WKT: openZone + "]," + esriFeet},
		"ESRI's, nested":            {WKT: openZone + "," + esriFeet + "]"},
		"three axes":                {Records: record("LASF_Projection", 4224, threeAxes)},
		"libLAS's record":           {Records: record("liblas", 2112, compound(surveyFoot))},
		"PROJJSON":                  {Records: record("PDAL", 4225, gdal.PROJJSON("EPSG:32606+6360"))},
		"a code":                    {WKT: "EPSG:32606+8228"},
		"a key for the unit":        {Keys: keysOf(32606, 4096, 0, 1, 5703, 4099, 0, 1, 9003)},
		"a key for the CRS":         {Keys: keysOf(32606, 4096, 0, 1, 5702)}, // NGVD29, in feet
		"WKT, and a unit in a key":  {WKT: openZone + "]", WKTBit: true, Keys: keysOf(32606, 4099, 0, 1, 9002)},
		"keys without a projection": {WKT: compound(surveyFoot), Keys: keysOf(32767, 3076, 0, 1, 9001)},
		"keys on another datum":     {WKT: compound(surveyFoot), Keys: keysOf(26906)},
		"a citation": {
			Keys: keysOf(32606, 4097, 34737, 24, 0), Records: record("LASF_Projection", 34737, "NAVD88 - Geoid12B (Feet)"),
		},
		"a .prj file": {},
	} {
		file.Offset, file.Points = [3]float64{west, south}, inUnit(points, surveyFoot)
		path := save(t, "a.las", file.Bytes())
		if name == "a .prj file" {
			must(t, os.WriteFile(strings.TrimSuffix(path, "las")+"prj", []byte(openZone+"],"+esriFeet+"\r\n"), 0o600))
		}
		got := build(t, Defaults(), path)
		got.same(t, name, want)
		got.warned(t, name, "")
	}
}

func TestStatementsThatDisagree(t *testing.T) {
	file := plain(forest(1500, 30, 30, flat))
	file.Minor, file.Keys, file.WKT = 4, keysOf(32607), openZone+"]"
	for _, c := range []struct {
		bit         bool
		given, want crs.CRS
		warning     string
	}{
		{false, "", "EPSG:32607", "disagree"},
		{true, "", "EPSG:32606", "disagree"},
		{true, "EPSG:32607", "EPSG:32607", ""},
	} {
		opt := Defaults()
		file.WKTBit, opt.CRS = c.bit, c.given
		got := build(t, opt, save(t, "a.las", file.Bytes()))
		if got.warned(t, "CRS", c.warning); !crs.CRS(got.grid.CRS).Equal(c.want) {
			t.Errorf("%+v: the raster is in %s", c, crs.CRS(got.grid.CRS).Name())
		}
	}
	want := build(t, Defaults(), tile(t, file.Points))
	file.Keys, file.WKT, file.WKTBit = keysOf(32606, 4099, 0, 1, 9001), openZone+"],"+esriFeet, false
	got := build(t, Defaults(), save(t, "a.las", file.Bytes()))
	got.same(t, "unit", want)
	got.warned(t, "unit", "z in metres and its WKT in feet")
}

// Some writers give the false easting of a projection in feet in metres, where GDAL expects feet.
func TestKeysThatSpellOutTheProjectionOfTheText(t *testing.T) {
	const name = "WGS_1984_UTM_Zone_6N"
	file := plain(forest(1500, 30, 30, flat))
	file.WKT, file.Doubles = openZone+"]", []float64{-147, 0, 152_400, 0, 0.9996}
	file.Records = []lastest.Record{{User: "LASF_Projection", ID: 34737, Content: []byte(name + "|")}}
	file.Keys = []uint16{
		1024, 0, 1, 1, 1026, 34737, uint16(len(name) + 1), 0, 2048, 0, 1, 4326, 3072, 0, 1, 32767, 3074, 0, 1, 32767,
		3075, 0, 1, 1, 3076, 0, 1, 9001,
		3080, 34736, 1, 0, 3081, 34736, 1, 1, 3082, 34736, 1, 2, 3083, 34736, 1, 3, 3092, 34736, 1, 4,
	}
	got := build(t, Defaults(), save(t, "a.las", file.Bytes()))
	got.same(t, "keys", build(t, Defaults(), tile(t, file.Points)))
	got.warned(t, "keys", "")
}

func TestTextThatIsNoCRSIsNotFollowed(t *testing.T) {
	elsewhere := save(t, "zone.wkt", []byte(openZone+"]"))
	if got := statedInText(elsewhere); got != (statement{}) {
		t.Errorf("a record with a file's name gives %+v", got)
	}
}

func TestWebMercatorGivesCellsTheirSize(t *testing.T) {
	points := offEdges(forest(3000, 60, 60, flat))
	opt := Defaults()
	opt.Plots = save(t, "plots.csv", fmt.Appendf(nil, "x,y\n%d,%d\n", west+30, south+30))
	opt.PlotsTo, opt.PlotsCRS, opt.Radius = opt.Plots+".out.csv", "EPSG:32606", 9
	want := build(t, opt, tile(t, points))
	circle, err := os.ReadFile(opt.PlotsTo)
	must(t, err)

	toMercator, err := crs.NewTransform("EPSG:32606", "EPSG:3857")
	must(t, err)
	defer toMercator.Close()
	file := lastest.File{Minor: 2, Keys: keysOf(3857)}
	for _, p := range points {
		x, y := []float64{p.X}, []float64{p.Y}
		toMercator.Apply(x, y)
		file.Offset = [3]float64{math.Round(x[0]), math.Round(y[0])}
		file.Points = append(file.Points, lastest.Point{X: x[0], Y: y[0], Z: p.Z})
	}
	got := build(t, opt, save(t, "a.las", file.Bytes()))
	got.same(t, "Web Mercator", want)
	got.warned(t, "Web Mercator", "stretches distances")
	if again, _ := os.ReadFile(opt.PlotsTo); string(again) != string(circle) {
		t.Errorf("the plot has\n%s\nwant\n%s", again, circle)
	}
}

func TestUnitNamed(t *testing.T) {
	for text, want := range map[string]float64{
		"m": 1, "Meters": 1, "metre": 1, "ft": foot, "us-ft": surveyFoot, "US survey foot": surveyFoot, "Foot_US": surveyFoot,
		"NAVD88 height (ftUS)": surveyFoot, "cm": 0.01, "": 0, "NAVD88": 0, "elevation": 0,
	} {
		if got := UnitNamed(text); got != want {
			t.Errorf("%q is %v m, want %v", text, got, want)
		}
	}
}

func TestACRSWithAnEpoch(t *testing.T) {
	const system = "EPSG:32606+6360" // with heights in US survey feet
	wkt := testkit.NewDir(t).Run("gdalsrsinfo -o wkt2 " + system)
	for _, text := range []string{
		"COORDINATEMETADATA[" + wkt + ",\n EPOCH[2021.5]]",
		`{"type": "CoordinateMetadata", "crs": ` + gdal.PROJJSON(system) + `, "coordinateEpoch": 2021.5}`,
	} {
		if got := statedInText(text); !got.crs.Equal("EPSG:32606") || !sameUnit(got.zUnit, 1200.0/3937) {
			t.Errorf("%.30s: got %s, with z in %g m", text, got.crs.Name(), got.zUnit)
		}
	}
}
