package pipeline

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/survey"
)

func TestAChangeRedoesOnlyTheStepsThatDependOnIt(t *testing.T) {
	set := func(setting string) func(stand) []string { return func(stand) []string { return []string{setting} } }
	edit := func(file, old, replacement string) func(stand) []string {
		return func(s stand) []string {
			s.write(file, strings.Replace(s.read(file), old, replacement, 1))
			return nil
		}
	}
	for name, c := range map[string]struct {
		change          func(stand) (settings []string)
		sampled, mapped bool
	}{
		"a comment":      {edit("sfmap.toml", "[map]", "[map] # coarse"), false, false},
		"the resolution": {set("map.resolution=50"), false, true},
		"the units":      {edit("sfmap.toml", "Mg/ha", "t/ha"), false, true},
		"a map":          {edit("out/maps/AGB_upper.tif", "II", "XX"), false, true},
		"a plot":         {edit("plots.csv", ".", "1."), false, true},
		"a site":         {edit("sites.csv", ".", "1."), true, true},
		"the seed":       {set("mcmc.seed=2"), true, true},
		"the length":     {set("mcmc.iterations=9"), true, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStand(t)
			must(t, os.RemoveAll(s.path("out"))) // stage 2 is not refitted on the chains of another sampler
			s.run()
			if events := s.run(c.change(s)...); events.sampled() != c.sampled || events.mapped() != c.mapped {
				t.Errorf("its tasks were %q", events.tasks)
			}
		})
	}
}

func TestACancelledRunCarriesOnToTheSameResults(t *testing.T) {
	s := newStand(t)
	must(t, os.RemoveAll(s.path("out")))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Run(ctx, s.config, Options{Progress: func(e Event) {
		if e.Task == "stage 1" {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("it ended with %v", err)
	}
	s.run()
	_, err = Run(t.Context(), s.config, Options{Out: s.path("whole"), Threads: 1})
	must(t, err)
	for _, name := range []string{"/parameters.csv", "/maps/AGB_median.tif"} {
		if s.read("out"+name) != s.read("whole"+name) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestASystemKeepsTheTextWithWhichItWasStored(t *testing.T) {
	const stored = "EPSG:32606"
	spelledOut := crs.Stated(stored)
	now := survey.Frame{CRS: spelledOut, LiDARCRS: spelledOut, MapCRS: "EPSG:32607"}
	got := spelledAs(now, survey.Frame{CRS: stored, LiDARCRS: stored, MapCRS: stored})
	if spelledOut == stored || got.CRS != stored || got.LiDARCRS != stored || got.MapCRS != now.MapCRS {
		t.Errorf("got %+v", got)
	}
}
