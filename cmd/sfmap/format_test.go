package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// newestFormat is the format that this release writes.
const newestFormat = 3

// A record is a JSON file of the stored fit, as docs/fit-format.md describes it.
type record struct {
	Format  int                        `json:"format"`
	Sum     uint32                     `json:"crc32c"`
	Content map[string]json.RawMessage `json:"content"`
}

func storedFit(format int) string { return fmt.Sprintf("testdata/fit-v%d", format) }

// Each format's fit is written once, when the format is new, and stays as it is from its release on.
func TestStoredFitsOfEveryFormatStillPredict(t *testing.T) {
	if _, err := os.Stat(storedFit(newestFormat)); *update && err != nil {
		storeFit(t, storedFit(newestFormat))
	}
	for format := 1; format <= newestFormat; format++ {
		w := &workspace{t: t, dir: t.TempDir()}
		check(t, os.CopyFS(w.dir, os.DirFS(storedFit(format))))
		w.ok("predict sfmap.toml --at points.csv --to got.csv")
		got, want := w.columns("got.csv"), w.columns("expected.csv")
		for name := range want {
			near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-3*math.Abs(b) } // kernels round differently
			if !slices.EqualFunc(w.numbers(got[name]), w.numbers(want[name]), near) {
				t.Errorf("format %d: %s is %v, and was %v", format, name, got[name], want[name])
			}
		}
		w.ok("map sfmap.toml --set map.resolution=100")
		w.ok("report sfmap.toml")
		if len(want) == 0 || len(w.glob("results/maps/*.tif")) != 13 || !w.exists("results/report.html") {
			t.Errorf("format %d gave the maps %v", format, w.glob("results/maps/*"))
		}
	}
}

// storeFit makes a tiny fit, and keeps what a finished fit needs, without this machine's paths.
func storeFit(t *testing.T, to string) {
	w := newWorkspace(t)
	w.write("sfmap.toml", w.read("sfmap.toml")+"[output]\ndir = \"results\"\n")
	w.ok("fit sfmap.toml --set mcmc.chains=2 --set mcmc.iterations=4 --set mcmc.keep=4 " +
		"--set model.plot_factors=1 --set lidar.bands=low,mid --set lidar.covariates=[]")
	plots := w.columns("plots.csv")
	w.write("points.csv", fmt.Sprintf("x,y\n%s,%s\n%d,%d\n%d,%d\n",
		plots["x"][0], plots["y"][0], west+1000, south+700, west+2690, south+1390))
	w.ok("predict sfmap.toml --at points.csv --to expected.csv")

	var manifest record
	check(t, json.Unmarshal([]byte(w.read("results/fit/fit.json")), &manifest))
	if manifest.Format != newestFormat || !bytes.Contains(manifest.Content["blend"], []byte("site_model")) {
		t.Fatalf("the fit has format %d, or no site model, so it would not cover the newest format", manifest.Format)
	}
	manifest.Content["summary"] = bytes.ReplaceAll(manifest.Content["summary"], []byte(w.dir+"/"), nil)
	content, err := json.Marshal(manifest.Content)
	check(t, err)
	manifest.Sum = crc32.Checksum(content, crc32.MakeTable(crc32.Castagnoli))
	text, err := json.MarshalIndent(manifest, "", " ")
	check(t, err)
	w.write("results/fit/fit.json", string(text))

	for _, pattern := range []string{
		"sfmap.toml", "wetness.asc", "points.csv", "expected.csv",
		"results/fit/fit.json", "results/fit/*/sites.bin", "results/fit/*/*/field-*",
		"results/fit/*/*/rows.bin", "results/fit/*/*/*/rows.bin", "results/fit/*-model-*", "results/fit/survey-*",
	} {
		for _, name := range w.glob(pattern) {
			check(t, os.MkdirAll(filepath.Dir(filepath.Join(to, name)), 0o777))
			check(t, os.WriteFile(filepath.Join(to, name), []byte(w.read(name)), 0o666))
		}
	}
}
