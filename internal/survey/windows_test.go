package survey

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/raster"
)

// records returns the records within a box as text, in no file's order.
func records(t *dataset.Table, box crs.Box) (lines []string) {
	for i := range t.Rows() {
		if box.Holds(t.X[i], t.Y[i]) {
			lines = append(lines, fmt.Sprint(t.X[i], t.Y[i], t.Row(i), t.CovariateRow(i)))
		}
	}
	slices.Sort(lines)
	return lines
}

func TestWindowsHoldWhatReadingTheWholeGives(t *testing.T) {
	names := []string{"h0", "h1", "h2"}
	grid := func(firstColumn, columns int) raster.Grid {
		return raster.NorthUp(string(utm), west+10*float64(firstColumn), north, 10, columns, 18)
	}
	for name, prepare := range map[string]func(f forest) []string{
		"raster":    func(forest) []string { return nil },
		"condition": func(forest) []string { return []string{"lidar.where=h0 > 40"} },
		"fill": func(f forest) []string {
			f.raster("lidar.tif", grid(0, 24), func(band, column, row int) float32 {
				if row >= 6 && row < 12 {
					return -32768
				}
				return height(band, column, row)
			}, names...)
			return nil
		},
		"overlapping tiles": func(f forest) []string {
			f.raster("a.tif", grid(0, 14), height, names...)
			f.raster("b.tif", grid(10, 14),
				func(band, column, row int) float32 { return height(band, column+10, row) + 0.5 }, names...)
			return []string{fmt.Sprintf("lidar.path=[%q, %q]", f.Path("a.tif"), f.Path("b.tif"))}
		},
		"table": func(f forest) []string {
			f.siteTable("sites.csv", "x,y,h0,h1,h2", func(x, y float64, h [3]float32) string {
				return fmt.Sprintf("%f,%f,%g,%g,%g", x, y, h[0], h[1], h[2])
			})
			return []string{"lidar.path=" + f.Path("sites.csv"), "lidar.crs=" + string(utm)}
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newForest(t)
			cfg, err := config.Load(f.Path("sfmap.toml"), prepare(f))
			f.Must(err)
			whole, err := Load(cfg)
			f.Must(err)
			large, err := Options{RegionSites: 40}.Load(cfg)
			f.Must(err)
			if large.Census == nil || large.Census.Sites < whole.LiDAR.Rows() {
				t.Fatalf("the census of %d sites is %+v", whole.LiDAR.Rows(), large.Census)
			}
			for i := range large.Plots.X {
				around := crs.Box{large.Plots.X[i], large.Plots.Y[i], large.Plots.X[i], large.Plots.Y[i]}.Grow(20, 20)
				if got, want := records(large.LiDAR, around), records(whole.LiDAR, around); !slices.Equal(got, want) {
					t.Errorf("around plot %d the overview has %v, want %v", i, got, want)
				}
			}
			windows, err := OpenWindows(cfg, large.Frame, large.Census, ColumnsOf(large.LiDAR), 2)
			f.Must(err)
			far := math.Inf(1)
			for _, box := range []crs.Box{
				{-far, -far, far, far}, {west + 62, -far, west + 171, north - 21}, {west, north - 110, far, north - 70},
			} {
				part, err := windows.Read(box)
				f.Must(err)
				got, want := records(part, crs.Box{-far, -far, far, far}), records(whole.LiDAR, box)
				if !slices.Equal(got, want) {
					t.Errorf("the window %v has %d sites, which are not the %d of the whole", box, len(got), len(want))
				}
			}
		})
	}
}

func TestAnOverviewIsBoundedAndItsChecksumSeesEverySite(t *testing.T) {
	f := newForest(t)
	f.Write("sfmap.toml", "[lidar]\npath = 'lidar.tif'\n")
	cfg, err := config.Load(f.Path("sfmap.toml"), nil)
	f.Must(err)
	load := func(threads int) *Study {
		st, err := Options{RegionSites: 40, Threads: threads}.Load(cfg)
		f.Must(err)
		return st
	}
	first, again := load(1), load(2)
	if n := first.LiDAR.Rows(); n < 40 || n > 45 || !slices.Equal(first.LiDAR.X, again.LiDAR.X) {
		t.Errorf("the overview has %d sites, and on two threads %d", n, again.LiDAR.Rows())
	}
	f.raster("lidar.tif", raster.NorthUp(string(utm), west, north, 10, 24, 18), func(band, column, row int) float32 {
		if band == 2 && column == 5 && row == 3 {
			return 2001
		}
		return height(band, column, row)
	}, "h0", "h1", "h2")
	if sum := first.Census.Checksum; sum != again.Census.Checksum || sum == load(1).Census.Checksum {
		t.Error("the checksum depends on the threads, or not on one value")
	}
}
