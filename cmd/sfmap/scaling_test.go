package main

import (
	"fmt"
	"os"
	"runtime"
	"syscall"
	"testing"
	"time"

	"sfmap/internal/machine"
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
				"ns/op":        0,
				"ms/iteration": 1000 * c.iteration, "iteration-ratio": c.iteration / first.iteration, "two-core-speedup": c.iteration / c.shared,
				"s/set-up": c.setUp, "s/map": c.maps, "map-ratio": c.maps / first.maps, "Mpixels": c.pixels / 1e6,
				"MiB-fit": c.fitMemory, "MiB-map": c.mapMemory, "MiB-disk": c.disk,
			} {
				b.ReportMetric(value, unit)
			}
		})
	}
}

type costs struct {
	iteration, shared          float64 // seconds of one chain on one core, and on two
	setUp, maps                float64 // seconds
	pixels                     float64
	fitMemory, mapMemory, disk float64 // MiB
}

func measureCosts(w *workspace, sites int) (c costs) {
	w.ok(fmt.Sprint("simulate forest . --sites ", sites))

	// One chain, nearly all warm-up so that one field is written. The set-up ends when the chain makes its folder.
	iterations := max(30, 20_000_000/sites)
	chain := fmt.Sprintf("fit sfmap.toml --set mcmc.chains=1 --set mcmc.warmup=%d --set mcmc.iterations=1 --checkpoint 1h", iterations-1)
	w.ok(chain + " --out one --threads 1")
	began, p := time.Now(), w.start(chain+" --out two --threads 2")
	w.await(p, "two/fit/*/chain-*")
	c.setUp = time.Since(began).Seconds()
	w.expect(p, 0)
	c.iteration, c.shared = w.summary("one").Seconds.Stage1/float64(iterations), w.summary("two").Seconds.Stage1/float64(iterations)
	check(w.t, os.RemoveAll(w.path("one")))
	check(w.t, os.RemoveAll(w.path("two")))

	// The default four chains, just long enough to store the default 200 fields.
	c.fitMemory = peakMiB(w.ok("fit sfmap.toml --threads 2 --set mcmc.warmup=10 --set mcmc.iterations=50"))
	c.mapMemory = peakMiB(w.ok("map sfmap.toml --threads 2"))
	s := w.summary("out")
	c.maps, c.pixels, c.disk = s.Seconds.Map, float64(s.Pixels), machine.Used(w.path("out"))/(1<<20)
	return c
}

func peakMiB(p *process) float64 {
	peak := float64(p.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	if runtime.GOOS == "darwin" { // which counts bytes
		peak /= 1024
	}
	return peak
}
