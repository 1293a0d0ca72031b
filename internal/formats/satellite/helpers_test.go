package satellite

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/raster"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, paths ...string) *Composite {
	t.Helper()
	c, err := Open(paths...)
	must(t, err)
	t.Cleanup(c.Close)
	return c
}

func readAll(t testing.TB, c *Composite) ([]float32, []Sky) {
	t.Helper()
	indices, sky, err := c.Read(c.Grid.All())
	must(t, err)
	return indices, sky
}

// writeBand makes a raster, and the folders above it. The values are repeated until they fill the grid.
func writeBand(d testkit.Dir, name string, grid raster.Grid, values ...float32) {
	d.Helper()
	cells := raster.Cells(grid.All())
	values = slices.Repeat(values, cells/len(values)+1)[:cells]
	d.Must(os.MkdirAll(filepath.Dir(d.Path(name)), 0o777))
	spec := raster.Spec{Grid: grid, Bands: []raster.Band{{}}, Block: 16}
	d.Must(raster.WriteGeoTIFF(d.Path(name), spec, func(w *raster.Writer) error { return w.Write(grid.All(), values) }))
}

func isNaN(v float32) bool { return math.IsNaN(float64(v)) }

func near(got float32, want float64) bool { return math.Abs(float64(got)-want) < 1e-6 }

func sameBits(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool { return x == y || isNaN(x) && isNaN(y) })
}
