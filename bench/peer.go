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
	"sfmap/internal/survey"
)

// peer runs one of the scripts in the shared folder, and returns the seconds that it prints last.
func (b *bench) peer(ctx context.Context, script string, args ...string) (float64, error) {
	log.Println("running", script)
	interpreter := "Rscript"
	if filepath.Ext(script) == ".py" {
		interpreter = "/usr/bin/python3" // which has the system's GDAL
	}
	cmd := exec.CommandContext(ctx, interpreter, append([]string{filepath.Join(b.shared, "peers", script)}, args...)...)
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return 0, fmt.Errorf("%s needs the packages that docs/performance.md names: %w", script, err)
	}
	text := strings.TrimSpace(string(output))
	return strconv.ParseFloat(text[strings.LastIndexByte(text, '\n')+1:], 64)
}

// writePeerTable writes a workload's sites for spAbundance, and returns the file.
func (b *bench) writePeerTable(w workload) (string, error) {
	cfg, err := config.Load(w.config, nil)
	if err != nil {
		return "", err
	}
	s, err := survey.Load(cfg)
	if err != nil {
		return "", err
	}
	file := filepath.Join(b.scratch, "sites.csv")
	return file, os.WriteFile(file, peerTable(s.LiDAR), 0o600)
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
