package vector

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/testkit"
)

func TestGeoJSONIsInDegreesWhereItCannotStateTheCRS(t *testing.T) {
	d := testkit.NewDir(t)
	const codeless = "+proj=laea +lat_0=64 +lon_0=-148 +datum=WGS84"
	d.Must(Write(d.Path("p.geojson"), &Layer{CRS: codeless, Features: []Feature{{Point: &[2]float64{0, 0}}}}))
	testkit.Says(t, d.Run("ogrinfo -al p.geojson"), "POINT (-148 64)")
}

func TestWriteAsGDALSeesIt(t *testing.T) {
	d := testkit.NewDir(t)
	square := []Polygon{{{X: []float64{0, 0, 10, 10, 0}, Y: []float64{0, 10, 10, 0, 0}}}}
	layer := &Layer{
		CRS:    "EPSG:32606",
		Fields: []Field{{Name: "fid", Kind: Text}, {Name: "n", Kind: Integer}, {Name: "N", Kind: Real}},
		Features: []Feature{
			{Values: []any{"=Forêt", int64(3), 2.5}, Polygons: square},
			{Values: []any{"b", nil, math.NaN()}, Polygons: square},
		},
	}
	for _, name := range strings.Fields("z.gpkg z.geojson z.shp z.fgb") {
		d.Must(Write(d.Path(name), layer))
		testkit.Says(t, d.Run("ogrinfo -al "+name), "Feature Count: 2", `ID["EPSG",32606]`,
			"fid (String) = =Forêt", "N_2 (Real) = 2.5", "(0 0,0 10,10 10,10 0,0 0)")
		back, err := ReadPolygons(d.Path(name), "")
		d.Must(err)
		if got := fmt.Sprint(back.Features[0].Values, back.Features[1].Values); got != "[=Forêt 3 2.5] [b <nil> <nil>]" {
			t.Errorf("%s: got %s", name, got)
		}
	}
	for _, name := range []string{"z.xlsx", "z.ods"} {
		d.Must(Write(d.Path(name), layer))
		testkit.Says(t, d.Run("ogrinfo -al "+name), "= =Forêt", "= 2.5")
	}
	d.Must(Write(d.Path("z.csv"), layer))
	if got := d.Read("z.csv"); got != "fid,n,N_2\n'=Forêt,3,2.5\nb,,\n" {
		t.Errorf("got %q", got)
	}
	testkit.Refused(t, Write(d.Path("z.docx"), layer), "z.docx", ".gpkg")
}

func TestPolygonsInATablesCells(t *testing.T) {
	d := testkit.NewDir(t)
	for name, text := range map[string]string{
		"ewkt.csv": "stand;geom\na;SRID=4326;POLYGON((1 1,2 1,1 2,1 1))\n",
		"ee.csv":   "stand,.geo\n" + `a,"{""type"":""Polygon"",""coordinates"":[[[1,1],[2,1],[1,2],[1,1]]]}"`,
		"wkt.csv":  "stand,WKT\na,\"SRID=4326;POLYGON((1 1,2 1,1 2,1 1))\"\n",
	} {
		layer, err := ReadPolygons(d.Write(name, text), "")
		d.Must(err)
		f := layer.Features[0]
		if got := fmt.Sprint(f.Values[0], f.Polygons); got != "a[[{[1 2 1 1] [1 1 2 1]}]]" ||
			!crs.LonLat.Equal(crs.CRS(layer.CRS)) {
			t.Errorf("%s: got %s in %.30s", name, got, layer.CRS)
		}
	}
}

func TestAFaultyPolygonInATableIsNamed(t *testing.T) {
	d := testkit.NewDir(t)
	const first = "stand,WKT\na,\"POLYGON((1 1,2 1,1 2,1 1))\"\n"
	layer, err := ReadPolygons(d.Write("stands.csv", first+" \n,\nunmapped,\nNote,drawn in July\n"), "")
	d.Must(err)
	got := fmt.Sprint(layer.Fields, len(layer.Features), layer.Features[1].Values)
	if got != "[{stand 0} {WKT 0}] 2 [unmapped ]" {
		t.Errorf("got %s", got)
	}
	_, err = ReadPolygons(d.Write("stands.csv", first+"b,\"POLYGON((1 1,2 1,1\"\n"), "")
	testkit.Refused(t, err, "line 3, column WKT", "not a geometry")
	_, err = ReadPolygons(d.Write("stands.csv", first+"b\x00,\n"), "")
	testkit.Refused(t, err, "is not text")
}
