package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/host/message"
	"sfmap/internal/simulate"
)

func loadDraft(t *testing.T, text []byte, dir string) *config.Config {
	t.Helper()
	path := filepath.Join(dir, "drafted.toml")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(path, nil)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return c
}

func TestDraftOfAForest(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	const data = `forêt "A"`
	forest := simulate.ForestOptions{Sites: 300, Plots: 20}
	if err := simulate.WriteForest(t.Context(), data, forest, message.Discard); err != nil {
		t.Fatal(err)
	}
	files := initFiles{
		LiDAR: []string{data + "/wave*.tif"}, Plots: data + "/plots.shp",
		Rasters: []string{data + "/tasseled_cap.tif"}, Mask: data + "/forest.tif",
	}
	text, _, err := draftConfiguration(files, data)
	if err != nil {
		t.Fatal(err)
	}
	c := loadDraft(t, text, data)
	if !slices.Equal(c.LiDAR.Paths, []string{filepath.Join(dir, data, "waveforms.tif")}) ||
		!slices.Equal(c.Plots.Variables, []string{"AGB", "TD", "BA"}) ||
		c.Map.Mask != filepath.Join(dir, files.Mask) || !strings.Contains(string(text), "brightness, greenness") ||
		strings.Contains(string(text), dir) {
		t.Errorf("drafted\n%s", text)
	}
	uncommented := regexp.MustCompile(`(?m)^# (\w+ = )`).ReplaceAll(text, []byte("$1"))
	if c := loadDraft(t, uncommented, data); c.MCMC.Iterations != 1000 {
		t.Errorf("the keys in comments are not taken up in\n%s", uncommented)
	}
}

func TestDraftOfOneTable(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "plots.csv")
	if err := os.WriteFile(path, []byte("id,x,y,h1,\"h2\n[mcmc]\",AGB\n1,5,6,0.1,0.2,80\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	files := initFiles{LiDAR: []string{path}, Plots: path, Variables: []string{"AGB"}}
	if _, todo, err := draftConfiguration(files, dir); err != nil || len(todo) != 1 ||
		!strings.Contains(todo[0], "states no CRS") {
		t.Errorf("without a CRS: %q, %v", todo, err)
	}
	files.CRS = "2154"
	text, _, err := draftConfiguration(files, dir)
	if c := loadDraft(t, text, dir); err != nil || c.LiDAR.CRS != "EPSG:2154" || c.Plots.CRS != "EPSG:2154" {
		t.Errorf("%v in\n%s", err, text)
	}
	files.Variables, files.Mask = []string{"BA"}, "absent.tif"
	_, _, err = draftConfiguration(files, dir)
	if !message.IsInput(err) || !strings.Contains(err.Error(), "BA") || !strings.Contains(err.Error(), "absent.tif") {
		t.Errorf("got %v, want both problems", err)
	}
}
