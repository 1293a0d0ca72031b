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

	"sfmap/internal/host"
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
	Regions    int
	Converged  bool
	Kernel     string
	Seconds    struct{ Stage1 float64 }

	wall, cpu         float64 // seconds
	mebibytes, stored float64 // of memory at the peak, and in fit/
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
	return b.timedIn(ctx, out, command, w)
}

func (b *bench) command(ctx context.Context, command, out string, w workload) *exec.Cmd {
	args := slices.Concat([]string{command, w.config, "--out", out, "--quiet"}, b.flags, w.flags)
	cmd := exec.CommandContext(ctx, b.sfmap, args...)
	cmd.Env = append(os.Environ(), "SFMAP_KERNEL="+w.kernel)
	return cmd
}

// timedIn runs a command on an output folder. Of one that fails or is killed it still returns the time and memory.
func (b *bench) timedIn(ctx context.Context, out, command string, w workload) (t timing, err error) {
	cmd, start := b.command(ctx, command, out, w), time.Now()
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		return t, err
	}
	t.wall, t.cpu = time.Since(start).Seconds(), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	t.stored = host.DiskUsed(filepath.Join(out, "fit")) / (1 << 20)
	if usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage); ok {
		if t.mebibytes = float64(usage.Maxrss) / 1024; runtime.GOOS == "darwin" {
			t.mebibytes /= 1024 // it counts bytes, where Linux counts KiB
		}
	}
	if err != nil {
		return t, fmt.Errorf("%s: %w\n%s", w.name, err, output)
	}
	summary, err := os.ReadFile(filepath.Join(out, "summary.json"))
	if err != nil {
		return t, err
	}
	err = json.Unmarshal(summary, &t)
	return t, err
}
