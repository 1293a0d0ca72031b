package survey

import (
	"fmt"
	"strings"
	"testing"

	"sfmap/raster"
)

func TestLiDARFill(t *testing.T) {
	eastern := func(c, _ int) bool { return c >= 15 }
	corners := func(c, r int) bool { return c+r < 10 || c+r > 30 }
	clearings := func(c, r int) bool { return (c/2*7+r/2*3)%5 == 0 }
	tile := func(c, r int) bool { return c >= 6 && c < 14 && r >= 5 && r < 13 }
	lake := func(c, r int) bool { return (c-10)*(c-10)+(r-9)*(r-9) < 22 }
	three := []string{"p50", "p95", "mean"}
	for name, c := range map[string]struct {
		where    func(column, row int) bool
		holds    []float32
		bands    []string
		declared bool
		dropped  bool
		warning  string
	}{
		"zeros beside the strip":   {eastern, []float32{0, 0, 0}, three, false, true, "162 of its 432 cells are 0 in every band"},
		"zeros around a slant one": {corners, []float32{0, 0, 0}, three, false, true, "taken as not flown"},
		"zeros in two bands":       {eastern, []float32{0, 0}, three[:2], false, false, "set missing = [0]"},
		"zeros despite no-data":    {eastern, []float32{0, 0, 0}, three, true, false, "set missing = [0]"},
		"a missing tile":           {tile, []float32{0, 0, 0}, three, false, false, "64 of its 432 cells are 0 in every band"},
		"a lake":                   {lake, []float32{0, 0, 0}, three, false, false, ""},
		"bare ground":              {clearings, []float32{0, 0, 0}, three, false, false, ""},
		"255":                      {clearings, []float32{255, 255, 255}, three, false, true, "are 255 in every band"},
		"-1 in one band":           {eastern, []float32{-1}, three[:1], false, false, "set missing = [-1]"},
		"a count":                  {eastern, []float32{nan, nan, 0}, []string{"p50", "p95", "b3"}, true, true, "b3 is 0"},
		"a cover":                  {clearings, []float32{nan, nan, 0}, []string{"p50", "p95", "cover"}, true, false, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f, want := newForest(t), 0
			f.raster("source.tif", raster.NorthUp(string(utm), west, north, 10, 24, 18), func(b, column, row int) float32 {
				if b == 0 && (!c.dropped || !c.where(column, row)) {
					want++
				}
				if c.where(column, row) {
					return c.holds[b]
				}
				return float32(3 + b + (column*column+row*(b+2))%23)
			}, c.bands...)
			noData := map[bool]string{true: "-9999", false: "none"}[c.declared]
			f.Run("gdal_translate -a_nodata " + noData + " source.tif lidar.tif")
			s := f.load()
			said := strings.Join(s.Warnings, "\n")
			if s.LiDAR.Rows() != want || !strings.Contains(said, c.warning) ||
				(c.warning == "" && strings.Contains(said, "flown")) {
				t.Errorf("got %d sites, want %d; the warnings are %q", s.LiDAR.Rows(), want, said)
			}
		})
	}
}

func TestInputsInArchivesAndAtAddresses(t *testing.T) {
	f := newForest(t)
	f.Run("gdal_translate -srcwin 0 0 24 8 lidar.tif t1.tif")
	f.Run("gdal_translate -srcwin 0 8 24 10 lidar.tif t2.tif")
	f.Run("tar cf tiles.tar t1.tif t2.tif")
	f.Run("tar czf rest.tar.gz cov.tif plots.csv")
	want, web := f.load(), f.Serve(true)
	for _, paths := range [][3]string{
		{"tiles.tar", "rest.tar.gz", "rest.tar.gz/plots.csv"},
		{web + "/lidar.tif", "/vsitar/rest.tar.gz/cov.tif", web + "/plots.csv"},
		{web + "/tiles.tar", "/vsicurl/" + web + "/cov.tif", "/vsitar/rest.tar.gz/plots.csv"},
	} {
		var settings []string
		for i, key := range []string{"lidar.path", "covariates.rasters", "plots.path"} {
			settings = append(settings, fmt.Sprintf("%s=%q", key, paths[i]))
		}
		f.same(f.load(append(settings, fmt.Sprintf("map.mask=%q", paths[1]))...), want)
	}
}

func TestThreadsBoundTheScan(t *testing.T) {
	for threads := 1; threads <= 3; threads++ {
		if got := (&scan{threads: threads, pieces: make([]piece, 20)}).workers(); got != threads {
			t.Errorf("%d threads give %d workers", threads, got)
		}
	}
}
