package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"sfmap/internal/config"
	"sfmap/internal/engine/random"
	"sfmap/internal/survey"
	"sfmap/raster"
)

// This file measures how time, memory and disk grow with the data. All its data are simulated.

// simulated writes a forest of so many sites into a folder of its own, unless that has one.
func (b *bench) simulated(sites int) (workload, error) {
	dir := filepath.Join(cmp.Or(b.kept, b.scratch), fmt.Sprint("forest-", sites))
	w := workload{name: fmt.Sprint(sites, " sites"), config: filepath.Join(dir, "sfmap.toml")}
	if _, err := os.Stat(w.config); err == nil {
		return w, nil
	}
	return w, b.call("simulate", "forest", dir, "--sites", fmt.Sprint(sites))
}

func (b *bench) addRun(w workload, t timing) {
	b.add(w, "run: %d regions, converged %v\t%.0f s, and %.0f s of CPU\t%.0f MiB, and %.0f MiB in fit/\t",
		t.Regions, t.Converged, t.wall, t.cpu, t.mebibytes, t.stored)
}

// scaling sets a run on 5,000,000 sites against one on 500,000.
func (b *bench) scaling(ctx context.Context) error {
	var runs []timing
	var w workload
	for _, sites := range []int{500_000, 5_000_000} {
		var err error
		if w, err = b.simulated(sites); err != nil {
			return err
		}
		t, err := b.timed(ctx, "run", w)
		if err != nil {
			return err
		}
		b.addRun(w, t)
		if err := b.addEstimate(ctx, w, t); err != nil {
			return err
		}
		runs = append(runs, t)
	}
	small, large := runs[0], runs[1]
	b.add(w, "time, against a tenth of the sites\t%.1f times the CPU\t%.1f times\t11", large.cpu/small.cpu, large.wall/small.wall)
	b.add(w, "memory, against a tenth of the sites\t%.0f MiB\t%.2f times\t1.3, and 1536 MiB",
		large.mebibytes, large.mebibytes/small.mebibytes)
	b.add(w, "fit/\t\t%.0f MiB\t2048 MiB", large.stored)
	return nil
}

// largest runs 20,000,000 sites, kills the run when a third of its regions are done, and gives the command again.
func (b *bench) largest(ctx context.Context) error {
	const sites, regionsBeforeKill = 20_000_000, 35
	w, err := b.simulated(sites)
	if err != nil {
		return err
	}
	out := filepath.Join(b.scratch, "largest")
	untilKilled, kill := context.WithCancel(ctx)
	defer kill()
	go func() {
		for untilKilled.Err() == nil {
			if done, _ := filepath.Glob(filepath.Join(out, "fit", "regions", "*.json")); len(done) >= regionsBeforeKill {
				kill()
			}
			time.Sleep(time.Second)
		}
	}()
	first, err := b.timedIn(untilKilled, out, "run", w)
	if untilKilled.Err() == nil {
		return errors.Join(errors.New("the run ended before it was killed"), err)
	}
	b.add(w, "run, killed after %d regions\t%.0f s, and %.0f s of CPU\t%.0f MiB\t",
		regionsBeforeKill, first.wall, first.cpu, first.mebibytes)
	resumed, err := b.timedIn(ctx, out, "run", w)
	if err != nil {
		return err
	}
	b.addRun(w, resumed)
	return nil
}

// wallToWall sets a run on LiDAR without gaps against one on strip-forest.
func (b *bench) wallToWall(ctx context.Context) error {
	w, err := b.writeWallToWall()
	if err != nil {
		return err
	}
	strips, err := b.timed(ctx, "run", b.workload(stripForest))
	if err != nil {
		return err
	}
	own, err := b.timed(ctx, "run", w)
	if err != nil {
		return err
	}
	b.add(w, "run, against %s\t%.1f and %.1f s; %.2f times the CPU\t%.2f times as long\t2",
		stripForest, own.wall, strips.wall, own.cpu/strips.cpu, own.wall/strips.wall)
	b.add(w, "fit/\t\t%.0f MiB\t95 MiB", own.stored)
	return b.addEstimate(ctx, w, own)
}

// writeWallToWall simulates three bands on 600,625 cells of 30 m, with the biomass of 200 plots.
func (b *bench) writeWallToWall() (workload, error) {
	const side, metres, plots = 775, 30, 200
	dir := filepath.Join(b.scratch, "wall-to-wall")
	w := workload{name: "wall to wall", config: filepath.Join(dir, "sfmap.toml")}
	grid, rng := raster.NorthUp("EPSG:32606", 429_000, 7_189_650, metres, side, side), rand.New(rand.NewPCG(1, 1))
	west, north := grid.Center(0, 0)
	spectra := [][]random.Spectrum{{random.Exponential(1.0 / 300), random.Exponential(1.0 / 100)}}
	field := random.NewField(spectra, random.Region{X: west, Y: north, Diagonal: side * metres}, random.New(1))
	values, stand, table := make([]float32, 3*side*side), make([]float32, 64), "x,y,AGB\n"
	for cell := range side * side {
		x, y := grid.Center(cell%side, cell/side)
		field.At(stand, x, y)
		height, cover := 15*math.Exp(0.4*float64(stand[0])+0.1*rng.NormFloat64()), 1/(1+math.Exp(-float64(stand[0]+stand[1])))
		values[cell], values[side*side+cell] = float32(height), float32(cover)
		values[2*side*side+cell] = float32(height * cover * math.Exp(0.1*rng.NormFloat64()))
		if cell%(side*side/plots+1) == 0 {
			table += fmt.Sprintf("%.0f,%.0f,%.1f\n", x, y, 3*math.Pow(height, 1.4)*cover*math.Exp(0.2*rng.NormFloat64()))
		}
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return w, err
	}
	spec := raster.Spec{Grid: grid, Bands: []raster.Band{{Name: "top"}, {Name: "cover"}, {Name: "mean"}}}
	write := func(file *raster.Writer) error { return file.Write(grid.All(), values) }
	const settings = "[lidar]\npath = \"lidar.tif\"\n[plots]\npath = \"plots.csv\"\nvariables = [\"AGB\"]\n"
	return w, errors.Join(
		raster.WriteCOG(filepath.Join(dir, "lidar.tif"), spec, write),
		os.WriteFile(filepath.Join(dir, "plots.csv"), []byte(table), 0o600),
		os.WriteFile(w.config, []byte(settings), 0o600),
	)
}

// estimates sets the memory that `check` expects against a run's peak, for few variables and for many.
func (b *bench) estimates(ctx context.Context) error {
	forest, err := b.simulated(50_000)
	if err != nil {
		return err
	}
	for _, variables := range []int{1, 16, 80, 256} {
		w, err := withVariables(forest, variables)
		if err != nil {
			return err
		}
		t, err := b.timed(ctx, "run", w)
		if err != nil {
			return err
		}
		w.name = fmt.Sprint(variables, " variables")
		if err := b.addEstimate(ctx, w, t); err != nil {
			return err
		}
	}
	return nil
}

// withVariables returns a workload whose plots have so many variables: noisy copies of their own.
func withVariables(w workload, count int) (workload, error) {
	cfg, err := config.Load(w.config, nil)
	if err != nil {
		return w, err
	}
	study, err := survey.Load(cfg)
	if err != nil {
		return w, err
	}
	plots, rng, names := study.Plots, rand.New(rand.NewPCG(1, 1)), make([]string, count)
	for k := range names {
		names[k] = fmt.Sprintf(`"v%d"`, k)
	}
	text := []byte("x,y," + strings.Join(names, ","))
	for i := range plots.Rows() {
		text = fmt.Appendf(text, "\n%.2f,%.2f", plots.X[i], plots.Y[i])
		for k := range count {
			text = fmt.Appendf(text, ",%.3f", float64(plots.Row(i)[k%len(plots.Names)])*math.Exp(0.2*rng.NormFloat64()))
		}
	}
	file := filepath.Join(filepath.Dir(w.config), "variables.csv")
	w = w.set("plots.path", file).set("plots.variables", "["+strings.Join(names, ",")+"]").set("plots.units", "{}")
	return w, os.WriteFile(file, text, 0o600)
}

// addEstimate sets the least memory that `check` names against the peak of a run.
func (b *bench) addEstimate(ctx context.Context, w workload, run timing) error {
	output, err := b.command(ctx, "check", filepath.Join(b.scratch, "unused"), w).Output()
	found := regexp.MustCompile(`memory: about ([0-9.]+) ([MG])iB`).FindStringSubmatch(string(output))
	if err != nil || found == nil {
		return errors.Join(fmt.Errorf("check names no memory in:\n%s", output), err)
	}
	expected, err := strconv.ParseFloat(found[1], 64)
	if found[2] == "G" {
		expected *= 1024
	}
	b.add(w, "check's memory\t%.0f and %.0f MiB\t%.2f times the peak\t1 to 1.3", expected, run.mebibytes, expected/run.mebibytes)
	return err
}
