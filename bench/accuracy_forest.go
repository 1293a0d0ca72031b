package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/survey"
	"sfmap/neighbor"
	"sfmap/raster"
)

var variables = []string{"AGB", "TD", "BA"}

// A forest is a simulated data set and its truth, at the centres of the truth's pixels.
type forest struct {
	*survey.Study
	grid raster.Grid
	x, y []float64
	err  error // the first of reading
}

// read returns a raster's band at the pixels.
func (f *forest) read(path string, band int) []float32 {
	file, err := raster.Open(path)
	if err != nil {
		f.err = errors.Join(f.err, err)
		return nil
	}
	defer file.Close()
	if f.x == nil {
		f.grid = file.Grid
		f.x, f.y = f.grid.Centers(f.grid.All())
	}
	values, err := file.Sample(f.x, f.y, []int{band})
	f.err = errors.Join(f.err, err)
	return values
}

// distanceClasses are the greatest distances from the LiDAR, in metres, of the classes of pixels that are not flown.
var distanceClasses = []float64{50, 150, 400, math.Inf(1)}

func (b *bench) forest(dir string) error {
	cfg, err := config.Load(filepath.Join(dir, "sfmap.toml"), nil)
	if err != nil {
		return err
	}
	f := new(forest)
	if f.Study, err = survey.Load(cfg); err != nil {
		return err
	}
	var truth [][]float32
	for v := range variables {
		truth = append(truth, f.read(filepath.Join(dir, "truth.tif"), v))
	}
	classes := f.classify(f.read(filepath.Join(dir, "truth.tif"), len(variables)))
	var scores [2][][]holdout.Scores // by preset, variable and class
	// The presets share their chains, so the second run only learns the blend and maps.
	for p, preset := range []string{config.PresetLinear, config.PresetDefault} {
		if err := errors.Join(f.err, b.on(dir, "run", "--set", "model.preset="+preset)); err != nil {
			return err
		}
		for v, name := range variables {
			scores[p] = append(scores[p], f.scorePixels(filepath.Join(b.out(dir), "maps", name), truth[v], classes))
		}
	}
	mapped := f.read(filepath.Join(b.out(dir), "maps", "AGB_median.tif"), 0)
	if f.err != nil {
		return f.err
	}
	fmt.Printf("%s (simulated): RMSPE of the median, its ratio to the linear preset's, and coverage\n", filepath.Base(dir))
	fmt.Printf("  flown; then within %v m of the LiDAR\n", distanceClasses)
	for v, name := range variables {
		fmt.Printf("  %-3s", name)
		for class, s := range scores[1][v] {
			fmt.Printf(" | %5.4g %.3f %.1f%%", s.RMSPE, s.RMSPE/scores[0][v][class].RMSPE, s.Coverage)
		}
		fmt.Println()
	}
	return b.scoreBlocks(dir, f.grid, truth, mapped)
}

// classify returns each pixel's class: 0 where it is flown, and else 1 more than its place in distanceClasses.
func (f *forest) classify(flown []float32) []int {
	classes, sites := make([]int, len(flown)), neighbor.NewIndex(f.LiDAR.X, f.LiDAR.Y)
	for i := range classes {
		if !(flown[i] > 0) {
			site := sites.Nearest(f.x[i], f.y[i], 1)[0]
			class, _ := slices.BinarySearch(distanceClasses, math.Hypot(f.x[i]-f.LiDAR.X[site], f.y[i]-f.LiDAR.Y[site]))
			classes[i] = 1 + class
		}
	}
	return classes
}

// scorePixels scores the median map and the interval of a variable, whose files begin with stem, in each class.
func (f *forest) scorePixels(stem string, truth []float32, classes []int) (scores []holdout.Scores) {
	median, lower, upper := f.read(stem+"_median.tif", 0), f.read(stem+"_lower.tif", 0), f.read(stem+"_upper.tif", 0)
	tallies := make([]holdout.Tally, 1+len(distanceClasses))
	for i := 0; f.err == nil && i < len(median); i++ {
		if !math.IsNaN(float64(median[i])) {
			tallies[classes[i]].Add(holdout.Prediction{
				Observed: float64(truth[i]), Mean: float64(median[i]), Lower: float64(lower[i]), Upper: float64(upper[i]),
			})
		}
	}
	for _, tally := range tallies {
		scores = append(scores, tally.Scores())
	}
	return scores
}

// scoreBlocks scores sfmap zonal on the squares of 1.5 km that are over a quarter mapped.
func (b *bench) scoreBlocks(dir string, grid raster.Grid, truth [][]float32, mapped []float32) error {
	const side = 50 // pixels
	polygons, means := "WKT,block\n", make([][]float64, len(variables))
	for _, w := range raster.Tiles(grid.All(), side, side) {
		n, sums := 0.0, make([]float64, len(variables))
		for i := range raster.Cells(w) {
			if at := (w.Min.Y+i/w.Dx())*grid.Width + w.Min.X + i%w.Dx(); !math.IsNaN(float64(mapped[at])) {
				n++
				for v := range sums {
					sums[v] += float64(truth[v][at])
				}
			}
		}
		if raster.Cells(w) < side*side || n <= side*side/4 {
			continue
		}
		west, north := grid.Place(float64(w.Min.X), float64(w.Min.Y))
		east, south := grid.Place(float64(w.Max.X), float64(w.Max.Y))
		polygons += fmt.Sprintf(`"POLYGON((%[1]f %[2]f,%[3]f %[2]f,%[3]f %[4]f,%[1]f %[4]f,%[1]f %[2]f))",%[5]d`+"\n",
			west, north, east, south, len(means[0]))
		for v, sum := range sums {
			means[v] = append(means[v], sum/n)
		}
	}
	zones, totals := filepath.Join(b.scratch, "zones.csv"), filepath.Join(b.scratch, "totals.csv")
	written := os.WriteFile(zones, []byte(polygons), 0o600)
	if err := errors.Join(written, b.on(dir, "zonal", "--zones", zones, "--to", totals)); err != nil {
		return err
	}
	got, err := readColumns(totals)
	for v := 0; v < len(variables) && err == nil; v++ {
		var tally holdout.Tally
		for i, observed := range means[v] {
			name := variables[v] + "_mean"
			tally.Add(holdout.Prediction{
				Observed: observed, Mean: got[name][i], Lower: got[name+"_lower"][i], Upper: got[name+"_upper"][i],
			})
		}
		s := tally.Scores()
		fmt.Printf("  %-3s on %d blocks: coverage %.0f%%; width %.2f of 3.92 × RMSE\n",
			variables[v], s.N, s.Coverage, s.Width/3.92/s.RMSPE)
	}
	return err
}
