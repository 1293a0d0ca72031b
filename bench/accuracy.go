package main

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// accuracy runs sfmap with default settings on simulated forests, whose truth is known everywhere. It scores the maps and
// the totals, beside those of the linear preset.
func (b *bench) accuracy(context.Context) error {
	dirs := []string{filepath.Join(b.shared, "data", stripForest)}
	for seed := 1; seed <= b.forests; seed++ {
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
	common := []string{command, filepath.Join(dir, "sfmap.toml"), "--out", b.out(dir), "--quiet"}
	return b.call(slices.Concat(common, b.flags, flags)...)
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
