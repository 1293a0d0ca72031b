package survey

import (
	"math"
	"path/filepath"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
	"sfmap/internal/simulate"
)

func TestASampleTellsTheSitesAndThePlotsWithLiDAR(t *testing.T) {
	dir := t.TempDir()
	err := simulate.WriteForest(t.Context(), dir, simulate.ForestOptions{Sites: 30_000, Plots: 12, Threads: 2}, message.Discard)
	if err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(filepath.Join(dir, simulate.ConfigName), []string{"map.resolution=300"})
	if err != nil {
		t.Fatal(err)
	}
	load := func(sample *Sample) (sites float64, share float64, flown int) {
		st, err := Options{Sample: sample}.Load(cfg)
		if err != nil {
			t.Fatal(err)
		}
		withLiDAR := sfnngp.CountWithLiDAR(st.LiDAR, st.Footprint, st.Plots.X, st.Plots.Y)
		return float64(st.LiDAR.Rows()) / st.Share, st.Share, withLiDAR
	}
	all, share, flown := load(&Sample{From: 60_000, Sites: 5000})
	if all != 30_000 || share != 1 || flown == 0 {
		t.Errorf("of a raster that is not large it read %v sites, a share of %v, with %d plots on them", all, share, flown)
	}
	if sites, share, got := load(&Sample{From: 10_000, Sites: 5000}); share > 0.9 || math.Abs(sites/all-1) > 0.15 ||
		got != flown {
		t.Errorf("a share of %v tells of %v sites, with %d plots on them and not %d", share, sites, got, flown)
	}
}
