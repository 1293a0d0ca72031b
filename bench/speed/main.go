// Command speed times sfmap against spAbundance on the same data in the same run, and prints the ratios.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"text/tabwriter"
	"time"

	"sfmap/internal/engine/kernel"
)

// A workload is a data set with the targets on it.
type workload struct {
	name     string
	factors  int
	ratio    float64 // the least ratio of iterations per second
	command  string  // what must end, converged,
	deadline float64 // in the time of this many of the peer's iterations
}

var workloads = []workload{{"paper-simulation", 8, 100, "fit", 200}, {"strip-forest", 5, 300, "run", 60}}

type bench struct {
	sfmap, shared, scratch string
	lines                  []string
}

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.sfmap, "sfmap", "bin/sfmap", "the command to time")
	flag.StringVar(&b.shared, "shared", "../shared", "the folder with data/ and peers/")
	flag.Parse()
	if err := b.run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run(ctx context.Context) (err error) {
	if b.scratch, err = os.MkdirTemp("", "sfmap-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()
	b.lines = []string{"data\twork\tkernel\tmeasured\tagainst spAbundance\ttarget"}
	for _, w := range workloads {
		if err := b.measure(ctx, w); err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, line := range b.lines {
		if _, err := fmt.Fprintln(table, line); err != nil {
			return err
		}
	}
	return table.Flush()
}

func (b *bench) measure(ctx context.Context, w workload) error {
	add := func(format string, args ...any) { b.lines = append(b.lines, w.name+"\t"+fmt.Sprintf(format, args...)) }
	peer, err := b.peerSeconds(ctx, w)
	if err != nil {
		return err
	}
	add("spAbundance's iteration\t\t%.0f ms\t\t", 1000*peer)
	for _, name := range slices.Backward(kernel.Available()) {
		length := 500
		if name == kernel.Portable {
			length = 40
		}
		s, err := b.timed(ctx, w, name, "fit", fixedLength(4, length)...)
		if err != nil {
			return err
		}
		add("an iteration\t%s\t%.2f ms\t%.0f times as fast\t%.0f", s.Kernel, 1000*s.iteration(), peer/s.iteration(), w.ratio)
	}
	s, err := b.timed(ctx, w, kernel.Name(), w.command)
	if err != nil {
		return err
	}
	add("%s: %d iterations, converged %v\t%s\t%.1f s\t%.0f of its iterations\t%.0f",
		w.command, s.Iterations, s.Converged, s.Kernel, s.wall, s.wall/peer, w.deadline)
	var alone [2]float64
	for i := range alone {
		flags := append(fixedLength(1, 1000), "--threads", fmt.Sprint(i+1))
		if s, err = b.timed(ctx, w, kernel.Name(), "fit", flags...); err != nil {
			return err
		}
		alone[i] = s.iteration()
	}
	add("one chain on 1 and on 2 threads\t%s\t%.2f and %.2f ms: %.2f times\t\t",
		s.Kernel, 1000*alone[0], 1000*alone[1], alone[0]/alone[1])
	return nil
}

func fixedLength(chains, length int) []string {
	return []string{"--set", fmt.Sprint("mcmc.chains=", chains), "--set", fmt.Sprint("mcmc.warmup=", length/2),
		"--set", fmt.Sprint("mcmc.iterations=", length/2), "--set", "mcmc.keep=20"}
}

// A timing is the part of summary.json that matters here, with the whole command's time.
type timing struct {
	Iterations int
	Converged  bool
	Kernel     string
	Seconds    struct{ Stage1 float64 }
	wall       float64
}

func (t timing) iteration() float64 { return t.Seconds.Stage1 / float64(t.Iterations) }

func (b *bench) config(w workload) string {
	return filepath.Join(b.shared, "data", w.name, "sfmap.toml")
}

// timed runs a command of sfmap from scratch.
func (b *bench) timed(ctx context.Context, w workload, kernelName, command string, flags ...string) (t timing, err error) {
	out, err := os.MkdirTemp(b.scratch, "out")
	if err != nil {
		return t, err
	}
	log.Println(w.name, kernelName, command, flags)
	cmd := exec.CommandContext(ctx, b.sfmap, append([]string{command, b.config(w), "--out", out, "--quiet"}, flags...)...)
	cmd.Env = append(os.Environ(), "SFMAP_KERNEL="+kernelName)
	start := time.Now()
	if output, err := cmd.CombinedOutput(); err != nil {
		return t, fmt.Errorf("%w\n%s", err, output)
	}
	t.wall = time.Since(start).Seconds()
	summary, err := os.ReadFile(filepath.Join(out, "summary.json"))
	if err != nil {
		return t, err
	}
	err = json.Unmarshal(summary, &t)
	return t, err
}
