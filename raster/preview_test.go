package raster_test

import (
	"math"
	"path/filepath"
	"testing"

	"sfmap/raster"
)

func TestPreviewShrinksAMapAndKeepsItsGaps(t *testing.T) {
	grid := raster.NorthUp("EPSG:32606", 0, 0, 30, 1200, 600)
	values := make([]float32, 1200*600)
	for i := range values {
		if values[i] = float32(i % 1200); i < 1200*300 {
			values[i] = float32(math.NaN())
		}
	}
	path := filepath.Join(t.TempDir(), "map.tif")
	spec := raster.Spec{Grid: grid, Bands: []raster.Band{{Name: "x"}}}
	if err := raster.WriteCOG(path, spec, func(w *raster.Writer) error { return w.Write(grid.All(), values) }); err != nil {
		t.Fatal(err)
	}
	f, err := raster.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	got, width, height, err := f.Preview(300 * 150)
	if err != nil || width != 300 || height != 150 {
		t.Fatalf("%d × %d, %v", width, height, err)
	}
	if north, south := got[100], got[149*300+100]; !math.IsNaN(float64(north)) || south < 400 || south > 403 {
		t.Errorf("column 100 holds %v in the north and %v in the south; want NaN and 400 to 403", north, south)
	}
}
