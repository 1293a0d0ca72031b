package testkit

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// SharedData returns the path of a file or folder under ../shared/data, or under $SFMAP_DATA where that is set.
// Where it is absent the test is skipped, or fails if $CI is set.
func SharedData(t testing.TB, elem ...string) string {
	t.Helper()
	path := filepath.Join(append([]string{root()}, elem...)...)
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("CI needs the shared test data: %v", err)
		}
		t.Skipf("the shared test data are absent: %v", err)
	}
	return path
}

func root() string {
	if dir := os.Getenv("SFMAP_DATA"); dir != "" {
		return dir
	}
	return filepath.Join(repository, "..", "shared", "data")
}

// repository is found before any test can change the working folder.
var repository = func() string {
	if _, file, _, ok := runtime.Caller(0); ok && filepath.IsAbs(file) {
		return filepath.Join(filepath.Dir(file), "..", "..")
	}
	dir, _ := os.Getwd() // under -trimpath the source's place is unknown
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}()
