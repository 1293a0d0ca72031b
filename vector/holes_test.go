package vector

import (
	"image"
	"testing"

	"sfmap/internal/testkit"
)

type unitCells struct{}

func (unitCells) Position(x, y float64) (column, row float64) { return x, y }

func TestGroundInTwoHolesIsTakenOutOnce(t *testing.T) {
	square := func(x, y, side float64) Ring {
		return Ring{X: []float64{x, x + side, x + side, x, x}, Y: []float64{y, y, y + side, y + side, y}}
	}
	w := image.Rect(0, 0, 20, 20)
	for want, rings := range map[int]Polygon{
		100 - 28: {square(0, 0, 10), square(1, 1, 4), square(3, 3, 4)},
		100 - 16: {square(0, 0, 10), square(1, 1, 4), square(1, 1, 4)},
		100 - 4:  {square(0, 0, 10), square(8, 8, 4)},
		100 + 9:  {square(0, 0, 10), square(12, 12, 3)},
	} {
		shape := ShapeOf(Feature{Polygons: []Polygon{rings}})
		area, centres := 0.0, 0
		for _, share := range sharesOfCells(w, shape.Outline(unitCells{}, w)) {
			area += share
		}
		for _, inside := range shape.Fill(unitCells{}, w) {
			if inside {
				centres++
			}
		}
		if area != float64(want) || centres != want {
			t.Errorf("got an area of %g and %d centres, want %d", area, centres, want)
		}
	}
}

func TestGeoJSONInMetresIsTheUsersToMend(t *testing.T) {
	path := testkit.NewDir(t).Write("stands.geojson",
		`{"type": "Polygon", "coordinates": [[[500000, 5000000], [500100, 5000000], [500000, 5000100], [500000, 5000000]]]}`)
	layer, err := ReadPolygons(path, "")
	if err != nil {
		t.Fatal(err)
	}
	_, err = Shapes(layer, path, "EPSG:32633", "EPSG:32633", [4]float64{500000, 5000000, 501000, 5001000})
	testkit.Refused(t, err, "stands.geojson: feature 1", "is not in degrees", "states its CRS")
}
