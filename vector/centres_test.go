package vector_test

import (
	"testing"

	"sfmap/internal/testkit"
	"sfmap/raster"
	"sfmap/vector"
)

func TestFillAgreesWithGDAL(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("zones.csv", "id,WKT\n"+`1,"MULTIPOLYGON(((3.1 2.2,88.3 9.7,41.9 40.3,79.2 93.4,6.6 71.8,3.1 2.2),`+
		`(12.2 20.1,30.3 22.4,20.8 55.2,12.2 20.1)),((85.2 40.1,120.4 45.3,90.7 70.9,85.2 40.1)))"`+"\n")
	d.Run("gdal_rasterize -burn 1 -te 0 0 100 100 -tr 2 2 zones.csv burnt.tif")
	layer, err := vector.ReadPolygons(d.Path("zones.csv"), "")
	d.Must(err)
	f, err := raster.Open(d.Path("burnt.tif"))
	d.Must(err)
	defer f.Close()
	inside := 0
	for _, w := range raster.Tiles(f.Grid.All(), 17, 23) {
		want, err := f.ReadBands(w, nil, nil)
		d.Must(err)
		for i, got := range vector.ShapeOf(layer.Features[0]).Fill(f.Grid, w) {
			if inside += int(want[i]); got != (want[i] == 1) {
				t.Errorf("window %v, cell %d: got %v", w, i, got)
			}
		}
	}
	if inside < 1000 {
		t.Errorf("only %d cells were burnt", inside)
	}
}

func TestAdjoiningShapesShareNoCentre(t *testing.T) {
	g := raster.NorthUp("", 0, 4, 1, 4, 4)
	lower := vector.ShapeOf(vector.Feature{Polygons: []vector.Polygon{{{X: []float64{0, 4, 4, 0}, Y: []float64{0, 0, 4, 0}}}}})
	upper := vector.ShapeOf(vector.Feature{Polygons: []vector.Polygon{{{X: []float64{0, 4, 0, 0}, Y: []float64{0, 4, 4, 0}}}}})
	a, b := lower.Fill(g, g.All()), upper.Fill(g, g.All())
	for i := range a {
		if a[i] == b[i] {
			t.Errorf("cell %d lies in both or neither", i)
		}
	}
}
