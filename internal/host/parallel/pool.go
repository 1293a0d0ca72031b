// Package parallel runs numbered tasks on a fixed number of goroutines.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// A Pool is a budget of threads. The nil Pool runs everything on the calling goroutine.
type Pool struct {
	threads int
	// mail holds for each worker the job that it is to take next, lingering while it waits for one, or nil.
	mail []atomic.Pointer[job]
}

// linger is how long a goroutine spins before it sleeps or ends. Waking a
// sleeping core can take as long as a pass over the sites, and an iteration has seven.
const linger = 500 * time.Microsecond

var lingering = new(job)

// NewPool returns a pool of the given size, or of one thread per processor if threads is not positive.
func NewPool(threads int) *Pool {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &Pool{threads, make([]atomic.Pointer[job], threads)}
}

// Threads returns the pool's size. Workers are numbered below it.
func (p *Pool) Threads() int {
	if p == nil {
		return 1
	}
	return p.threads
}

// Do calls run for the tasks 0 to n-1 and waits for them. Tasks start in order,
// so one may wait for an earlier one. A task's panic is raised again in the caller.
func (p *Pool) Do(n int, run func(task, worker int)) {
	workers := min(p.Threads(), n)
	if workers <= 1 {
		for task := range n {
			run(task, 0)
		}
		return
	}
	j := &job{n: n, run: run}
	j.busy.Store(int32(workers))
	j.group.Add(workers)
	for worker := 1; worker < workers; worker++ {
		if !p.mail[worker].CompareAndSwap(lingering, j) {
			go p.serve(j, worker)
		}
	}
	j.work(0)
	spin(func() bool { return j.busy.Load() == 0 })
	j.group.Wait()
	if text := j.failure.Load(); text != nil {
		panic(*text)
	}
}

// A job is one call of Do.
type job struct {
	n       int
	run     func(task, worker int)
	next    atomic.Int64
	busy    atomic.Int32 // workers
	group   sync.WaitGroup
	failure atomic.Pointer[string]
}

func (j *job) work(worker int) {
	defer func() {
		if cause := recover(); cause != nil {
			text := fmt.Sprintf("%v\n%s", cause, debug.Stack())
			j.failure.Store(&text)
		}
		j.group.Done()
		j.busy.Add(-1)
	}()
	for task := int(j.next.Add(1)) - 1; task < j.n; task = int(j.next.Add(1)) - 1 {
		j.run(task, worker)
	}
}

// serve works on a job, and on those that follow it closely.
func (p *Pool) serve(j *job, worker int) {
	for mail := &p.mail[worker]; j != lingering; j = mail.Swap(nil) {
		if j.work(worker); !mail.CompareAndSwap(nil, lingering) {
			return // another caller's goroutine waits here
		}
		spin(func() bool { return mail.Load() != lingering })
	}
}

// spin returns when done does, or after linger.
func spin(done func() bool) {
	for start := time.Now(); !done() && time.Since(start) < linger; {
		runtime.Gosched()
	}
}

// Try is Do for tasks that can fail. It starts no task after a failure, and returns the lowest-numbered error.
func (p *Pool) Try(n int, run func(task, worker int) error) error {
	errs := make([]error, n)
	var failed atomic.Bool
	p.Do(n, func(task, worker int) {
		if failed.Load() {
			return
		}
		if errs[task] = run(task, worker); errs[task] != nil {
			failed.Store(true)
		}
	})
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
