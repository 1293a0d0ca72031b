package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// An interruption is the signal that ended the command.
type interruption struct{ signal syscall.Signal }

func (interruption) Error() string {
	return "interrupted. Give the same command again to carry on"
}

func (i interruption) status() int { return 128 + int(i.signal) }

// interruptible returns a context that SIGINT or SIGTERM cancels, so that the work can checkpoint.
// On Windows these are Ctrl-C or Ctrl-Break, and the closing of the console.
// A later signal ends the process at once; shells and schedulers may deliver the first one twice.
func interruptible() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	// A program without a console, such as QGIS on Windows, can send no signal. It closes the standard input instead.
	if os.Getenv("SFMAP_CANCEL") == "stdin" {
		go func() {
			_, _ = io.Copy(io.Discard, os.Stdin)
			cancel(interruption{syscall.SIGTERM})
		}()
	}
	go func() {
		first, _ := (<-signals).(syscall.Signal)
		cause := interruption{first}
		cancel(cause)
		cancelled := time.Now()
		for range signals {
			if time.Since(cancelled) > time.Second {
				os.Exit(cause.status())
			}
		}
	}()
	return ctx
}
