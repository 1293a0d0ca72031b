package config

import (
	"testing"

	"sfmap/internal/testkit"
)

func TestNoBreakSpacesCountAsSpacesOutsideQuotes(t *testing.T) {
	d := testkit.NewDir(t)
	cfg, err := Load(d.Write("sfmap.toml", "[lidar]\n\u00a0path\u00a0=\u00a0'a\u00a0b.tif'\n"), nil)
	d.Must(err)
	if cfg.LiDAR.Paths[0] != d.Path("a\u00a0b.tif") {
		t.Errorf("got %q", cfg.LiDAR.Paths)
	}
}
