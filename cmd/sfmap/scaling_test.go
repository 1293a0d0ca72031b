//go:build linux

package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"sfmap/internal/host"
)

// BenchmarkScaling measures the real command on simulated forests of 1, 10 and 100 times the paper's size, and
// compares each with the first. docs/scaling.md has the command and the figures.
func BenchmarkScaling(b *testing.B) {
	var first costs
	for _, size := range []struct {
		name  string
		sites int
	}{{"50k", 50_000}, {"500k", 500_000}, {"5M", 5_000_000}} {
		b.Run(size.name, func(b *testing.B) {
			c := measureCosts(&workspace{t: b, dir: b.TempDir()}, size.sites)
			if first == (costs{}) {
				first = c
			}
			for unit, value := range map[string]float64{
				"ns/op":             0,
				"core-ms/iteration": 1000 * c.iteration, "iteration-ratio": c.iteration / first.iteration,
				"two-core-speedup": c.speedUp,
				"core-s/set-up":    c.setUp, "core-s/map": c.maps, "map-ratio": c.maps / first.maps, "Mpixels": c.pixels / 1e6,
				"MiB-fit": c.fitMemory, "MiB-map": c.mapMemory, "MiB-disk": c.disk,
			} {
				b.ReportMetric(value, unit)
			}
		})
	}
}

// costs are in seconds of processor time, which other work on the machine disturbs less than the clock's.
type costs struct {
	setUp, iteration, maps     float64
	speedUp                    float64 // of one chain on two cores, by the clock
	pixels                     float64
	fitMemory, mapMemory, disk float64 // MiB
}

func measureCosts(w *workspace, sites int) (c costs) {
	w.ok(fmt.Sprint("simulate forest . --sites ", sites))

	// One chain, nearly all warm-up so that one field is written. It runs from the making of its folder to its checkpoint.
	iterations := max(40, 20_000_000/sites)
	chain := fmt.Sprintf("fit sfmap.toml --set mcmc.chains=1 --set mcmc.warmup=%d --set mcmc.iterations=1 --checkpoint 1h",
		iterations-1)
	p := w.start(chain + " --out one --threads 1")
	c.setUp = w.coreSecondsAt(p, "one/fit/*/chain-*")
	c.iteration = (w.coreSecondsAt(p, "one/fit/*/chain-*/checkpoint.bin") - c.setUp) / float64(iterations)
	w.expect(p, 0)
	w.ok(chain + " --out two --threads 2")
	c.speedUp = w.summary("one").Seconds.Stage1 / w.summary("two").Seconds.Stage1

	// The default four chains, just long enough to store the default 200 fields.
	c.fitMemory = peakMiB(w.ok("fit sfmap.toml --threads 2 --set mcmc.warmup=10 --set mcmc.iterations=50"))
	p = w.ok("map sfmap.toml --threads 2")
	c.mapMemory, c.maps = peakMiB(p), (p.ProcessState.UserTime() + p.ProcessState.SystemTime()).Seconds()
	c.pixels, c.disk = float64(w.summary("out").Pixels), host.DiskUsed(w.path("out"))/(1<<20)
	return c
}

// coreSecondsAt returns the processor time that the process has used when a file appears.
func (w *workspace) coreSecondsAt(p *process, pattern string) float64 {
	const utime, ticks = 13, 100 // in proc(5)
	w.await(p, pattern)
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Process.Pid))
	check(w.t, err)
	times := w.numbers(strings.Fields(string(stat))[utime : utime+2])
	return (times[0] + times[1]) / ticks
}

func peakMiB(p *process) float64 {
	return float64(p.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
}
