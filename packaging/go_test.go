//go:build unix

// Package packaging tests the scripts that the Makefile calls.
package packaging

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestAMissingOrOldGoIsExplained(t *testing.T) {
	for script, cause := range map[string]string{
		"":                                      "was not found",
		"echo go version go1.19.8 linux/amd64":  "is Go 1.19",
		"echo go version go1.9 linux/amd64":     "is Go 1.9",
		"echo toolchain not available; exit 1":  "could not provide it (toolchain not available)",
		"echo go version go1.100.1 linux/amd64": "",
		"echo go: downloading; go version":      "",
	} {
		fake := filepath.Join(t.TempDir(), "go")
		if script != "" {
			if err := os.WriteFile(fake, []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
				t.Fatal(err)
			}
		}
		check := exec.CommandContext(t.Context(), "packaging/go.sh", fake)
		check.Dir = ".."
		out, err := check.CombinedOutput()
		explained := strings.Contains(string(out), cause) && strings.Contains(string(out), "go.dev/dl")
		if refused := err != nil; refused != (cause != "") || refused && !explained {
			t.Errorf("with a go that does %q: got %v and %q, want %q", script, err, out, cause)
		}
	}
}
