package main

/*
#define _GNU_SOURCE
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

// The C library reserves 72 MiB for each thread, and uses next to none of it. This runs before Go starts any,
// and so can also refuse a limit under which Go's runtime would not start.
__attribute__((constructor)) static void spareAddressSpace(void) {
#ifdef __GLIBC__
	struct rlimit limit;
	pthread_attr_t attributes;
	if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return;
	if (limit.rlim_cur < 1300 << 20) {
		fputs("error: sfmap reserves about 1.4 GiB of address space at the start. Raise `ulimit -v`\n", stderr);
		_exit(2);
	}
	mallopt(M_ARENA_MAX, 1);
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, 2 << 20);
	pthread_setattr_default_np(&attributes);
#endif
}
*/
import "C"

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"runtime"
	"strings"
	"syscall"

	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// guarded is set for the process that does the work under a limit on the address space.
const guarded = "SFMAP_GUARDED"

// exhausted matches the last words of the runtimes of Go, C and C++, when they get no more memory.
var exhausted = regexp.MustCompile(
	`(?i)out of memory|cannot allocate|failed to reserve|malloc failed|bad_alloc|pthread_create failed|create new OS thread`)

// guardAddressSpace reports whether `ulimit -v` is set, as some clusters do. Go cannot recover from reaching that limit,
// and prints its stacks. So the work is then done in a second process, and this one says in a line what became of it,
// and never returns.
func guardAddressSpace() (limited bool) {
	const userStderr = 3 // the worker's descriptor 2, to which runtimes write, leads to the guard
	if os.Getenv(guarded) != "" {
		_ = os.Unsetenv(guarded)
		syscall.CloseOnExec(userStderr)
		os.Stderr = os.NewFile(userStderr, "stderr")
		return true
	}
	program, err := os.Executable()
	if math.IsInf(host.AddressLimit(), 1) || err != nil {
		return false
	}
	var lastWords bytes.Buffer
	worker := &exec.Cmd{
		Path: program, Args: os.Args, Env: append(os.Environ(), guarded+"=1"),
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: &lastWords, ExtraFiles: []*os.File{os.Stderr},
		SysProcAttr: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL},
	}
	runtime.LockOSThread() // the worker dies with the thread that starts it
	if worker.Start() != nil {
		return true
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	go func() {
		for s := range signals {
			_ = worker.Process.Signal(s) // it may have ended
		}
	}()
	if worker.Wait() != nil && exhausted.Match(lastWords.Bytes()) {
		os.Exit(refuseForAddressSpace())
	}
	_, _ = lastWords.WriteTo(os.Stderr)
	if status, ok := worker.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		os.Exit(interruption{status.Signal()}.status())
	}
	os.Exit(worker.ProcessState.ExitCode())
	return true
}

func refuseForAddressSpace() (status int) {
	style := message.Lines
	if strings.Contains(strings.Join(os.Args, "="), "-progress=json") {
		style = message.JSON
	}
	message.NewConsole(os.Stderr, style, true).Close(message.Inputf(
		"the work does not fit in the %s of address space that `ulimit -v` allows, of which about 1.4 GiB is reserved at the "+
			"start. Raise the limit, or use fewer --threads; a run carries on from its last checkpoint",
		message.Bytes(host.AddressLimit())))
	return 2
}
