// Package parallel runs numbered tasks on a fixed number of goroutines.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// A Pool is a budget of threads. The nil Pool runs everything on the calling goroutine.
type Pool struct{ threads int }

// NewPool returns a pool of the given size, or of one thread per processor if threads is not positive.
func NewPool(threads int) *Pool {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &Pool{threads}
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
	var (
		next    atomic.Int64
		failure atomic.Pointer[string]
		group   sync.WaitGroup
	)
	work := func(worker int) {
		defer func() {
			if cause := recover(); cause != nil {
				text := fmt.Sprintf("%v\n%s", cause, debug.Stack())
				failure.Store(&text)
			}
		}()
		for task := int(next.Add(1)) - 1; task < n; task = int(next.Add(1)) - 1 {
			run(task, worker)
		}
	}
	for worker := 1; worker < workers; worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	if text := failure.Load(); text != nil {
		panic(*text)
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
