package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"sfmap/internal/config"
	"sfmap/internal/engine/score"
	"sfmap/internal/input"
	"sfmap/internal/raster"
	"sfmap/neighbor"
)

var variables = []string{"AGB", "TD", "BA"}

// A forest is a simulated data set and its truth, at the centres of the truth's pixels.
type forest struct {
	*input.Study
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

func (b *bench) forest(dir string) error {
	if err := b.on(dir, "run"); err != nil {
		return err
	}
	cfg, err := config.Load(filepath.Join(dir, "sfmap.toml"), nil)
	if err != nil {
		return err
	}
	f := new(forest)
	if f.Study, err = input.Load(cfg); err != nil {
		return err
	}
	var truth, tasseledCap, mapped [][]float32
	for i, statistic := range []string{"median", "lower", "upper"} {
		truth = append(truth, f.read(filepath.Join(dir, "truth.tif"), i))
		tasseledCap = append(tasseledCap, f.read(filepath.Join(dir, "tasseled_cap.tif"), i))
		mapped = append(mapped, f.read(filepath.Join(b.out(dir), "maps", "AGB_"+statistic+".tif"), 0))
	}
	flown := f.read(filepath.Join(dir, "truth.tif"), 3)
	if f.err != nil {
		return f.err
	}
	fmt.Printf("%s (simulated)\n", filepath.Base(dir))
	if err := f.scorePixels(truth[0], flown, tasseledCap, mapped); err != nil {
		return err
	}
	return b.scoreBlocks(dir, f.grid, truth, mapped[0])
}

// scorePixels sets the median map of biomass against the plots' least-squares regression on the tasseled cap.
func (f *forest) scorePixels(truth, flown []float32, tasseledCap, mapped [][]float32) error {
	design, biomass := mat.NewDense(f.Plots.Rows(), 4, nil), mat.NewVecDense(f.Plots.Rows(), nil)
	for r := range f.Plots.Rows() {
		x := f.Plots.CovariateRow(r)
		design.SetRow(r, []float64{1, float64(x[0]), float64(x[1]), float64(x[2])})
		biomass.SetVec(r, float64(f.Plots.Row(r)[0]))
	}
	var beta mat.VecDense
	if err := beta.SolveVec(design, biomass); err != nil {
		return err
	}
	var ours, baseline [3]score.Tally
	sites := neighbor.NewIndex(f.LiDAR.X, f.LiDAR.Y)
	for i, median := range mapped[0] {
		if math.IsNaN(float64(median)) {
			continue
		}
		class, site := 2, sites.Nearest(f.x[i], f.y[i], 1)[0]
		if flown[i] > 0 {
			class = 0
		} else if math.Hypot(f.x[i]-f.LiDAR.X[site], f.y[i]-f.LiDAR.Y[site]) <= 150 {
			class = 1
		}
		p := score.Prediction{Observed: float64(truth[i]), Mean: float64(median), Lower: float64(mapped[1][i]), Upper: float64(mapped[2][i])}
		ours[class].Add(p)
		p.Mean = beta.AtVec(0)
		for c, values := range tasseledCap {
			p.Mean += beta.AtVec(1+c) * float64(values[i])
		}
		baseline[class].Add(p)
	}
	for class, name := range []string{"flown", "within 150 m", "farther"} {
		s, base := ours[class].Scores(), baseline[class].Scores()
		fmt.Printf("  AGB %-13s %6d pixels: RMSPE %.1f, %.2f of the regression's; coverage %.1f%%\n", name, s.N, s.RMSPE, s.RMSPE/base.RMSPE, s.Coverage)
	}
	return nil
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
		polygons += fmt.Sprintf(`"POLYGON((%[1]f %[2]f,%[3]f %[2]f,%[3]f %[4]f,%[1]f %[4]f,%[1]f %[2]f))",%[5]d`+"\n", west, north, east, south, len(means[0]))
		for v, sum := range sums {
			means[v] = append(means[v], sum/n)
		}
	}
	zones, totals := filepath.Join(b.scratch, "zones.csv"), filepath.Join(b.scratch, "totals.csv")
	if err := errors.Join(os.WriteFile(zones, []byte(polygons), 0o600), b.on(dir, "zonal", "--zones", zones, "--to", totals)); err != nil {
		return err
	}
	got, err := readColumns(totals)
	for v := 0; v < len(variables) && err == nil; v++ {
		var tally score.Tally
		for i, observed := range means[v] {
			name := variables[v] + "_mean"
			tally.Add(score.Prediction{Observed: observed, Mean: got[name][i], Lower: got[name+"_lower"][i], Upper: got[name+"_upper"][i]})
		}
		s := tally.Scores()
		fmt.Printf("  %-3s on %d blocks: coverage %.0f%%; width %.2f of 3.92 × RMSE\n", variables[v], s.N, s.Coverage, s.Width/3.92/s.RMSPE)
	}
	return err
}
