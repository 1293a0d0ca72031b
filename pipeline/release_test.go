package pipeline

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/progress"
)

// The keys of the chains, the fit, the tables and the maps must be those that release 0.1.0 computed.
func TestARunByTheFirstReleaseIsReused(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/release-0.1.0")); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(filepath.Join(dir, "sfmap.toml"), nil)
	if err != nil {
		t.Fatal(err)
	}
	var said bytes.Buffer
	console := progress.NewConsole(&said, progress.Lines, false)
	err = (&Run{Config: cfg, Threads: 1, Progress: console}).All(t.Context())
	console.Close(err)
	if !strings.Contains(said.String(), "fit is up to date") || !strings.Contains(said.String(), "maps are up to date") {
		t.Error(said.String())
	}
}
