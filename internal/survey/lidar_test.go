package survey

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/raster"
)

func plainRow(x, y float64, h [3]float32) string {
	return fmt.Sprintf("%.1f,%.1f,%g,%g,%g", x, y, h[0], h[1], h[2])
}

func TestLiDARInAnyFormGivesTheSameSites(t *testing.T) {
	each(t, map[string]func(forest){
		"stacked": func(f forest) {
			f.Run("gdal_translate -b 1 lidar.tif a.tif")
			f.Run("gdal_translate -b 2 -b 3 lidar.tif b.tif")
			f.same(f.load("lidar.path=['a.tif','b.tif']"), f.load())
		},
		"tiles with a gap and an overlap": func(f forest) {
			f.Run("gdal_translate -srcwin 0 12 24 6 lidar.tif t1.tif")
			f.Run("gdal_translate -srcwin 10 0 14 6 -b 3 -b 1 -b 2 lidar.tif t2.tif")
			f.Run("gdal_translate -srcwin 0 0 13 7 lidar.tif t3.tif")
			s := f.load("lidar.path=t?.tif")
			f.same(s, f.load())
			f.counted(s, "LiDAR cells that an earlier tile holds too", 3*6)
			f.equal(s.Frame.Extent, f.load().Frame.Extent)
		},
		"VRT": func(f forest) {
			f.Run("gdal_translate -srcwin 0 0 24 8 lidar.tif t1.tif")
			f.Run("gdal_translate -srcwin 0 11 24 7 lidar.tif t2.tif")
			f.Run("gdalbuildvrt all.vrt t1.tif t2.tif")
			f.same(f.load("lidar.path=all.vrt"), f.load())
		},
		"netCDF": func(f forest) {
			f.Run("gdal_translate lidar.tif lidar.nc")
			f.same(f.load("lidar.path=lidar.nc"), f.load())
		},
		"south-up, compound CRS": func(f forest) {
			f.Run("gdalwarp -te 430007 7180011 430247 7179831 -ts 24 18 lidar.tif up.tif")
			f.Run("gdal_translate -a_srs EPSG:32606+5703 up.tif other.tif")
			got, want := f.load("lidar.path=other.tif"), f.load()
			f.same(got, want)
			f.equal([]any{got.Footprint, got.Area.Grid.Same(want.Area.Grid)}, []any{want.Footprint, true})
		},
		"undeclared -9999": func(f forest) {
			f.Run("gdal_translate -a_nodata none lidar.tif other.tif")
			s := f.load("lidar.path=other.tif")
			f.same(s, f.load())
			f.counted(s, "LiDAR site values that are codes for no data", 3*24*6)
		},
		"zeros where it was not flown": func(f forest) {
			f.Run("gdalwarp -te 430007 7179831 430547 7180011 -dstnodata 0 lidar.tif wide.tif")
			f.Run("gdal_translate -a_nodata none wide.tif other.tif")
			s := f.load("lidar.path=other.tif")
			f.same(s, f.load())
			f.counted(s, "LiDAR cells that are 0 in every band", 54*18-sites)
		},
		"US feet": func(f forest) {
			const foot = 1200.0 / 3937
			feet := crs.CRS("+proj=utm +zone=6 +datum=WGS84 +units=us-ft")
			f.raster("other.tif", raster.NorthUp(string(feet), west/foot, north/foot, 10/foot, 24, 18), height, "h0", "h1", "h2")
			s := f.load("lidar.path=other.tif", "plots.crs=32606")
			f.same(s, f.load())
			cell, _ := s.Area.FileGrid.CellSize()
			f.equal(fmt.Sprintf("%.6f %.6f %v", s.Footprint.Column[0], cell*foot, crs.CRS(s.Area.FileGrid.CRS).Equal(feet)),
				"10.000000 30.000000 true")
		},
		"table": func(f forest) {
			f.siteTable("sites.csv", "id,site,x,y,h0,h1,h2", func(x, y float64, h [3]float32) string {
				return "7,a," + plainRow(x, y, h)
			})
			s := f.load("lidar.path=sites.csv", "lidar.crs=EPSG:32606", "plots.within=4")
			f.same(s, f.load())
			f.equal(s.Footprint, "{[0 0] [0 0] 4}")
		},
		"layer in degrees": func(f forest) {
			f.siteTable("sites.csv", "x,y,h0,h1,h2", plainRow)
			f.Run("ogr2ogr -oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y -s_srs EPSG:32606 -t_srs EPSG:4326 sites.gpkg sites.csv")
			s := f.load("lidar.path=sites.gpkg", "plots.crs=32606")
			f.same(s, f.load())
			f.equal(s.Frame.CRS.Equal(utm), true)
		},
	})
}

func TestLiDARInDegreesOrMercatorKeepsItsAreaOnTheGround(t *testing.T) {
	for _, system := range []string{"EPSG:4326", "EPSG:3857"} {
		f := newForest(t)
		f.Run("gdalwarp -te_srs EPSG:32606 -te 429950 7179780 430300 7180060 -ts 140 112 " +
			"-t_srs " + system + " lidar.tif other.tif")
		s := f.load("lidar.path=other.tif", "plots.crs=32606")
		p := s.Footprint
		flown := float64(s.LiDAR.Rows()) * math.Abs(p.Column[0]*p.Row[1]-p.Column[1]*p.Row[0])
		if !s.Frame.MapCRS.Equal(utm) || math.Abs(flown/(sites*100)-1) > 0.02 {
			t.Errorf("%s: cells of %v in %s", system, p, s.Frame.MapCRS.Name())
		}
	}
}

func TestPlotWaveformsBecomeSites(t *testing.T) {
	f := newForest(t)
	f.Write("cut.csv", "x,y,h2,h0,h1\n430020.3,7179999.3,3,1,2\n430050,7179950,,,\n")
	s := f.load("lidar.plot_waveforms=cut.csv")
	f.equal([]any{s.LiDAR.Rows(), s.LiDAR.X[sites], s.LiDAR.Row(sites), s.Footprint.Within}, "[289 430020.3 [1 2 3] 1]")
	f.counted(s, "plot waveforms without values", 1)
}

func TestUnusableLiDARIsRefused(t *testing.T) {
	table := set("lidar.path=sites.csv", "lidar.crs=EPSG:32606")
	huge := func(side, bands int) string {
		return fmt.Sprintf(`<VRTDataset rasterXSize="%d" rasterYSize="%[1]d"><SRS>EPSG:32606</SRS>`+
			`<GeoTransform>430000,1,0,7180000,0,-1</GeoTransform>%s</VRTDataset>`,
			side, strings.Repeat(`<VRTRasterBand dataType="Float32"/>`, bands))
	}
	each(t, map[string]func(forest){
		"no CRS": func(f forest) {
			f.siteTable("sites.csv", "x,y,h0,h1,h2", plainRow)
			f.refused(table[:1], "sites.csv: states no CRS", "under [lidar]")
		},
		"degrees for metres": func(f forest) {
			f.Write("sites.csv", "x,y,h\n-148.4,64.7,1\n-148.1,64.8,2\n")
			f.refused(table, "x runs from -148.4 to -148.1", `set crs = "EPSG:4326" under [lidar]`)
		},
		"metres for degrees": func(f forest) {
			f.siteTable("sites.csv", "x,y,h0,h1,h2", plainRow)
			f.refused(set(table[0], "lidar.crs=4326"), "is taken to be in degrees")
		},
		"swapped": func(f forest) {
			f.siteTable("sites.csv", "y,x,h0,h1,h2", plainRow)
			f.refused(table, "if x and y were swapped")
		},
		"a stray point": func(f forest) {
			f.siteTable("sites.csv", "x,y,h0,h1,h2\n0,0,1,2,3", plainRow)
			f.refused(table, "sites.csv: line 2: (0, 0) lies far")
		},
		"a slip in a column that was not named": func(f forest) {
			f.siteTable("sites.csv", "x,y,h0,h1,h2\n430010,7180000,1,2o,3", plainRow)
			f.refused(table, `line 2, column h1: "2o"`)
		},
		"outside the domain": func(f forest) {
			slope := func(_, c, r int) float32 { return float32(c+r) - 0.5 }
			f.raster("lidar.tif", raster.NorthUp(string(utm), west, north, 10, 24, 18), slope, "h")
			f.refused(set("lidar.transform=sqrt"), "the cell at (430012, 7180006): h is -0.5", `"none"`)
		},
		"tiles with other bands or cells": func(f forest) {
			f.Run("gdal_translate -srcwin 0 0 5 5 -b 1 lidar.tif few.tif")
			f.Run("gdal_translate -tr 20 20 lidar.tif coarse.tif")
			f.refused(set("lidar.path=['lidar.tif','few.tif']"), "few.tif", "bands differ")
			f.refused(set("lidar.path=['lidar.tif','coarse.tif']"), "coarse.tif: has cells of 20 × 20 m")
		},
		"huge claims": func(f forest) {
			for cause, text := range map[string]string{
				"claims 2000000000 × 2000000000 cells":  huge(2e9, 1),
				"every cell is no-data":                 huge(1e5, 3),
				"has 1100 bands, and the limit is 1024": huge(2, 1100),
			} {
				f.Write("huge.vrt", text)
				f.refused(set("lidar.path=huge.vrt"), cause)
			}
		},
		"a point cloud": func(f forest) {
			f.Write("tile.laz", "LASF")
			f.refused(set("lidar.path=tile.laz"), "sfmap waveforms")
		},
	})
}
