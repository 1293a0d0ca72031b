package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/input"
)

// peerIterations is the number of spAbundance's iterations that are timed.
const peerIterations = 40

// peerSeconds returns the seconds that an iteration of spAbundance takes on a workload's sites.
func (b *bench) peerSeconds(ctx context.Context, w workload) (float64, error) {
	cfg, err := config.Load(b.config(w), nil)
	if err != nil {
		return 0, err
	}
	s, err := input.Load(cfg)
	if err != nil {
		return 0, err
	}
	sites := filepath.Join(b.scratch, "sites.csv")
	if err := os.WriteFile(sites, peerTable(s.LiDAR), 0o600); err != nil {
		return 0, err
	}
	log.Println(w.name, "spAbundance")
	script := filepath.Join(b.shared, "peers", "spabundance.R")
	cmd := exec.CommandContext(ctx, "Rscript", script, sites, fmt.Sprint(w.factors), fmt.Sprint(peerIterations))
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return 0, fmt.Errorf("timing spAbundance, which needs R and that package in version 0.2.1: %w", err)
	}
	return strconv.ParseFloat(strings.TrimSpace(string(output)), 64)
}

// peerTable writes the sites with the columns that the peer's script expects.
// It leaves out bands that are zero everywhere, which neither program models.
func peerTable(t *dataset.Table) []byte {
	varies := make([]bool, len(t.Names))
	for i, v := range t.Values {
		varies[i%len(varies)] = varies[i%len(varies)] || v > 0 || v < 0
	}
	var text bytes.Buffer
	line := func(place string, covariate, band func(int) any) {
		text.WriteString(place)
		for i := range t.CovariateNames {
			fmt.Fprint(&text, ",", covariate(i))
		}
		for j := range t.Names {
			if varies[j] {
				fmt.Fprint(&text, ",", band(j))
			}
		}
		text.WriteByte('\n')
	}
	line("x,y", func(i int) any { return fmt.Sprint("x", i+1) }, func(j int) any { return fmt.Sprintf("z%02d", j+1) })
	for r := range t.Rows() {
		line(fmt.Sprintf("%.3f,%.3f", t.X[r], t.Y[r]),
			func(i int) any { return t.CovariateRow(r)[i] }, func(j int) any { return t.Row(r)[j] })
	}
	return text.Bytes()
}
