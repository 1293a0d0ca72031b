// Command sfmap maps forest variables, with their uncertainty, from LiDAR, field plots and satellite images.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

func main() {
	// The heap is a few large arrays without pointers, so collecting often is cheap, and it lowers the peak.
	// The ballast, which is never touched and so takes no memory, keeps that from being constant on small data.
	ballast := make([]byte, 96<<20)
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25)
	}
	status := execute(interruptible(), os.Args, os.Stdout, os.Stderr)
	runtime.KeepAlive(ballast)
	os.Exit(status)
}

// An interruption is the signal that ended the command.
type interruption struct{ signal syscall.Signal }

func (interruption) Error() string {
	return "interrupted. Give the same command again to carry on"
}

func (i interruption) status() int { return 128 + int(i.signal) }

// interruptible returns a context that SIGINT or SIGTERM cancels, so that the work can checkpoint.
// A later signal ends the process at once; shells and schedulers may deliver the first one twice.
func interruptible() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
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

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	s := &session{stdout: stdout, stderr: stderr}
	err := host.ExplainFullDisk(s.run(ctx, args))
	err = blameProjDatabase(err)
	var stop interruption
	if err != nil && errors.As(context.Cause(ctx), &stop) {
		if !errors.Is(err, context.Canceled) && !errors.As(err, &interruption{}) {
			s.reporter().Warnf("%v", err)
		}
		err = stop
	}
	if err != nil || s.console != nil {
		s.reporter().Close(err)
	}
	switch {
	case err == nil:
		return 0
	case stop.signal != 0:
		return stop.status()
	case message.IsInput(err):
		return 2
	default:
		return 1
	}
}

// blameProjDatabase leads an error with the fault of PROJ's database, if it has one. Without the database, all that
// touches a CRS fails in ways that point elsewhere.
func blameProjDatabase(err error) error {
	if err == nil || gdal.Load() != nil {
		return err
	}
	if fault := crs.CheckDatabase(); fault != nil && !strings.Contains(err.Error(), fault.Error()) {
		return errors.Join(fault, err)
	}
	return err
}

// A session is one command line's outputs.
type session struct {
	stdout, stderr io.Writer
	style          message.Style
	quiet          bool
	console        *message.Console
}

func (s *session) reporter() *message.Console {
	if s.console == nil {
		s.console = message.NewConsole(s.stderr, s.style, s.quiet)
	}
	return s.console
}

func (s *session) run(ctx context.Context, args []string) (err error) {
	defer message.Recover(&err)
	app := newApp(s)
	if args, err = flagsFirst(app, args); err != nil {
		return err
	}
	return app.RunContext(ctx, args)
}
