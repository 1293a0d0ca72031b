// Command accuracy runs sfmap with default settings on data whose truth is known, and scores what it writes.
package main

import (
	"context"
	"encoding/csv"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"sfmap/internal/engine/score"
)

type bench struct{ sfmap, scratch string }

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.sfmap, "sfmap", "bin/sfmap", "the command to score")
	shared := flag.String("shared", "../shared", "the folder with data/")
	forests := flag.Int("forests", 3, "the number of new forests to simulate")
	flag.Parse()
	if err := b.run(filepath.Join(*shared, "data"), *forests); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run(data string, forests int) (err error) {
	if b.scratch, err = os.MkdirTemp("", "sfmap-accuracy"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()
	if err := b.heldOutLines(filepath.Join(data, "bonanza-creek")); err != nil {
		return err
	}
	dirs := []string{filepath.Join(data, "strip-forest")}
	for seed := 1; seed <= forests; seed++ {
		dirs = append(dirs, filepath.Join(b.scratch, fmt.Sprint("simulated-forest-", seed)))
		if err := b.call("simulate", "forest", dirs[seed], "--seed", fmt.Sprint(seed)); err != nil {
			return err
		}
	}
	for _, dir := range dirs {
		if err := b.forest(dir); err != nil {
			return fmt.Errorf("%s: %w", dir, err)
		}
	}
	return nil
}

func (b *bench) call(args ...string) error {
	if output, err := exec.CommandContext(context.Background(), b.sfmap, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("sfmap %v: %w\n%s", args, err, output)
	}
	return nil
}

// out returns the output folder of a data set.
func (b *bench) out(dir string) string { return filepath.Join(b.scratch, filepath.Base(dir)+"-out") }

// on runs a command on a data set's configuration.
func (b *bench) on(dir, command string, flags ...string) error {
	return b.call(append([]string{command, filepath.Join(dir, "sfmap.toml"), "--out", b.out(dir), "--quiet"}, flags...)...)
}

// heldOutLines scores the predictions of canopy height on other flight lines. The CRPS is that of
// a Gaussian with the predicted mean and standard deviation, which the untransformed mixture is close to.
func (b *bench) heldOutLines(dir string) error {
	holdout, predicted := filepath.Join(dir, "holdout.csv"), filepath.Join(b.scratch, "predicted.csv")
	if err := b.on(dir, "fit"); err != nil {
		return err
	}
	if err := b.on(dir, "predict", "--at", holdout, "--to", predicted); err != nil {
		return err
	}
	truth, err := readColumns(holdout)
	if err != nil {
		return err
	}
	got, err := readColumns(predicted)
	if err != nil {
		return err
	}
	var tally score.Tally
	for i, observed := range truth["height"] {
		p := score.OfNormal(got["height_mean"][i], got["height_sd"][i], observed)
		p.Lower, p.Upper = got["height_lower"][i], got["height_upper"][i]
		tally.Add(p)
	}
	s := tally.Scores()
	fmt.Printf("bonanza-creek, %d held-out cells: CRPS %.2f, RMSPE %.2f, coverage %.1f%%\n", s.N, s.CRPS, s.RMSPE, s.Coverage)
	return nil
}

// readColumns reads a table by the names in its header. What is not a number is NaN.
func readColumns(path string) (map[string][]float64, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		return nil, err
	}
	columns := map[string][]float64{}
	for _, row := range rows[1:] {
		for j, cell := range row {
			v, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				v = math.NaN()
			}
			columns[rows[0][j]] = append(columns[rows[0][j]], v)
		}
	}
	return columns, nil
}
