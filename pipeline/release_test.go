package pipeline

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A stand is a copy of a small simulated study, with the output folder that release 0.1.0 wrote for it.
type stand struct {
	*testing.T
	dir, config string
}

func newStand(t *testing.T) stand {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/release-0.1.0")))
	return stand{t, dir, filepath.Join(dir, "sfmap.toml")}
}

func (s stand) path(name string) string { return filepath.Join(s.dir, name) }

func (s stand) read(name string) string {
	s.Helper()
	data, err := os.ReadFile(s.path(name))
	must(s.T, err)
	return string(data)
}

func (s stand) write(name, text string) {
	s.Helper()
	must(s.T, os.WriteFile(s.path(name), []byte(text), 0o666))
}

// told is what a call told its Progress.
type told struct{ tasks, notices, warnings []string }

// options returns options that override the given settings, and whose events are noted.
func (told *told) options(settings ...string) Options {
	return Options{Set: settings, Threads: 2, Progress: func(e Event) {
		switch {
		case e.Notice != "":
			told.notices = append(told.notices, e.Notice)
		case e.Warning != "":
			told.warnings = append(told.warnings, e.Warning)
		default:
			told.tasks = append(told.tasks, e.Task)
		}
	}}
}

func (told told) sampled() bool { return slices.Contains(told.tasks, "stage 1") }
func (told told) mapped() bool  { return slices.Contains(told.tasks, "writing maps") }

func (s stand) run(settings ...string) (events told) {
	s.Helper()
	_, err := Run(s.Context(), s.config, events.options(settings...))
	must(s.T, err)
	return events
}

// The keys of the chains, the fit and the tables must be those that release 0.1.0 computed.
func TestARunByTheFirstReleaseIsReused(t *testing.T) {
	s := newStand(t)
	tables, err := os.Stat(s.path("out/parameters.csv"))
	must(t, err)
	events := s.run("model.preset=linear")
	if !slices.Contains(events.notices, "the stored fit is up to date") {
		t.Errorf("%+v", events)
	}
	if now, err := os.Stat(s.path("out/parameters.csv")); err != nil || !os.SameFile(tables, now) {
		t.Errorf("the tables were written again (%v)", err)
	}
	if len(events.warnings) != 1 || !strings.Contains(events.warnings[0], "NOT CONVERGED") { // its chains are very short
		t.Errorf("it warned: %q", events.warnings)
	}
}

func TestRunSaysWhyItRefitsAFitByTheFirstRelease(t *testing.T) {
	s := newStand(t)
	explains := func(notice string) bool {
		return strings.Contains(notice, "sfmap 0.1.0") && strings.Contains(notice, `"linear"`)
	}
	if events := s.run(); !slices.ContainsFunc(events.notices, explains) || !slices.Contains(events.tasks, "forests") {
		t.Errorf("%+v", events)
	}
	if events := s.run(); slices.ContainsFunc(events.notices, explains) || slices.Contains(events.tasks, "forests") {
		t.Errorf("the second time: %+v", events)
	}
}
