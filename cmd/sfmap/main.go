// Command sfmap maps forest variables, with their uncertainty, from LiDAR, field plots and satellite images.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

func main() {
	limited := guardAddressSpace()
	// The heap is a few large arrays without pointers, so collecting often is cheap, and it lowers the peak.
	// The ballast, which is never touched and so takes no memory, keeps that from being constant on small data.
	var ballast []byte
	if !limited {
		ballast = make([]byte, 96<<20)
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25)
	}
	status := execute(interruptible(), os.Args, os.Stdout, os.Stderr)
	runtime.KeepAlive(ballast)
	os.Exit(status)
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	s := &session{stdout: stdout, stderr: stderr}
	if runtime.GOOS == "windows" {
		host.AskToClose = s.askToClose
	}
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

// askToClose tells the user, or the QGIS plugin, of an output that cannot be replaced while it is open.
func (s *session) askToClose(path string) time.Duration {
	const patience = 30 * time.Second
	s.reporter().InUse(path, patience)
	return patience
}

func (s *session) run(ctx context.Context, args []string) (err error) {
	defer message.Recover(&err)
	app := newApp(s)
	if args, err = flagsFirst(app, args); err != nil {
		return err
	}
	return app.RunContext(ctx, args)
}
