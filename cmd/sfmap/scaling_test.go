//go:build linux

package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"sfmap/internal/host"
)

// BenchmarkScaling measures the real command on simulated forests of 1, 10 and 100 times the paper's size, and
// compares each with the first. docs/performance.md has the command and the figures.
func BenchmarkScaling(b *testing.B) {
	var first costs
	for _, size := range []struct {
		name  string
		sites int
	}{{"50k", 50_000}, {"500k", 500_000}, {"5M", 5_000_000}} {
		b.Run(size.name, func(b *testing.B) {
			w := &workspace{t: b, dir: b.TempDir()}
			w.ok(fmt.Sprint("simulate forest . --sites ", size.sites))
			c := costs{"ns/op": 0}
			c.ofChains(w, size.sites)
			if c.ofWholeJob(w); first == nil {
				first = c
			}
			for _, unit := range []string{"core-ms/iteration", "s/fit", "s/map"} {
				b.ReportMetric(c[unit]/first[unit], "times-first/"+strings.SplitN(unit, "/", 2)[1])
			}
			for unit, value := range c {
				b.ReportMetric(value, unit)
			}
		})
	}
}

// costs are measurements by their units. Core-seconds are processor time, and other seconds are by the clock.
type costs map[string]float64

// ofChains measures two tasks as Slurm would run them: the first sets the job up, and the second finds that done.
func (c costs) ofChains(w *workspace, sites int) {
	// A chain is nearly all warm-up, so that it writes one field. It runs from the making of its folder to its checkpoint.
	iterations := max(20, 20_000_000/sites)
	task := fmt.Sprintf("step chains sfmap.toml --out tasks --threads 1 --checkpoint 1h "+
		"--set mcmc.chains=2 --set mcmc.warmup=%d --set mcmc.iterations=1 --task ", iterations-1)
	p := w.start(task + "1")
	c["core-s/set-up"] = w.coreSecondsAt(p, "tasks/fit/*/chain-1.*")
	w.expect(p, 0)

	began := time.Now()
	p = w.start(task + "2")
	started := w.coreSecondsAt(p, "tasks/fit/*/chain-2.*")
	c["s/resumed-start"] = time.Since(began).Seconds()
	c["core-ms/iteration"] = 1000 * (w.coreSecondsAt(p, "tasks/fit/*/chain-2.*/checkpoint.bin") - started) / float64(iterations)
	c["MiB/chain-task"] = peakMiB(w.expect(p, 0))
	check(w.t, os.RemoveAll(w.path("tasks")))
}

// ofWholeJob measures the default model, with four chains that are just long enough to store the default 200 fields.
// It also sets what `check` expects against what then happens.
func (c costs) ofWholeJob(w *workspace) {
	const job = " sfmap.toml --threads 2 --set mcmc.warmup=10 --set mcmc.iterations=50"
	timed := func(name, line string) *process {
		began := time.Now()
		p := w.ok(line)
		c["s/"+name], c["MiB/"+name] = time.Since(began).Seconds(), peakMiB(p)
		return p
	}
	expected := timed("check", "check"+job).stdout.String()
	timed("fit", "fit"+job)
	timed("tiles-task", "step tiles"+job+" --task 7 --of 16")
	timed("map", "map"+job)
	c["s/map"] += c["s/tiles-task"]
	c["Mpixels"], c["MiB/disk"] = float64(w.summary("out").Pixels)/1e6, host.DiskUsed(w.path("out"))/(1<<20)
	c["s/blend"] = w.summary("out").Seconds.Blend

	c["expected/fit"] = w.amount(expected, `(\S+) (\S+) to fit`) / c["s/fit"]
	c["expected/map"] = w.amount(expected, `(\S+) (\S+) to map`) / c["s/map"]
	c["expected/memory"] = w.amount(expected, `memory: about (\S+) (\S+)`) / max(c["MiB/fit"], c["MiB/map"])
	c["expected/disk"] = w.amount(expected, `disk: about (\S+) (\S+)`) / c["MiB/disk"]
}

// amount returns, in seconds or MiB, the number and the unit that a pattern finds in a text.
func (w *workspace) amount(text, pattern string) float64 {
	units := map[string]float64{"s": 1, "min": 60, "h": 3600, "MiB": 1, "GiB": 1024}
	found := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if found == nil || units[found[2]] == 0 {
		w.t.Fatalf("no amount matches %s in:\n%s", pattern, text)
	}
	return w.numbers(found[1:2])[0] * units[found[2]]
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
