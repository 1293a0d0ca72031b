package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// endless settings keep a run sampling until the test ends it.
const endless = " --set mcmc.warmup=10000000"

func TestKilledRunsEndLikeAnUnbrokenOne(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	const run = "run sfmap.toml --set model.plot_factors=1 --checkpoint 10ms"
	w.ok(run + " --out whole --threads 1")

	rng, kills := rand.New(rand.NewPCG(3, 4)), 0
	for i, milestone := range []string{
		"fit/locks", "fit/*/chain-1*/checkpoint.bin", "fit/*/chain-2*/field-*",
		"fit/*/stage2-*/*/checkpoint.bin", "fit/*/sites.bin",
		"fit/fit.json", "draws/*", "fit/tiles/*.bin", "maps/.sfmap-*", "maps/*_upper.tif",
	} {
		p := w.start(fmt.Sprintf("%s --threads %d", run, 1+i%5))
		if w.await(p, "out/"+milestone) {
			time.Sleep(time.Duration(rng.IntN(10_000)) * time.Microsecond)
			_ = p.Process.Kill() // it may just have ended
		}
		if p.status() == -1 {
			kills++
		} else {
			w.expect(p, 0)
		}
		for name, content := range w.results("out") {
			if content != w.read("whole/"+name) {
				t.Fatalf("killed at %s, it left a wrong %s", milestone, name)
			}
		}
	}
	if log := w.ok(run).stderr.String(); kills < 3 || strings.Contains(log, "damaged") {
		t.Errorf("%d runs were killed, and the last said:\n%s", kills, log)
	}
	w.same("out", w.results("whole"))
}

func TestASignalSavesACheckpoint(t *testing.T) {
	t.Parallel()
	for signal, status := range map[syscall.Signal]int{syscall.SIGINT: 130, syscall.SIGTERM: 143} {
		w := newSparseWorkspace(t)
		p := w.start("run sfmap.toml --checkpoint 1h" + endless)
		w.await(p, "out/fit/*/chain-1*/rows.bin")
		check(t, p.Process.Signal(signal))
		if w.expect(p, status, "interrupted"); len(w.glob("out/fit/*/chain-1*/checkpoint.bin")) == 0 {
			t.Errorf("%v left no checkpoint", signal)
		}
	}
}

// checkpoints returns the content of stage 1's checkpoints, of which a running process may be removing some.
func (w *workspace) checkpoints() (contents []string) {
	for _, name := range w.glob("out/fit/*/chain-*/checkpoint.bin") {
		if data, err := os.ReadFile(w.path(name)); err == nil {
			contents = append(contents, string(data))
		}
	}
	return contents
}

func TestTheFinishedFitOutlivesAnUnfinishedReplacement(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	w.ok("run sfmap.toml" + short)
	want := w.results("out")
	// The chains are extended, then begun afresh, then replaced by those of other settings.
	const long = " --set mcmc.iterations=100000"
	for _, settings := range []string{long, long + " --fresh", endless} {
		before := w.checkpoints()
		p := w.start("run sfmap.toml --checkpoint 20ms" + settings)
		isNew := func(c string) bool { return !slices.Contains(before, c) }
		for ; !slices.ContainsFunc(w.checkpoints(), isNew); time.Sleep(10 * time.Millisecond) {
			if p.hasEnded() {
				t.Fatalf("%s ended: %s", settings, &p.stderr)
			}
		}
		check(t, p.Process.Signal(syscall.SIGSTOP))
		for _, line := range []string{"run sfmap.toml", "map sfmap.toml", "step chains sfmap.toml"} {
			w.fails(1, line, "another sfmap is working")
		}
		w.ok("predict sfmap.toml --at plots.csv --to at.csv")
		check(t, p.Process.Kill())
		p.status()
		check(t, os.RemoveAll(w.path("out/maps")))
		w.ok("map sfmap.toml")
		w.same("out", want)
	}
}

func TestDamageToAnyStoredFileIsMended(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	const run, longer = "run sfmap.toml --set map.resolution=50" + short, " --set mcmc.iterations=80"
	w.ok(run + " --out whole")
	w.ok(run + " --out longer" + longer)
	damages := []func([]byte) []byte{
		func(b []byte) []byte { return b[:len(b)/2] },
		func(b []byte) []byte { b[len(b)-9] ^= 1; return b },
	}
	for i, c := range []struct {
		file   string
		needed bool // by the finished fit
	}{
		{"fit.json", true}, {"*/sites.bin", true}, {"*/chain-1*/rows.bin", true},
		{"*/chain-2*/field-31.bin", true}, {"*/stage2*/chain-3*/rows.bin", true},
		{"*/chain-1*/checkpoint.bin", false}, {"*/chain-3*/at-plots.bin", false}, {"*/stage2*/chain-1*/checkpoint.bin", false},
		{"outputs.json", false}, {"maps.json", false},
	} {
		out := fmt.Sprint("out", i)
		check(t, os.CopyFS(w.path(out), os.DirFS(w.path("whole"))))
		file := w.glob(out + "/fit/" + c.file)[0]
		w.write(file, string(damages[i%2]([]byte(w.read(file)))))
		if c.needed {
			check(t, os.RemoveAll(w.path(out+"/maps")))
			if w.fails(1, "map sfmap.toml --out "+out, filepath.Base(file), "damaged"); len(w.glob(out+"/maps/*.tif")) > 0 {
				t.Errorf("a damaged %s gave maps", c.file)
			}
			w.ok(run + " --out " + out)
			w.same(out, w.results("whole"))
		}
		w.ok(run + " --out " + out + longer)
		w.same(out, w.results("longer"))
	}
}

func TestALaterFormatIsNotReplaced(t *testing.T) {
	t.Parallel()
	w := newSparseWorkspace(t)
	w.ok("fit sfmap.toml" + short)
	w.edit("out/fit/fit.json", fmt.Sprintf(`"format": %d`, newestFormat), `"format": 99`)
	for _, command := range []string{"run", "map", "run --fresh"} {
		w.fails(2, command+" sfmap.toml", "format 99")
	}
}

func TestFailedWritesLoseNothing(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	const run = "run sfmap.toml --checkpoint 5ms" + short
	w.ok(run + " --out whole")
	// The limits, in blocks of 512 bytes, stop in turn a chain, a table and a tile.
	for _, blocks := range []int{2, 30, 64, 400} {
		w.expect(w.start(run, "sh", "-c", fmt.Sprintf(`ulimit -f %d && exec "$@"`, blocks), "sh"), 1, "too large", "/out/")
	}
	w.ok(run)
	w.same("out", w.results("whole"))
}

// The disk is a small tmpfs in a mount namespace of the test's own, which grows until the run ends.
func TestAFullDiskLosesNothing(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	w := newSparseWorkspace(t)
	check(t, os.Mkdir(w.path("disk"), 0o777))
	mount := exec.CommandContext(t.Context(), "unshare", "-rm", "mount", "-t", "tmpfs", "none", w.path("disk"))
	if err := mount.Run(); err != nil {
		t.Skip("no tmpfs of our own to fill:", err)
	}
	const run = "run sfmap.toml --checkpoint 5ms" + short
	w.ok(run + " --out whole")
	// Blocks are not what runs out, since sfmap would refuse at once: the number of files is.
	const script = `mount -t tmpfs -o size=100k none disk && { "$@"; echo "status $?"; } &&
		for files in $(seq 8 5 200); do
			mount -o remount,size=64m,nr_inodes=$files disk || exit; "$@" && break; echo "status $?"
		done && cp -r disk/out out`
	p := w.expect(w.start(run+" --out disk/out", "unshare", "-rm", "sh", "-c", script, "sh"),
		0, "more of disk", "no space left", "Make room")
	if out := p.stdout.String(); !strings.HasPrefix(out, "status 2\n") || strings.Count(out, "status 1\n") < 5 {
		t.Errorf("the runs ended with:\n%s", out)
	}
	w.same("out", w.results("whole"))
}
