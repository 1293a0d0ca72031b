//go:build unix

package schedule

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/host/message"
)

var awkward = []string{"", "a b", "l'été", `$(touch made)`, "`id`", "*", "~", "a\nEND\nb", `"\`, "#", "x;y"}

func shell(t *testing.T, script string) (string, error) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-c", script)
	cmd.Dir, cmd.Env = t.TempDir(), append(os.Environ(), "SLURM_ARRAY_TASK_ID=7")
	out, err := cmd.Output()
	return string(out), err
}

func testPlan(t *testing.T) *Plan {
	t.Helper()
	p := &Plan{Dir: filepath.Join(t.TempDir(), "l'été $HOME 100%"), WorkDir: t.TempDir()}
	if err := p.prepare(); err != nil {
		t.Fatal(err)
	}
	return p
}

func TestScriptPassesEveryArgumentUnchanged(t *testing.T) {
	job := Job{Name: "a", Tasks: []int{7}, Command: append([]string{"printf", `%s\0`}, awkward...)}
	out, err := shell(t, testPlan(t).script(job))
	if got, want := strings.Split(out, "\x00"), append(slices.Clone(awkward), "7", ""); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestOnlyAFailedTaskLeavesItsMark(t *testing.T) {
	p := testPlan(t)
	for _, command := range []string{"true", "false"} {
		job := Job{Name: command, Tasks: []int{7}, Command: []string{command}}
		if _, err := shell(t, p.script(job)); (err == nil) != (command == "true") {
			t.Errorf("%s: %v", command, err)
		}
	}
	if marks, err := (&Submission{Dir: p.Dir}).started(); err != nil || !slices.Equal(marks, []string{"false-7"}) {
		t.Errorf("marks %q, %v", marks, err)
	}
}

func TestRoundsAfterTheOneThatSettlesDoNothing(t *testing.T) {
	p := testPlan(t)
	for _, c := range []struct{ verdict, next string }{{"more", "ran\n"}, {Settled, ""}} {
		judge := Job{Name: "judge", Round: true, Settles: true, Command: []string{"echo", c.verdict}}
		if _, err := shell(t, p.script(judge)); err != nil {
			t.Fatal(err)
		}
		next := Job{Name: "next", Round: true, Command: []string{"echo", "ran"}}
		if out, err := shell(t, p.script(next)); err != nil || out != c.next {
			t.Errorf("after %q the next round printed %q, %v", c.verdict, out, err)
		}
	}
}

func TestRanges(t *testing.T) {
	if got := ranges([]int{1, 2, 3, 7, 9, 10}); got != "1-3,7,9-10" {
		t.Error(got)
	}
}

func TestMemoryByTheCoreReplacesMemoryByTheNode(t *testing.T) {
	for option, replaces := range map[string]bool{
		"--mem-per-cpu=2G": true, "--mem-per-c=2G": true, "--mem-per-gpu=2G": true, "--mem=2G": false, "--mem-bind=local": false,
	} {
		p := &Plan{Options: []string{option}}
		if args := p.arguments(Job{MemoryMiB: 7}); slices.Contains(args, "--mem=7M") == replaces || args[len(args)-1] != option {
			t.Errorf("with %s the arguments are %q", option, args)
		}
	}
}

func TestOptionsWithWhichNoPlanCouldRunAreRefused(t *testing.T) {
	for option, refused := range map[string]bool{
		"--array=1-4": true, "-a1-4": true, "--test": true, "-Q": true, "--wrap=ls": true, "long": true,
		"--account=a": false, "-Aforests": false, "--qos=long": false, "--time=5": false, "-Jmine": false,
	} {
		if err := CheckOptions([]string{option}); message.IsInput(err) != refused {
			t.Errorf("%s: %v", option, err)
		}
	}
}

func TestTheScriptKeepsItsJobsOnTheClusterOfTheFirst(t *testing.T) {
	p := testPlan(t)
	p.Jobs, p.Options = []Job{{Name: "first"}, {Name: "second"}}, []string{"--clusters=a,b"}
	for answer, ending := range map[string]string{
		"41;b": "--clusters=a,b --clusters=b --dependency=afterok:41\n",
		"41":   "--clusters=a,b --dependency=afterok:41\n",
	} {
		sbatch := `sbatch() { echo "$*" >>calls; echo '` + answer + "'; }\n"
		if calls, err := shell(t, sbatch+p.Shell()+"cat calls"); err != nil || !strings.HasSuffix(calls, ending) {
			t.Errorf("after the answer %s: %v\n%s", answer, err, calls)
		}
	}
}
