package main

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

const heightsFile = "heights.csv"

// scatteredHeights writes a table like one of GEDI's heights: one band at 14,000 scattered sites. They are a sample
// of bonanza-creek's held-out cells, with normal noise of the given metres added. It returns a workload without
// covariates, and one with five simulated ones: four smooth surfaces, and the height with much noise.
func (b *bench) scatteredHeights(noise float64) (plain, withCovariates workload, err error) {
	const sites = 14_000
	source := filepath.Join(b.shared, "data", "bonanza-creek", "holdout.csv")
	text, err := os.ReadFile(source)
	if err != nil {
		return plain, withCovariates, err
	}
	lines, rng := strings.Fields(string(text)), rand.New(rand.NewPCG(1, 1))
	if len(lines) <= sites {
		return plain, withCovariates, fmt.Errorf("%s has fewer than %d cells", source, sites)
	}
	table := bytes.NewBufferString("x,y,z01,x1,x2,x3,x4,x5\n")
	for _, row := range rng.Perm(len(lines) - 1)[:sites] {
		var x, y, height float64
		if _, err := fmt.Sscanf(lines[1+row], "%g,%g,%g", &x, &y, &height); err != nil {
			return plain, withCovariates, fmt.Errorf("%s: %w", source, err)
		}
		fmt.Fprintf(table, "%.2f,%.2f,%.2f,%.4f,%.4f,%.4f,%.4f,%.2f\n", x, y, height+noise*rng.NormFloat64(),
			math.Sin(x/5000), math.Sin(y/5000), math.Sin((x+y)/1500), math.Sin((x-y)/700), height+12*rng.NormFloat64())
	}
	dir, err := os.MkdirTemp(b.scratch, "heights")
	if err != nil {
		return plain, withCovariates, err
	}
	name := "one band"
	if noise > 0 {
		name = "one noisy band"
	}
	plain = workload{name: name, config: filepath.Join(dir, "plain.toml")}
	withCovariates = workload{name: name + ", 5 covariates", config: filepath.Join(dir, "covariates.toml")}
	lidar := fmt.Sprintf("[lidar]\npath = %q\ncrs = \"EPSG:32606\"\nbands = [\"z01\"]\n", heightsFile)
	covariates := "[covariates]\ncolumns = [\"x1\", \"x2\", \"x3\", \"x4\", \"x5\"]\n"
	return plain, withCovariates, errors.Join(
		os.WriteFile(filepath.Join(dir, heightsFile), table.Bytes(), 0o600),
		os.WriteFile(plain.config, []byte(lidar), 0o600),
		os.WriteFile(withCovariates.config, []byte(lidar+covariates), 0o600),
	)
}
