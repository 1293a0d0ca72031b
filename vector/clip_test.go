package vector

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"sfmap/internal/formats/crs"
)

// UTM tears the far side of the Earth, and turns a polygon there inside out.
func TestOnlyPolygonsThatHoldAPlaceCoverIt(t *testing.T) {
	const utm = crs.CRS("EPSG:32633")
	near := [4]float64{499000, 4982000, 501000, 4984000} // at 15 E, 45 N
	for box, want := range map[[4]float64]bool{
		{14, 44, 16, 46}: true, {-180, -90, 180, 90}: true, {-175, -20, -155, 20}: false, {100, -5, 110, 5}: false,
	} {
		ring := Ring{X: []float64{box[0], box[2], box[2], box[0], box[0]}, Y: []float64{box[1], box[1], box[3], box[3], box[1]}}
		layer := &Layer{CRS: string(crs.LonLat), Features: []Feature{{Polygons: []Polygon{{ring}}}}}
		shapes, err := Shapes(layer, "zones", utm, utm, near)
		if err != nil {
			t.Fatal(err)
		}
		if b := shapes[0].Bounds(); b.Union(near) == b != want || want != (len(shapes[0]) > 0) {
			t.Errorf("%v became %v", box, b)
		}
	}
}

func TestAreasAreThoseOfTheEllipsoid(t *testing.T) {
	// Web Mercator takes a sphere of the equator's radius, and the ellipsoid's radii of curvature differ from that.
	const radius, squaredEccentricity, latitude = 6378137, 0.00669437999014, 19 * math.Pi / 180
	sin, cos := math.Sincos(latitude)
	w := 1 - squaredEccentricity*sin*sin
	want := cos * cos * (1 - squaredEccentricity) / (w * w)
	if got := crs.CRS("EPSG:3857").AreaScales([]float64{1e6}, []float64{radius * math.Atanh(sin)})[0]; math.Abs(got-want) > 1e-8 {
		t.Errorf("a square metre is %v, want %v", got, want)
	}
}

func TestDatesStayDates(t *testing.T) {
	square := Ring{X: []float64{0, 1, 1, 0}, Y: []float64{0, 0, 1, 0}}
	layer := &Layer{
		CRS: string(crs.LonLat), Fields: []Field{{"planted", Date}, {"edited", DateTime}},
		Features: []Feature{{Values: []any{"1998/05/01", "2021/06/02 10:11:12"}, Polygons: []Polygon{{square}}}},
	}
	path := filepath.Join(t.TempDir(), "(2024) stands.gpkg")
	if err := Write(path, layer); err != nil {
		t.Fatal(err)
	}
	got, err := ReadPolygons(path, "")
	if err != nil || !slices.Equal(got.Fields, layer.Fields) || !slices.Equal(got.Features[0].Values, layer.Features[0].Values) {
		t.Errorf("got %v, %v", got, err)
	}
}
