package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestYearStandsInPathsAndGlobs(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a_2012.tif", "b_2012.tif", "a_2014.tif"} {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	in := func(names ...string) (paths []string) {
		for _, name := range names {
			paths = append(paths, filepath.Join(dir, name))
		}
		return paths
	}
	c := load(t, dir, "[time]\nyears = [2012, 2014]\n[lidar]\npath = '*_{year}.tif'\n"+
		"[covariates]\nrasters = ['dem.tif', '{year}/tc.tif']")
	equal(t, c.ForYear(0).LiDAR.Paths, in("a_2012.tif", "b_2012.tif"))
	equal(t, c.ForYear(1).LiDAR.Paths, in("a_2014.tif"))
	equal(t, c.Covariates.Rasters, in("dem.tif"))
	equal(t, c.Covariates.ByYear[1].Rasters, in("2014/tc.tif"))
}

func TestRefusalsAboutTime(t *testing.T) {
	const years, lidar = "[time]\nyears = [2012, 2014]\n", "[lidar]\npath = 'l_{year}.tif'\n"
	for text, want := range map[string]string{
		lidar:                                    "time.years is missing",
		"[time]\nyears = [2014, 2012]\n" + lidar: "the earlier first",
		"[time]\nyears = [2012, 2014, 2016]\n" + lidar:               "two years",
		years + "[lidar]\npath = 'l.tif'":                            "nothing can show a change",
		years + lidar + "[plots]\npath = 'p.csv'":                    "plots.year is missing",
		years + lidar + "[plots]\npath = 'p{year}.csv'\nyear = 'y'":  "in one file",
		"[lidar]\npath = 'l.tif'\n[plots]\npath = 'p.csv'\nyear='y'": "without time.years",
	} {
		file := filepath.Join(t.TempDir(), "sfmap.toml")
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(file, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}
