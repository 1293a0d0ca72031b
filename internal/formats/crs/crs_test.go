package crs

import (
	"math"
	"testing"
)

func TestParse(t *testing.T) {
	for _, text := range []string{"EPSG:32606", "epsg:32606", " 32606 ", "EPSG:32606+5703", "+proj=utm +zone=6 +datum=WGS84"} {
		if c, err := Parse(text); err != nil || !c.Equal("EPSG:32606") {
			t.Errorf("%q: got %s, %v", text, c.Name(), err)
		}
	}
	for _, text := range []string{"EPSG:1", "UTM six", "EPSG:5703", "EPSG:4978"} {
		if c, err := Parse(text); err == nil {
			t.Errorf("%q was read as %s", text, c.Name())
		}
	}
	if CRS("EPSG:32610").Equal("EPSG:26910") {
		t.Error("two datums count as one")
	}
}

func TestLongitudeComesFirst(t *testing.T) {
	// Zone 6's central meridian meets the equator at its false easting.
	x, y := []float64{-147, 0}, []float64{0, 91}
	if err := Convert(LonLat, UTM(-147, 64), x, y); err != nil || math.Hypot(x[0]-500e3, y[0]) > 1e-6 || !math.IsNaN(x[1]) {
		t.Errorf("got %v, %v, %v", x, y, err)
	}
	if got := UTM(315.5, -14); !got.Equal("EPSG:32723") {
		t.Errorf("got %s", got.Name())
	}
}

func TestFeetBecomeMetresOnTheSameProjection(t *testing.T) {
	const feet, usFoot = CRS("EPSG:2263"), 1200.0 / 3937
	metres, err := feet.InMetres()
	if err != nil || metres.Unit() != 1 || metres.Equal(feet) {
		t.Fatalf("got %s, %v", metres.Name(), err)
	}
	x, y := []float64{1e6}, []float64{2e5}
	for _, step := range [][2]CRS{{feet, LonLat}, {LonLat, metres}} {
		if err := Convert(step[0], step[1], x, y); err != nil {
			t.Fatal(err)
		}
	}
	if math.Hypot(x[0]-1e6*usFoot, y[0]-2e5*usFoot) > 1e-3 {
		t.Errorf("got %v, %v", x, y)
	}
}

func TestMercatorDoublesDistancesAtSixtyDegrees(t *testing.T) {
	x, y := []float64{10}, []float64{60}
	if err := Convert(LonLat, "EPSG:3857", x, y); err != nil {
		t.Fatal(err)
	}
	if got := CRS("EPSG:3857").Distortion(x[0], y[0]); math.Abs(got-1) > 0.01 {
		t.Errorf("got %v", got)
	}
}
