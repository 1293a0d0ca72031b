package survey

import (
	"slices"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/survey/observations"
)

func swap(_ int, cells []string) { cells[1], cells[2] = cells[2], cells[1] }

func TestDoubtfulPlotsAreRefusedWithRowAndValue(t *testing.T) {
	each(t, map[string]func(forest){
		"degrees for metres": func(f forest) {
			f.plots("plots.csv", f.into(crs.LonLat))
			f.refused(nil, "none of the 12 plots", "looks like longitude", `set crs = "EPSG:4326" under [plots]`)
		},
		"swapped": func(f forest) {
			f.plots("plots.csv", swap)
			f.refused(nil, "none of the 12 plots", "x and y were swapped")
		},
		"swapped degrees": func(f forest) {
			f.plots("plots.csv", func(i int, cells []string) { f.into(crs.LonLat)(i, cells); swap(i, cells) })
			f.refused(set("plots.crs=4326"), "x and y look swapped")
		},
		"one row swapped": func(f forest) {
			f.Write("plots.csv", f.Read("plots.csv")+"q,7179950,430050,1,2\n")
			f.refused(nil, "line 14: (7179950, 430050)", "swapped")
		},
		"one row at zero": func(f forest) {
			f.Write("plots.csv", f.Read("plots.csv")+"q,0,0,1,2\n")
			f.refused(nil, "line 14: (0, 0)", "unknown coordinate")
		},
		"the wrong zone": func(f forest) { f.refused(set("plots.crs=32605"), "They would in the LiDAR's own CRS") },
		"no trees under a log": func(f forest) {
			f.setCell(3, "0")
			f.refused(set("plots.transform=log"), "plots.csv: line 5: AGB is 0", `"sqrt"`)
			f.equal(slices.Contains(f.load().Plots.Values, 0), true)
		},
		"negative under a root": func(f forest) {
			f.setCell(4, "-1")
			f.refused(set("plots.transform={TD='sqrt'}"), "line 5: TD is -1")
			f.warned(f.load(), "TD is negative in only 1 plot (line 5")
		},
		"constant or empty": func(f forest) {
			f.plots("plots.csv", func(_ int, cells []string) { cells[3], cells[4] = "7", "" })
			f.refused(nil, "AGB is 7 in every plot", "TD has no value in any plot")
		},
		"a band as a variable": func(f forest) {
			f.refused(set("lidar.path=plots.csv", "lidar.crs=32606", "lidar.bands=['TD']"),
				"TD is both a LiDAR band and a plot variable")
		},
	})
}

func missingValues(s *Study) int {
	return len(slices.DeleteFunc(slices.Clone(s.Plots.Values), func(v float32) bool { return !observations.Missing(v) }))
}

func TestFlawedPlotsAreHandledAndCounted(t *testing.T) {
	each(t, map[string]func(forest){
		"codes for no data": func(f forest) {
			f.setCell(3, "")
			want := f.load()
			for _, code := range []string{"-9999", "-999", "-99.9", "9999", "-3.4028235e38"} {
				f.setCell(3, code)
				s := f.load("plots.transform=log")
				f.same(s, want)
				f.counted(s, "plot values that are codes for no data", 1)
				f.warned(s, "line 5: AGB is ")
			}
			f.setCell(3, "-1")
			f.same(f.load("plots.missing=[-1]"), want)
		},
		"999 trees among others like it": func(f forest) {
			f.setCell(4, "999")
			f.equal(missingValues(f.load()), 0)
		},
		"no coordinates": func(f forest) {
			f.setCell(2, "NA")
			s := f.load()
			f.counted(s, "plots without coordinates", 1)
			f.warned(s, "(line 5)")
			f.equal(s.Plots.Rows(), plotCount-1)
		},
		"units, notes and means": func(f forest) {
			want := f.load()
			withUnits := strings.Replace(f.Read("plots.csv"), "\n", "\n,m,m,Mg/ha,1/ha\n", 1)
			f.Write("plots.csv", withUnits+"Mean,430100,7179900,90,1200\nMeasured in July\n")
			s := f.load()
			f.same(s, want)
			f.counted(s, "rows of notes or totals among the plots", 3)
		},
		"longitude and latitude by name": func(f forest) {
			want := f.load()
			f.plots("plots.csv", f.into(crs.LonLat))
			f.Write("plots.csv", strings.Replace(f.Read("plots.csv"), "x,y", "Longitude,Latitude", 1))
			f.same(f.load(), want)
		},
		"the file's own CRS wins": func(f forest) {
			f.Run("ogr2ogr -oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y -s_srs EPSG:32606 " +
				"-t_srs EPSG:4326 plots.geojson plots.csv")
			s := f.load("plots.path=plots.geojson", "plots.crs=32606")
			f.same(s, f.load())
			f.warned(s, "is ignored")
		},
		"entered twice": func(f forest) {
			f.Write("plots.csv", f.Read("plots.csv")+strings.Split(f.Read("plots.csv"), "\n")[1])
			s := f.load()
			f.equal(s.Plots.Rows(), plotCount+1)
			f.warned(s, "very place and values of another (line 14)")
		},
		"outside the LiDAR": func(f forest) {
			f.setCell(1, "431000")
			f.equal(f.load("lidar.covariates=[]", "plots.covariates=[]").Plots.Rows(), plotCount)
			s := f.load()
			f.counted(s, "plots without a covariate", 1)
			f.warned(s, "green, wet: line 5")
		},
	})
}
