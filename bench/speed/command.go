package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"
)

// A workload is a configuration, and how sfmap is to be run on it.
type workload struct {
	name, config string
	flags        []string
	kernel       string // empty for the widest
}

// workload returns one of the shared data sets.
func (b *bench) workload(name string) workload {
	return workload{name: name, config: filepath.Join(b.shared, "data", name, "sfmap.toml")}
}

// with returns the workload with further flags.
func (w workload) with(flags ...string) workload {
	w.flags = slices.Concat(w.flags, flags)
	return w
}

// set returns the workload with a setting overridden.
func (w workload) set(key string, value any) workload {
	return w.with("--set", fmt.Sprint(key, "=", value))
}

// chainsOnly returns the workload without the forests, which take time and change nothing in the chains.
func (w workload) chainsOnly() workload {
	if w.name == paperSimulation {
		return w // its preset has none
	}
	return w.set("model.preset", "linear")
}

// fixedLength returns the workload as chains of the given length, of which half is warm-up.
func (w workload) fixedLength(chains, length int) workload {
	w = w.chainsOnly().set("mcmc.chains", chains).set("mcmc.keep", 20)
	return w.set("mcmc.warmup", length/2).set("mcmc.iterations", length/2)
}

// A timing is the part of summary.json that matters here, with the whole command's time and memory.
type timing struct {
	Iterations int
	Draws      int `json:"draws_per_chain"`
	Factors    int
	Converged  bool
	Kernel     string
	Seconds    struct{ Stage1 float64 }

	wall, mebibytes float64
}

// iteration returns stage 1's wall-clock seconds over the iterations of all chains.
func (t timing) iteration() float64 { return t.Seconds.Stage1 / float64(t.Iterations) }

// timed runs a command of sfmap from scratch.
func (b *bench) timed(ctx context.Context, command string, w workload) (t timing, err error) {
	out, err := os.MkdirTemp(b.scratch, "out")
	if err != nil {
		return t, err
	}
	defer func() { _ = os.RemoveAll(out) }()
	cmd := exec.CommandContext(ctx, b.sfmap, append([]string{command, w.config, "--out", out, "--quiet"}, w.flags...)...)
	cmd.Env = append(os.Environ(), "SFMAP_KERNEL="+w.kernel)
	start := time.Now()
	if output, err := cmd.CombinedOutput(); err != nil {
		return t, fmt.Errorf("%s: %w\n%s", w.name, err, output)
	}
	t.wall = time.Since(start).Seconds()
	if usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage); ok {
		if t.mebibytes = float64(usage.Maxrss) / 1024; runtime.GOOS == "darwin" {
			t.mebibytes /= 1024 // it counts bytes, where Linux counts KiB
		}
	}
	summary, err := os.ReadFile(filepath.Join(out, "summary.json"))
	if err != nil {
		return t, err
	}
	err = json.Unmarshal(summary, &t)
	return t, err
}
