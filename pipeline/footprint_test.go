package pipeline

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"sfmap/pipeline/internal/store"
)

// asciiGrid returns a raster of 900 × 900 m with cells of the given side.
func asciiGrid(cell int, value func(column, row int) int) string {
	var text strings.Builder
	n := 900 / cell
	fmt.Fprintf(&text, "ncols %d\nnrows %[1]d\nxllcorner 499900\nyllcorner 6999900\ncellsize %d\n", n, cell)
	for i := range n * n {
		fmt.Fprintln(&text, value(i%n, i/n))
	}
	return text.String()
}

func TestAStoredFitKeepsItsSampling(t *testing.T) {
	s := newStand(t)
	s.write("height.asc", asciiGrid(100, func(c, r int) int { return 5 + (c*c+3*r)%11 }))
	s.write("fine.asc", asciiGrid(20, func(c, r int) int { return (c*r + 7*c) % 23 }))
	settings := []string{"lidar.path=height.asc", "covariates.rasters=fine.asc", "model.preset=linear", "plots="}
	s.run(append(settings, "covariates.footprint=0")...)
	oneCell := s.read("out/maps/height_median.tif")
	// Without the key among its settings, the fit is as 0.1.0 would have left it.
	folder := store.In(s.path("out"))
	m, err := folder.Manifest()
	must(t, err)
	m.Summary.Settings.Covariates.Footprint = nil
	must(t, folder.Commit(m))

	saysSo := func(notice string) bool { return strings.Contains(notice, "sampled as they were for the stored fit") }
	kept := s.run(settings...)
	if kept.sampled() || !slices.ContainsFunc(kept.notices, saysSo) || s.read("out/maps/height_median.tif") != oneCell {
		t.Errorf("the tasks were %q, and the notices %q", kept.tasks, kept.notices)
	}
	refitted := s.run(append(settings, "model.neighbors=5")...)
	if !refitted.sampled() || !strings.Contains(fmt.Sprint(refitted.notices), "averaged over 100 m") {
		t.Errorf("the tasks were %q, and the notices %q", refitted.tasks, refitted.notices)
	}
}
