package vector_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"sfmap/vector"
)

// The table is as a German spreadsheet saves it, with a title, semicolons and decimal commas.
func ExampleReadPoints() {
	plots, err := vector.ReadPoints("testdata/plots.csv", vector.Options{Columns: []string{"biomass"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plots.CRS)
	for i, biomass := range plots.Columns["biomass"] {
		fmt.Println(plots.X[i], plots.Y[i], biomass)
	}
	// Output:
	// EPSG:4326
	// -148.31 64.7 112.5
	// -148.29 64.71 NaN
}

func ExampleWrite() {
	dir, err := os.MkdirTemp("", "stands")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "forest.gpkg")

	triangle := vector.Ring{X: []float64{0, 100, 0, 0}, Y: []float64{0, 0, 100, 0}}
	err = vector.Write(path, &vector.Layer{
		CRS:      "EPSG:32606",
		Fields:   []vector.Field{{Name: "species", Kind: vector.Text}, {Name: "age", Kind: vector.Integer}},
		Features: []vector.Feature{{Values: []any{"spruce", 80}, Polygons: []vector.Polygon{{triangle}}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	stands, err := vector.ReadPolygons(path, "")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(stands.Features[0].Values, stands.Features[0].Polygons)
	// Output: [spruce 80] [[{[0 100 0 0] [0 0 100 0]}]]
}
