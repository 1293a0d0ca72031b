package covariates_test

import (
	"fmt"
	"image"
	"log"
	"os"
	"path/filepath"

	"sfmap/covariates"
	"sfmap/raster"
	"sfmap/vector"
)

// A terrain model of 1 m cells is sampled at two plots: first at the cell that holds each, then over 20 × 20 m.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	terrain := filepath.Join(dir, "terrain.tif")
	writeTerraces(terrain)

	stack, err := covariates.Open(covariates.Options{Rasters: []string{terrain}})
	check(err)
	defer stack.Close()
	plots := &vector.Points{X: []float64{500015, 500049}, Y: []float64{7179950, 7179950}, CRS: "EPSG:32606"}
	sample, err := stack.At(plots)
	check(err)
	fmt.Println(sample.Names, sample.Values)

	stack.SetSampling(covariates.Sampling{Footprint: 20})
	sample, err = stack.At(plots, "elevation")
	check(err)
	fmt.Println(sample.Names, sample.Values)
	// Output:
	// [elevation] [200 200]
	// [elevation] [200 204.5]
}

// writeTerraces saves ground that steps up by 10 m half-way across.
func writeTerraces(path string) {
	grid := raster.Grid{CRS: "EPSG:32606", Transform: [6]float64{500000, 1, 0, 7180000, 0, -1}, Width: 100, Height: 100}
	check(raster.Write(path, grid, []raster.Band{{Name: "elevation"}}, func(w image.Rectangle) (values []float32, _ error) {
		for range w.Dy() {
			for column := w.Min.X; column < w.Max.X; column++ {
				values = append(values, float32(200+column/50*10))
			}
		}
		return values, nil
	}))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
