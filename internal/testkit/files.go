// Package testkit makes the files that the readers' tests read, with GDAL's own programs where it can.
package testkit

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"sfmap/internal/host/message"
)

// A Dir is a test's folder of inputs.
type Dir struct {
	testing.TB
	Root string
}

// NewDir returns an empty folder, whose path has a space and an accent in it.
func NewDir(t testing.TB) Dir {
	d := Dir{t, filepath.Join(t.TempDir(), "forêt de test")}
	d.Must(os.Mkdir(d.Root, 0o777))
	return d
}

// Must ends the test on an error.
func (d Dir) Must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

// Path returns the path of a file in the folder.
func (d Dir) Path(name string) string { return filepath.Join(d.Root, name) }

// Write makes a file and returns its path.
func (d Dir) Write(name, content string) string {
	d.Helper()
	d.Must(os.WriteFile(d.Path(name), []byte(content), 0o666))
	return d.Path(name)
}

// Read returns a file's content.
func (d Dir) Read(name string) string {
	d.Helper()
	content, err := os.ReadFile(d.Path(name))
	d.Must(err)
	return string(content)
}

// Run runs a program in the folder and returns its output. The command is split at spaces, and more
// arguments follow as they are. Without the program the test is skipped, or fails if $CI is set.
func (d Dir) Run(command string, more ...string) string {
	d.Helper()
	args := append(strings.Fields(command), more...)
	if _, err := exec.LookPath(args[0]); err != nil && os.Getenv("CI") == "" {
		d.Skipf("%s is not installed", args[0])
	}
	cmd := exec.CommandContext(d.Context(), args[0], args[1:]...)
	cmd.Dir = d.Root
	out, err := cmd.CombinedOutput()
	if err != nil {
		d.Fatalf("%s: %v\n%s", command, err, out)
	}
	return string(out)
}

// Refused checks that an error is one of bad input, and that its text holds all the given parts.
func Refused(t testing.TB, err error, parts ...string) {
	t.Helper()
	if !message.IsInput(err) {
		t.Fatalf("got %v, want a refusal that says %q", err, parts)
	}
	Says(t, err.Error(), parts...)
}

// Says checks that a text holds all the given parts.
func Says(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// Seed makes rapid draw the same cases in every run, unless -rapid.seed asks for others, and keeps it
// from saving failures into the source tree.
func Seed(t testing.TB) {
	t.Helper()
	err := flag.Set("rapid.nofailfile", "true")
	if err == nil && flag.Lookup("rapid.seed").Value.String() == "0" {
		err = flag.Set("rapid.seed", "1")
	}
	if err != nil {
		t.Fatal(err)
	}
}
