package survey

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/testkit"
)

// rowsOfPlots writes plots.csv with some rows for each plot.
func (f forest) rowsOfPlots(header string, each int, row func(plot, k int, x, y, agb, td float64) string) {
	text := header + "\n"
	for k := range each {
		for plot := range plotCount {
			x, y, agb, td := plotRow(plot)
			text += row(plot, k, x, y, agb, td) + "\n"
		}
	}
	f.Write("plots.csv", text)
}

// visits writes two visits of each plot, of which the second is the true one. The first lies off by some metres.
func (f forest) visits(header string, times [2]string, off float64) {
	f.rowsOfPlots(header, 2, func(plot, k int, x, y, agb, td float64) string {
		return fmt.Sprintf("%d,%s,%.3f,%.3f,%g,%g",
			plot+100*k*strings.Count(header, "record"), times[k], x+off*float64(1-k), y,
			agb-20*float64(1-k), td)
	})
}

// trees writes four trees for each plot, around its centre, whose values add up to the plot's.
func (f forest) trees(header string, off float64) {
	f.rowsOfPlots(header, 4, func(plot, k int, x, y, agb, td float64) string {
		share := float64(k+1) / 10
		return fmt.Sprintf("P%d,%d,%.3f,%.3f,%g,%g", plot, k+1, x+off*(float64(k)-1.5), y, agb*share, td*share)
	})
}

func TestVisitsAreNoticedAndChosen(t *testing.T) {
	cases := map[string]func(f forest){}
	for _, c := range []struct {
		header    string
		times     [2]string
		off       float64
		condition string
	}{
		{"plot,INVYR", [2]string{"2012", "2019"}, 0, "INVYR = 2019"},
		{"plot,census", [2]string{"9", "10"}, 25, "census = 10"},
		{"record,measured on", [2]string{"30.06.2012", "01.07.2019"}, 4, "`measured on` LIKE '%2019%'"},
	} {
		cases[c.header] = func(f forest) {
			want := f.load()
			f.visits(c.header+",x,y,AGB,TD", c.times, c.off)
			f.warned(f.load(), "several visits of 12 plots", `where = "`+c.condition+`" under [plots]`)
			s := f.load("plots.where=" + c.condition)
			f.same(s, want)
			f.counted(s, "plots that fail plots.where", plotCount)
			f.equal(s.Warnings, want.Warnings)
		}
	}
	cases["plots that are visited in turn"] = func(f forest) {
		want := f.load()
		f.rowsOfPlots("x,y,INVYR,AGB,TD", 2, func(plot, k int, x, y, agb, td float64) string {
			return fmt.Sprintf("%.3f,%.3f,%d,%g,%g", x, y, 2010+plot%5+5*k, agb-20*float64(1-k), td)
		})
		f.warned(f.load(), `where = "INVYR >= 2015"`)
		f.same(f.load("plots.where=INVYR >= 2015"), want)
	}
	cases["the column that is chosen by is no variable"] = func(f forest) {
		f.visits("plot,INVYR,x,y,AGB,TD", [2]string{"2012", "2019"}, 0)
		f.equal(f.load("plots.variables=", "plots.where=INVYR = 2019 AND AGB < 1000").Plots.Names, "[AGB TD]")
	}
	cases["a row that is left out may be faulty"] = func(f forest) {
		f.setCell(1, "lost")
		f.equal(f.load("plots.where=@line <> 5").Plots.Rows(), plotCount-1)
	}
	cases["bad conditions"] = func(f forest) {
		f.refused(set("plots.where=AGB > 1e6"), "none of its 12 rows meets plots.where")
		f.refused(set("plots.where=id = p3"), `no column "p3"`, "single quotes")
		f.refused(set("plots.where=id > 3"), "line 2", `cannot compare id, which is "p0"`)
		_, err := config.Load(f.Path("sfmap.toml"), set("plots.where=AGB >"))
		testkit.Refused(f, err, "plots.where", "it ends where")
	}
	each(t, cases)
}

func TestTreesAreNoticedAndSummed(t *testing.T) {
	sums := func(header string, off float64) func(forest) {
		return func(f forest) {
			want := f.load()
			f.trees(header+",x,y,AGB,TD", off)
			key, _, _ := strings.Cut(header, ",")
			f.warned(f.load(), "list of trees", "only 12 plots", `sum_by = "`+key+`"`)
			s := f.load("plots.sum_by=" + key)
			f.same(s, want)
			f.equal(s.Warnings, want.Warnings)
		}
	}
	each(t, map[string]func(f forest){
		"at the plot's centre": sums("ruta,n", 0),
		"at their own places":  sums("Plot_ID,tree", 3),
		"a row for each of two species": func(f forest) {
			want := f.load()
			f.rowsOfPlots("plot,species,x,y,AGB,TD", 2, func(plot, k int, x, y, agb, td float64) string {
				share := 0.25 + 0.5*float64(k)
				return fmt.Sprintf("%d,%c,%.3f,%.3f,%g,%g", plot, 'A'+k, x, y, agb*share, td*share)
			})
			f.warned(f.load(), "24 rows lie at only 12 places", `sum_by = "plot"`)
			f.same(f.load("plots.sum_by=plot"), want)
		},
		"subplots are plots": func(f forest) {
			f.trees("plot,subplot,x,y,AGB,TD", 3)
			f.equal(f.load().Warnings, "[]")
		},
		"coordinates in the first row only": func(f forest) {
			want := f.load()
			f.rowsOfPlots("plot,x,y,AGB,TD", 2, func(plot, k int, x, y, agb, td float64) string {
				return fmt.Sprintf("%d,%s,%g,%g", plot, []string{fmt.Sprintf("%.3f,%.3f", x, y), ","}[k], agb/2, td/2)
			})
			f.same(f.load("plots.sum_by=plot"), want)
		},
		"a tree without a value": func(f forest) {
			f.trees("plot,tree,x,y,AGB,TD", 0)
			f.Write("plots.csv", f.Read("plots.csv")+"P0,5,,,,1\n")
			s := f.load("plots.sum_by=plot")
			f.warned(s, "AGB is missing in line 50", "in 1 plot")
			f.equal(s.Plots.Row(0), "[NaN 901]")
		},
		"visits are not added up in silence": func(f forest) {
			f.visits("plot,INVYR,x,y,AGB,TD", [2]string{"2012", "2019"}, 0)
			f.warned(f.load("plots.sum_by=plot"), "adds up several visits", "INVYR = 2019")
		},
		"plots that share a number": func(f forest) {
			f.trees("plot,tree,x,y,AGB,TD", 120)
			f.warned(f.load("plots.sum_by=plot"), "about 180 m from the middle")
		},
		"plots that the condition empties": func(f forest) {
			f.trees("plot,tree,x,y,AGB,TD", 0)
			// P0 was not visited in 2019, P1 has only small trees then, and P2 lies in another district.
			f.rowsOfPlots("plot,year,district,d,x,y,AGB,TD", 4, func(plot, k int, x, y, _, _ float64) string {
				year, d, district := 2012+7*(k/2), 60+20*(k%2), "east"
				switch plot {
				case 0:
					year = 2012
				case 1:
					d = 50 + k
				case 2:
					district = "west"
				}
				return fmt.Sprintf("P%d,%d,%s,%d,%.3f,%.3f,%d,1", plot, year, district, d, x, y, plot)
			})
			for _, where := range []string{
				"d > 70 AND year = 2019 AND district = 'east'", "NOT (d <= 70 OR year < 2019 OR district = 'west')",
			} {
				s := f.load("plots.sum_by=plot", "plots.where="+where)
				f.counted(s, "plots with no row that meets plots.where", 2)
				var sums []float32
				for i := range s.Plots.Rows() {
					sums = append(sums, s.Plots.Row(i)[0])
				}
				slices.Sort(sums)
				f.equal(sums, "[0 3 4 5 6 7 8 9 10 11]")
			}
			f.refused(set("plots.sum_by=plot", "plots.where=d > 500"), "none of its 48 rows meets")
		},
		"computed and split": func(f forest) {
			f.rowsOfPlots("plot,species,DBH,x,y", 3, func(plot, k int, x, y, _, _ float64) string {
				return fmt.Sprintf("P%d,%s,%d,%.3f,%.3f", plot, []string{"Red oak", "red  oak", "fir"}[k], 10*(k+1)+plot, x, y)
			})
			trees := set("plots.sum_by=plot", "plots.variables=BA", "plots.split_by=species", "plots.units.BA=m2/ha",
				"plots.compute.BA=g / 0.5", "plots.compute.g=DBH^2 / 100")
			s := f.load(trees...)
			first := slices.Index(s.Plots.Values, 28)
			f.equal([]any{s.Plots.Names, s.Plots.Values[first:][:3], s.Frame.Split, s.Units["BA_fir"]},
				"[[BA BA_fir BA_Red_oak] [28 18 10] map[BA:[BA_fir BA_Red_oak]] m2/ha]")
			for setting, want := range map[string]string{
				"plots.compute.g=DHB * 2":      `no column "DHB"`,
				"plots.compute.g=BA":           "computed from itself",
				"plots.compute.g=1/(DBH - 10)": "line 2: the formula of BA comes to +Inf",
				"plots.compute.g=species * 2":  "cannot calculate with species",
				"plots.compute.g=DBH - 25":     "cannot be negative",
				"plots.split_by=kind":          "Correct split_by",
				"plots.sum_by=":                "Set sum_by too",
				"plots.parts.BA=BA_fir":        "fewer than two parts",
				"plots.parts.V=BA_*":           "none of the variables",
				"plots.parts.BA_fir=BA*":       "two sums",
				"plots.shared_error.V=0.1":     "plots.shared_error names",
				"map.above.V=3":                "map.above names",
			} {
				f.refused(append(slices.Clone(trees), setting), want)
			}
			f.refused(set("plots.sum_by=plot", "plots.variables=a,b,c", "plots.parts.a=['b','c']",
				"plots.compute={a='DBH', b='DBH / 2', c='DBH / 4'}"), "b, c do not add up to a", "25%")
		},
		"no key": func(f forest) {
			f.refused(set("plots.sum_by=plot"), `no column "plot"`, "sum_by")
			f.setCell(0, "")
			f.refused(set("plots.sum_by=id"), "id is empty in line 5")
		},
	})
}

func TestLiDARRowsAreChosen(t *testing.T) {
	each(t, map[string]func(f forest){
		"cells of a raster": func(f forest) {
			s := f.load("lidar.where=h0 <= 24 OR y < 7179850")
			f.equal(s.LiDAR.Rows(), 3*24)
			f.counted(s, "LiDAR sites that fail lidar.where", sites-3*24)
		},
		"two flights in a table": func(f forest) {
			f.siteTable("sites.csv", "x,y,year,h0,h1", func(x, y float64, h [3]float32) string {
				return fmt.Sprintf("%f,%f,2012,1,2\n%[1]f,%[2]f,2019,%[3]g,%[4]g", x, y, h[0], h[1])
			})
			table := set("lidar.path=sites.csv", "lidar.crs=32606")
			f.warned(f.load(table...), `where = "year = 2019" under [lidar]`)
			s := f.load(append(table, "lidar.where=year = 2019")...)
			f.equal(fmt.Sprint(s.LiDAR.Rows(), s.LiDAR.Names, s.Warnings), fmt.Sprint(sites, " [h0 h1] []"))
		},
		"shots of a granule": func(f forest) {
			path := makeGranule(f.Dir, "a.h5", "rh", "quality_flag")
			data, log, err := read(config.LiDAR{
				Paths: []string{path}, Source: config.Source{Where: "rh0 > 1 AND sensitivity <= 0.91"},
			})
			f.Must(err)
			f.equal(fmt.Sprint(data.Values, log.LeftOut[failsWhere]), "[9] 2")
			_, _, err = read(config.LiDAR{Paths: []string{path}, Source: config.Source{Where: "rh2 > 1"}})
			testkit.Refused(f, err, `no variable "rh2"`)
		},
	})
}

func TestGEDIsFlagsApplyToTables(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("shots.csv", `shot_number,lon_lowestmode,lat_lowestmode,quality_flag,degrade_flag,`+
		`sensitivity,elev_lowestmode,beam,rh98
1,15.000,45,1,0,0.95,300,0,1
2,15.001,45,0,0,0.95,301,0,2
3,15.002,45,1,3,0.95,302,1,3
4,15.003,45,1,0,0.9,303,1,4
5,15.004,45,TRUE,0,0.91,304,2,5
`)
	d.Write("night.csv", "shot_number,lon_lowestmode,lat_lowestmode,quality_flag,rh98\n6,15.005,45,0,6\n")
	d.Write("other.csv", "lon,lat,quality_flag,p95\n15,45,0,1\n15.001,45,1,2\n")
	d.Run("ogr2ogr -oo X_POSSIBLE_NAMES=lon_* -oo Y_POSSIBLE_NAMES=lat_* -a_srs EPSG:4326 shots.shp shots.csv")
	respell := strings.NewReplacer("quality_flag", "Quality Flag", "degrade_flag", "degradeFlag", "elev_", "elev.")
	d.Write("words.csv", respell.Replace(d.Read("shots.csv")))
	for _, name := range []string{"shots.csv", "shots.shp", "words.csv"} {
		data, log, err := read(config.LiDAR{Paths: []string{d.Path(name)}})
		d.Must(err)
		if got := fmt.Sprint(data.Names, data.Values, countFaults(log)); got != "[rh98] [1 5][1 1 1 0]" {
			t.Errorf("%s: got %s", name, got)
		}
	}
	for _, header := range []string{
		"quality_flag,sensitivity,cover", "quality_flag,beam,rh[98]", "quality_flag_a2,sensitivity_a2,rh98_a2",
	} {
		path := d.Write("few.csv", "lon,lat,"+header+"\n15,45,1,0.95,1\n15.001,45,0,0.95,2\n15.002,45,1,0.99,3\n")
		if data, _, err := read(config.LiDAR{Paths: []string{path}}); err != nil || fmt.Sprint(data.Values) != "[1 3]" {
			t.Errorf("%s: got %+v, %v", header, data, err)
		}
	}
	for want, cfg := range map[string]config.LiDAR{
		"[1 3 5]":   {Paths: []string{d.Path("shots.csv")}, Source: config.Source{Where: "degrade_flag IN (0, 3)"}},
		"[1 5]":     {Paths: []string{d.Path("night.csv"), d.Path("shots.csv")}},
		"[0 1 1 2]": {Paths: []string{d.Path("other.csv")}},
	} {
		if data, _, err := read(cfg); err != nil || fmt.Sprint(data.Values) != want {
			t.Errorf("want %s, got %+v, %v", want, data, err)
		}
	}
	log := &message.Log{}
	_, err := ReadLiDAR(config.LiDAR{Paths: []string{d.Path("other.csv")}, Sensitivity: 0.95}, LiDAROptions{}, log)
	d.Must(err)
	testkit.Says(t, strings.Join(log.Warnings, ""), "lidar.sensitivity has no effect")
}

func TestTheRightOfTwoPairsOfCoordinatesIsTaken(t *testing.T) {
	f := newForest(t)
	want := f.load()
	f.rowsOfPlots("X,Y,Longitude,Latitude,AGB,TD", 1, func(plot, _ int, x, y, agb, td float64) string {
		lon, lat := []float64{x}, []float64{y}
		f.Must(crs.Convert(utm, crs.LonLat, lon, lat))
		return fmt.Sprintf("%d,%d,%.10f,%.10f,%g,%g", 7*plot, 80-plot, lon[0], lat[0], agb, td)
	})
	for _, settings := range [][]string{nil, {"plots.crs=4326"}, {"plots.crs=local"}} {
		s := f.load(settings...)
		f.same(s, want)
		testkit.Says(t, strings.Join(s.Notices, "\n"), "took the coordinates from Longitude and Latitude")
	}
	points, err := ReadPlaces(f.config(), want.Frame, f.Path("plots.csv"), nil, false)
	f.Must(err)
	f.equal(fmt.Sprintf("%.2f", points.Places.X[0]), "430020.30")
	f.refused(set("plots.x=X", "plots.y=Y"), "none of the 12 plots")
	f.refused(set("lidar.path=plots.csv", "plots="), `set x = "Longitude" and y = "Latitude" under [lidar]`)
}

func TestTwoPairsThatAreShiftedApartAreNoticed(t *testing.T) {
	f := newForest(t)
	write := func(shift func(plot int) float64) {
		f.rowsOfPlots("X,Y,lon,lat,AGB,TD", 1, func(plot, _ int, x, y, agb, td float64) string {
			lon, lat := []float64{x + shift(plot)}, []float64{y}
			f.Must(crs.Convert(utm, crs.LonLat, lon, lat))
			return fmt.Sprintf("%.3f,%.3f,%.10f,%.10f,%g,%g", x, y, lon[0], lat[0], agb, td)
		})
	}
	write(func(int) float64 { return 80 })
	f.warned(f.load(), "X and Y, which are used, lie about 80 m from lon and lat", `x = "lon" and y = "lat" under [plots]`)
	f.equal(f.load("plots.x=X", "plots.y=Y").Warnings, "[]")
	write(func(plot int) float64 { return float64(plot*7%12)*20 - 100 }) // as rounded or blurred degrees are
	f.equal(f.load().Warnings, "[]")
}

func TestRowsForCornersAreNoticed(t *testing.T) {
	for _, header := range []string{"plot", "label"} {
		f := newForest(t)
		f.rowsOfPlots(header+",x,y,AGB,TD", 4, func(plot, k int, x, y, agb, td float64) string {
			return fmt.Sprintf("P%d,%.1f,%.1f,%g,%g", plot, x+float64(6*(k%2)), y-float64(6*(k/2)), agb, td)
		})
		f.warned(f.load(), "48 of its 48 rows repeat the values of only 12 plots")
		f.warned(f.load("plots.sum_by="+header), "in 12 plots, all rows repeat the same values")
	}
}

func TestEachRowMayGiveItsZone(t *testing.T) {
	f := newForest(t)
	want := f.load()
	for header, zones := range map[string][2]string{
		"utmZone": {"6N", "7N"}, "zone": {"6W", "7 W"}, "EPSG": {"32606", "EPSG:32607"},
	} {
		for _, converted := range []bool{false, true} { // already, so that the column is out of date
			f.rowsOfPlots(header+",x,y,AGB,TD", 1, func(plot, _ int, x, y, agb, td float64) string {
				xs, ys := []float64{x}, []float64{y}
				if plot%3 == 0 && !converted {
					f.Must(crs.Convert(utm, "EPSG:32607", xs, ys))
				}
				return fmt.Sprintf("%s,%.6f,%.6f,%g,%g", zones[1-min(plot%3, 1)], xs[0], ys[0], agb, td)
			})
			got := f.load()
			f.same(got, want)
			f.equal(got.Warnings, want.Warnings)
			sites, _, err := read(config.LiDAR{Paths: []string{f.Path("plots.csv")}, Source: config.Source{CRS: "32606"}})
			f.Must(err)
			f.equal(fmt.Sprintf("%v %.1f", sites.Names, sites.X[0]-west), "[AGB TD] 13.3")
		}
	}
}

func TestColumnsThatMeasureNothing(t *testing.T) {
	f := newForest(t)
	f.rowsOfPlots("year,kind,x,y,AGB,growth_per_year", 1, func(plot, _ int, x, y, agb, td float64) string {
		return fmt.Sprintf("%d,%s,%.1f,%.1f,%g,%g", 2019+plot%2, []string{"pine", "oak"}[plot%2], x, y, agb, td)
	})
	f.Write("sfmap.toml", "[lidar]\npath = 'lidar.tif'\n[plots]\npath = 'plots.csv'\n")
	f.equal(f.load().Plots.Names, "[AGB growth_per_year]")
	f.refused(set("plots.variables=['kind']"), `column kind holds names, such as "pine" in line 2`, "1 for one class")
	f.refused(set("covariates.columns=['kind']"), "column kind holds names", "categorical under [covariates]")
}
