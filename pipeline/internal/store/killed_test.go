package store

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"
)

// The test starts itself as a worker, which holds the folder's lock and lengthens its fit until it is killed.
func TestAKilledFitResumesToTheUnbrokenOne(t *testing.T) {
	const workerFolder, workerStart = "SFMAP_TEST_FOLDER", "SFMAP_TEST_ITERATIONS"
	plan := testPlan
	if dir := os.Getenv(workerFolder); dir != "" {
		release, err := In(dir).Lock()
		must(t, err)
		defer release()
		for plan.Iterations, _ = strconv.Atoi(os.Getenv(workerStart)); ; plan.Iterations++ {
			commitFit(t, In(dir), testData(), plan)
			fmt.Println(plan.Iterations)
		}
	}

	program, err := os.Executable()
	must(t, err)
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	for range 6 {
		worker := exec.CommandContext(t.Context(), program, "-test.run=^"+t.Name()+"$")
		worker.Env = append(os.Environ(), workerFolder+"="+dir, fmt.Sprint(workerStart, "=", plan.Iterations))
		output, err := worker.StdoutPipe()
		must(t, err)
		must(t, worker.Start())
		lines := bufio.NewScanner(output)
		if !lines.Scan() {
			t.Fatal("the worker committed no fit")
		}
		if _, err := In(dir).Lock(); !errors.Is(err, ErrBusy) {
			t.Fatalf("beside a worker that said %q, locking gave %v", lines.Text(), err)
		}
		time.Sleep(time.Duration(rng.IntN(40_000)) * time.Microsecond)
		must(t, worker.Process.Kill())
		for more := true; more; more = lines.Scan() {
			plan.Iterations, err = strconv.Atoi(lines.Text())
			must(t, err)
		}
		_ = worker.Wait() // it was killed
		plan.Iterations += 2
	}

	release, err := In(dir).Lock()
	must(t, err)
	defer release()
	_, resumed := commitFit(t, In(dir), testData(), plan)
	_, unbroken := commitFit(t, In(t.TempDir()), testData(), plan)
	if resumed.Summary.Fit != unbroken.Summary.Fit {
		t.Errorf("got the fit %s, want %s", resumed.Summary.Fit, unbroken.Summary.Fit)
	}
}
