package raster_test

import (
	"fmt"
	"image"
	"log"
	"os"
	"path/filepath"

	"sfmap/raster"
	"sfmap/vector"
)

// A slope that rises by a metre a cell is written, and read again by window and at points in another CRS.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "terrain.tif")

	grid := raster.Grid{CRS: "EPSG:32606", Transform: [6]float64{499000, 30, 0, 7180000, 0, -30}, Width: 100, Height: 100}
	slope := func(w image.Rectangle) (values []float32, _ error) {
		for range w.Dy() {
			for column := w.Min.X; column < w.Max.X; column++ {
				values = append(values, 200+float32(column))
			}
		}
		return values, nil
	}
	check(raster.Write(path, grid, []raster.Band{{Name: "elevation", Unit: "m"}}, slope))

	f, err := raster.Open(path)
	check(err)
	defer f.Close()
	corner, err := f.Read(0, image.Rect(0, 0, 3, 1))
	check(err)
	plots := &vector.Points{X: []float64{-147, -150}, Y: []float64{64.73, 64.73}, CRS: "EPSG:4326"}
	atPlots, err := f.At(0, plots)
	check(err)
	fmt.Println(f.Bands, corner, atPlots)
	// Output: [{elevation m}] [200 201 202] [233 NaN]
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
