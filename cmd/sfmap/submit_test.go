package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestStepsOneByOneGiveALocalRunsResults(t *testing.T) {
	t.Parallel()
	w := newSparseWorkspace(t)
	w.ok("run sfmap.toml --out local")
	for rounds, verdict := 0, "more\n"; verdict != "done\n"; rounds++ {
		if verdict != "more\n" || rounds > 3 {
			t.Fatalf("round %d ended with %q", rounds, verdict)
		}
		var tasks []*process
		for task := range 3 {
			tasks = append(tasks, w.start(fmt.Sprint("step chains sfmap.toml --task ", task+1)))
		}
		for _, p := range tasks {
			w.expect(p, 0)
		}
		verdict = w.ok("step stage2 sfmap.toml").stdout.String()
	}
	w.ok("step tiles sfmap.toml --task 1 --of 3")
	w.ok("step tiles sfmap.toml --task 3 --of 3")
	if got := w.planned("--tile-tasks 3"); !slices.Equal(got, []string{"tiles --array=2", "mosaic"}) {
		t.Errorf("with one share of the tiles to go, it plans %q", got)
	}
	w.write(w.glob("out/fit/tiles/*")[0], "damaged")
	w.ok("step mosaic sfmap.toml", "predicted again")
	w.same("out", w.results("local"))
	if got := w.planned(""); len(got) > 0 {
		t.Errorf("with nothing to do, it plans %q", got)
	}
}

// planned returns the name and the array of each job that submit would send.
func (w *workspace) planned(flags string) (jobs []string) {
	w.t.Helper()
	script := w.ok("submit sfmap.toml --dry-run " + flags).stdout.String()
	if out, err := exec.CommandContext(w.t.Context(), "sh", "-nc", script).CombinedOutput(); err != nil {
		w.t.Errorf("%s in\n%s", out, script)
	}
	for _, match := range regexp.MustCompile(`--job-name=sfmap-(\S+( --array=\S+)?)`).FindAllStringSubmatch(script, -1) {
		jobs = append(jobs, match[1])
	}
	return jobs
}

func TestDryRunPlansOnlyWhatIsMissing(t *testing.T) {
	t.Parallel()
	w := newSparseWorkspace(t)
	want := []string{"chains --array=1-3", "stage2", "tiles --array=1-2", "mosaic"}
	if got := w.planned(short); !slices.Equal(got, want) || w.exists("out") {
		t.Errorf("got %q, want %q and no output folder", got, want)
	}
	w.ok("step chains sfmap.toml --task 2" + short)
	if got := w.planned(short); got[0] != "chains --array=1,3" {
		t.Errorf("with chain 2 done, it plans %q", got)
	}
	if got := w.planned(short + " --set model.factors=auto --max-tasks 5"); got[0] != "chains --array=1-5" {
		t.Errorf("for several numbers of factors, it plans %q", got)
	}
	script := w.ok("submit sfmap.toml --dry-run --partition long --account forests --sbatch=--qos=low" + short).stdout.String()
	if got := strings.Count(script, "--partition=long --account=forests --qos=low"); got != len(want) {
		t.Errorf("%d jobs have the user's options:\n%s", got, script)
	}
}

func TestRealSlurm(t *testing.T) {
	if os.Getenv("SFMAP_TEST_SLURM") == "" {
		t.Skip("set SFMAP_TEST_SLURM=1, as root with slurm-wlm and munge installed, to start a Slurm on loopback")
	}
	cluster := startSlurm(t)
	t.Run("a task is killed and requeued", func(t *testing.T) { requeue(cluster, cluster.workspace(t)) })
	t.Run("a task fails", func(t *testing.T) { resubmit(cluster.workspace(t)) })
	t.Run("the user's options and environment", func(t *testing.T) { ownHabits(cluster, cluster.workspace(t)) })
	t.Run("the dry run's script submits", func(t *testing.T) {
		w := cluster.workspace(t)
		w.write("submit.sh", w.ok("submit sfmap.toml --dry-run"+short).stdout.String())
		cluster.run("sh", w.path("submit.sh"))
		cluster.drain()
		w.ok("run sfmap.toml --out local" + short)
		w.same("out", w.results("local"))
	})
	t.Run("factors are chosen", func(t *testing.T) {
		w := cluster.workspace(t)
		const settings = " sfmap.toml --set model.factors=auto" + short
		w.ok("run --out local" + settings)
		w.ok("submit --wait --max-tasks 4" + settings)
		w.same("out", w.results("local"))
	})
}

func requeue(cluster *loopback, w *workspace) {
	// The long warm-up gives time to catch a task, and the many rounds are mostly to be dropped.
	const settings = " sfmap.toml --set mcmc.warmup=40000 --set mcmc.chains=2 --set mcmc.max_iterations=10000"
	p := w.start("submit --wait --partition debug --checkpoint 100ms" + settings)
	if !w.await(p, "out/fit/*/chain-1*/checkpoint.bin") {
		w.t.Fatalf("no chain ran: %s", &p.stderr)
	}
	task := strings.TrimSpace(cluster.run("squeue", "--noheader", "--name=sfmap-chains-to500", "--format=%F"))
	task = strings.Fields(task)[0] + "_1"
	cluster.run("scontrol", "requeue", task)
	w.fails(2, "submit"+settings, "still has", "scancel")
	w.expect(p, 0)
	log := w.read("out/slurm/logs/chains-to500-1.log")
	if !strings.Contains(log, "interrupted") || !strings.Contains(log, "goes on from") {
		w.t.Errorf("the requeued task did not resume:\n%s", log)
	}
	w.ok("run --out local" + settings)
	w.same("out", w.results("local"))
	if s := w.summary("out"); !s.Converged || w.exists("out/slurm/logs/stage2-to10000.log") || !w.exists("out/report.html") {
		w.t.Errorf("after %d draws, converged is %v and the logs are %v", s.Draws, s.Converged, w.glob("out/slurm/logs/*"))
	}
	if out := w.ok("submit" + settings).stdout.String(); !strings.Contains(out, "nothing is left") {
		w.t.Errorf("submitted again: %s", out)
	}
}

// ownHabits submits with the options and variables that users keep for their other jobs.
func ownHabits(cluster *loopback, w *workspace) {
	const settings = " sfmap.toml" + short
	w.env = append(w.env,
		"SQUEUE_FORMAT=%j", "SQUEUE_FORMAT2=Name", "SQUEUE_STATES=RUNNING", "SQUEUE_PARTITION=other", "SQUEUE_USERS=nobody",
		"SQUEUE_ACCOUNT=other", "SQUEUE_NAMES=other", "SBATCH_JOB_NAME=other", "SBATCH_ARRAY_INX=5-6", "SBATCH_WAIT=1",
		"SBATCH_MEM_PER_NODE=1", "SBATCH_MEM_PER_CPU=1", "SBATCH_EXPORT=NONE", "SBATCH_NO_REQUEUE=1", "SBATCH_ERROR=errors.txt",
		"SBATCH_OUTPUT=output.txt", "SBATCH_TIMELIMIT=1", "SBATCH_CPUS_PER_GPU=2", "SBATCH_DEBUG=1", "SBATCH_PARTITION=debug")
	w.ok("submit --sbatch=--mem-per-cpu=900M --sbatch=--job-name=mine --sbatch=--hold" + settings)
	held := strings.Fields(cluster.run("squeue", "--noheader", "--name=mine", "--format=%F:%m"))
	if len(held) != 4 || !strings.HasSuffix(held[0], ":900M") {
		w.t.Fatalf("the queue holds %q", held)
	}
	if status := w.ok("submit --status" + settings).stdout.String(); strings.Count(status, "PENDING") != 4 {
		w.t.Errorf("the status is:\n%s", status)
	}
	w.fails(2, "submit"+settings, "still has 7 tasks")
	for _, job := range held {
		cluster.run("scontrol", "release", strings.Split(job, ":")[0])
	}
	w.ok("submit --status --wait" + settings)
	w.ok("run --out local" + settings)
	w.same("out", w.results("local"))
	if w.exists("errors.txt") || !strings.Contains(w.read("out/slurm/logs/chains-1.log"), "stage 1") {
		w.t.Error("the tasks' messages are not in their logs")
	}
}

func resubmit(w *workspace) {
	const settings = " sfmap.toml" + short
	w.ok("step chains --task 1" + settings)
	// A folder in the place of its lock makes chain 2 fail.
	obstacle := strings.Replace(w.glob("out/fit/locks/*-chain-1")[0], "-chain-1", "-chain-2", 1)
	check(w.t, os.Mkdir(w.path(obstacle), 0o777))
	w.fails(1, "submit --wait"+settings, "task chains-2 failed", "out/slurm/logs/chains-2.log")
	w.fails(1, "submit --status"+settings, "task chains-2 failed")
	check(w.t, os.Remove(w.path(obstacle)))
	if got := w.planned(short); got[0] != "chains --array=2" {
		w.t.Errorf("it plans %q", got)
	}
	w.ok("submit --wait" + settings)
	w.ok("run --out local" + settings)
	w.same("out", w.results("local"))
	w.fails(1, "submit --fresh --partition absent"+settings, "partition")
}
