package pipeline

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/testkit"
	"sfmap/raster"
)

// A wood is a square of cells with a known biomass in two years. Most of it grows, and its north-west corner is felled.
// What the LiDAR does not see of a cell's biomass persists.
type wood struct {
	stand
	height, biomass [2][]float64
	order           []int // the cells, shuffled
}

const woodSide, woodCell, woodWest, woodNorth = 20, 30, 500000, 7000000

func newWood(t *testing.T, seed uint64) *wood {
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(seed, 22))
	w := &wood{stand: stand{t, dir, dir + "/sfmap.toml"}, order: rng.Perm(woodSide * woodSide)}
	for cell := range w.order {
		column, row := cell%woodSide, cell/woodSide
		before, unseen := 20+4*math.Sin(float64(column)/3)+3*rng.NormFloat64(), 12*rng.NormFloat64()
		after := before + 2 + 0.3*rng.NormFloat64()
		if w.felled(cell) {
			after = 9 + float64(row)/4 + rng.Float64()
		}
		for year, h := range []float64{before, after} {
			w.height[year], w.biomass[year] = append(w.height[year], h), append(w.biomass[year], 10*h+unseen+2*rng.NormFloat64())
		}
	}
	for year, name := range []string{"lidar_2010.tif", "lidar_2015.tif"} {
		w.fly(name, "height", func(cell int) float64 { return w.height[year][cell] })
	}
	return w
}

func (w *wood) felled(cell int) bool { return cell%woodSide < 8 && cell/woodSide < 8 }

func (w *wood) place(cell int) string {
	return fmt.Sprintf("%d,%d", woodWest+woodCell*(cell%woodSide)+woodCell/2, woodNorth-woodCell*(cell/woodSide)-woodCell/2)
}

// fly writes LiDAR with a height and a second band that follows it.
func (w *wood) fly(name, band string, height func(cell int) float64) {
	grid := raster.Grid{
		Width: woodSide, Height: woodSide, CRS: "EPSG:32606",
		Transform: [6]float64{woodWest, woodCell, 0, woodNorth, 0, -woodCell},
	}
	values := make([]float32, 2*len(w.order))
	for cell := range w.order {
		values[cell], values[len(w.order)+cell] = float32(height(cell)), float32(height(cell)/40+0.05*math.Cos(float64(7*cell)))
	}
	must(w.T, raster.WriteCOG(w.path(name), raster.Spec{Grid: grid, Bands: []raster.Band{{Name: band}, {Name: "cover"}}},
		func(file *raster.Writer) error { return file.Write(grid.All(), values) }))
}

// measure writes the plots of each year.
func (w *wood) measure(earlier, later []int) {
	text := "x,y,year,AGB\n"
	for year, cells := range [][]int{earlier, later} {
		for _, cell := range cells {
			text += fmt.Sprintf("%s,%d,%.2f\n", w.place(cell), 2010+5*year, w.biomass[year][cell])
		}
	}
	w.write("plots.csv", text)
}

func (w *wood) mapOf(name string) []float64 {
	f, err := raster.Open(w.path("out/maps/" + name + ".tif"))
	must(w.T, err)
	defer f.Close()
	var x, y []float64
	for cell := range w.order {
		x = append(x, woodWest+woodCell*(float64(cell%woodSide)+0.5))
		y = append(y, woodNorth-woodCell*(float64(cell/woodSide)+0.5))
	}
	read, err := f.Sample(x, y, nil)
	must(w.T, err)
	values := make([]float64, len(read))
	for i, v := range read {
		values[i] = float64(v)
	}
	return values
}

func (w *wood) total(column string) float64 {
	_, columns := w.table("out/totals.csv")
	return w.number(columns[column][0])
}

const (
	woodMap     = "[map]\nextent = [500000, 6999400, 500600, 7000000]\n"
	twoYears    = "[time]\nyears = [2010, 2015]\n[lidar]\npath = \"lidar_{year}.tif\"\n" + woodMap
	datedPlots  = "[plots]\npath = \"plots.csv\"\nvariables = [\"AGB\"]\nyear = \"year\"\nunits = { AGB = \"Mg/ha\" }\n"
	earlierOnly = "[lidar]\npath = \"lidar_2010.tif\"\n" + woodMap
	plainPlots  = "[plots]\npath = \"plots.csv\"\nvariables = [\"AGB\"]\nunits = { AGB = \"Mg/ha\" }\n"
)

func TestChangeIsFoundWhateverThePlots(t *testing.T) {
	for name, c := range map[string]struct {
		earlier, later [2]int // runs of the shuffled cells
		warning        string
		widest         float64 // a pixel's interval; two separate fits would give 67
	}{
		"remeasured": {[2]int{0, 80}, [2]int{0, 80}, "", 25},
		"mixed":      {[2]int{0, 70}, [2]int{20, 90}, "", 30},
		"new":        {[2]int{0, 70}, [2]int{70, 140}, "too few plots were remeasured", 90},
		"one year":   {[2]int{0, 0}, [2]int{0, 80}, "cannot be told from growth", 90},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWood(t, 1)
			w.measure(w.order[c.earlier[0]:c.earlier[1]], w.order[c.later[0]:c.later[1]])
			w.write("sfmap.toml", twoYears+datedPlots)
			testkit.Says(t, w.lastLines(), "AGB_2010: mean", "AGB_change per year", "_loss give the probability")
			testkit.Says(t, strings.Join(w.summary().Warnings, "\n"), c.warning)
			truth := floats.SubTo(make([]float64, len(w.order)), w.biomass[1], w.biomass[0])
			change, loss := w.mapOf("AGB_change_mean"), w.mapOf("AGB_loss")
			before, after := w.mapOf("AGB_2010_mean"), w.mapOf("AGB_2015_mean")
			lower, upper, covered, misjudged := w.mapOf("AGB_change_lower"), w.mapOf("AGB_change_upper"), 0, 0
			for cell, v := range truth {
				if math.Abs(after[cell]-before[cell]-change[cell]) > 0.01 {
					t.Fatalf("cell %d: %g less %g is not %g", cell, after[cell], before[cell], change[cell])
				}
				if lower[cell] <= v && v <= upper[cell] {
					covered++
				}
				if loss[cell] > 0.5 != (v < 0) {
					misjudged++
				}
			}
			if width := stat.Mean(w.mapOf("AGB_change_ci_width"), nil); covered < 350 || misjudged > 8 || width > c.widest {
				t.Errorf("of 400 cells, %d are covered by a width of %.1f, and %d have the wrong sign", covered, width, misjudged)
			}
			mean := stat.Mean(truth, nil)
			if from, to := w.total("AGB_change_mean_lower"), w.total("AGB_change_mean_upper"); mean < from || mean > to {
				t.Errorf("the true change %.2f is outside %.2f to %.2f", mean, from, to)
			}
			if gap := w.total("AGB_2015_mean") - w.total("AGB_2010_mean") - w.total("AGB_change_mean"); math.Abs(gap) > 0.01 {
				t.Errorf("the totals disagree by %g", gap)
			}
			testkit.Says(t, w.read("out/maps/AGB_change_mean.qml"), `value="0" color="#f2f2f2"`)
			testkit.Says(t, w.read("out/report.html"), "Mg/ha a year")
		})
	}
}

func TestWithoutPlotsTheBandsChange(t *testing.T) {
	w := newWood(t, 2)
	w.fly("strips.tif", "height", func(cell int) float64 {
		if cell%4 >= 2 {
			return math.NaN()
		}
		return w.height[1][cell]
	})
	w.write("sfmap.toml", "[time]\nyears = [2010, 2015]\n"+
		"[lidar]\npath = { 2010 = \"lidar_2010.tif\", 2015 = \"strips.tif\" }\n"+woodMap)
	testkit.Says(t, strings.Join(w.run("map.bands=height").warnings, "\n"), "cannot be told from growth")
	truth := floats.SubTo(make([]float64, len(w.order)), w.height[1], w.height[0])
	if r := stat.Correlation(w.mapOf("height_change_mean"), truth, nil); !(r > 0.85) {
		t.Errorf("the map of change has a correlation of %.2f with the truth", r)
	}
}

func TestYearsThatCannotBeComparedAreRefused(t *testing.T) {
	w := newWood(t, 3)
	w.measure(w.order[:40], nil)
	w.write("sfmap.toml", twoYears+datedPlots)
	check := func(settings ...string) error {
		_, err := Fit(t.Context(), w.config, Options{Set: settings})
		return err
	}
	testkit.Refused(t, check("model.preset=linear"), "no plot has AGB for 2015")
	testkit.Refused(t, check("plots.year="), "plots.year is missing")
	testkit.Refused(t, check(`lidar.path={ 2010 = "lidar_2010.tif" }`), "no LiDAR for 2015")
	testkit.Refused(t, check("time.years=2010,2016"), "the LiDAR of 2016")
	w.write("lidar_2015.csv", "x,y,a,b\n"+w.place(0)+",1,2\n"+w.place(1)+",2,1\n"+w.place(30)+",3,5\n")
	testkit.Refused(t, check(`lidar.path={ 2010 = "lidar_2010.tif", 2015 = "lidar_2015.csv" }`, "lidar.crs=EPSG:32606"),
		"the bands differ")
}

func TestAPlotModelServesNewLiDAR(t *testing.T) {
	w := newWood(t, 4)
	w.measure(w.order[:80], nil)
	w.write("sfmap.toml", earlierOnly+plainPlots)
	w.run("output.dir=old")
	must(t, os.Remove(w.path("plots.csv")))
	must(t, os.Remove(w.path("lidar_2010.tif")))
	w.write("sfmap.toml", "[lidar]\npath = \"lidar_2015.tif\"\n"+woodMap+"[plots]\nfit = \"old\"\n")
	testkit.Says(t, w.lastLines(), "the plot model of", "Mg/ha", "NOT CHECKED HERE")
	testkit.Says(t, strings.Join(w.summary().Warnings, "\n"), "not checked here", "of the LiDAR is unlike that of the 80 plots")
	if mean := stat.Mean(w.biomass[1], nil); mean < w.total("AGB_mean_lower") || mean > w.total("AGB_mean_upper") {
		t.Errorf("the true mean %.1f is outside %.1f to %.1f", mean, w.total("AGB_mean_lower"), w.total("AGB_mean_upper"))
	}
	var outside [2]float64 // of the standing forest, and of the felled
	for cell, index := range w.mapOf("extrapolation") {
		if index > 1 && w.felled(cell) {
			outside[1] += 1.0 / 64
		} else if index > 1 {
			outside[0] += 1.0 / 336
		}
	}
	if outside[0] > 0.3 || outside[1] < 0.7 {
		t.Errorf("the shares that are unlike the old plots: %.2f", outside)
	}

	w.fly("other.tif", "p95", func(cell int) float64 { return w.height[1][cell] })
	fit := func(settings ...string) error {
		_, err := Fit(t.Context(), w.config, Options{Set: settings})
		return err
	}
	testkit.Refused(t, fit("lidar.path=other.tif"), "It lacks: height", "It has besides: p95")
	testkit.Refused(t, fit("plots.fit=out"), "both plots.fit and the output folder")
	testkit.Refused(t, fit("plots.fit=nowhere"), "holds no finished fit")
	testkit.Refused(t, fit("plots.path=other.tif"), "plots.path has no effect with plots.fit")
	testkit.Refused(t, fit("plots.variables=BA"), "BA")

	must(t, os.RemoveAll(w.path("old"))) // the new fit has a copy
	_, err := Map(t.Context(), w.config, Options{Set: []string{"map.level=0.9"}})
	must(t, err)
}

func TestPlannedPlotsKeepToTheAreaAndAwayFromOldOnes(t *testing.T) {
	w := newWood(t, 5)
	w.write("sfmap.toml", earlierOnly)
	plan := func(asked NewPlots, settings ...string) (string, error) {
		return PlanPlots(t.Context(), w.config, asked, Options{Set: settings})
	}
	_, err := plan(NewPlots{Count: 20, To: w.path("first.gpx")})
	must(t, err)
	if n := strings.Count(w.read("first.gpx"), `<wpt lat="63.1`); n != 20 {
		t.Errorf("the GPX file has %d of 20 waypoints", n)
	}
	_, err = plan(NewPlots{Target: 5})
	testkit.Refused(t, err, "no plots of its own yet")
	_, err = plan(NewPlots{Count: 401, To: w.path("new.csv")})
	testkit.Refused(t, err, "only 400 sites")

	w.measure(w.order[:60], nil)
	w.write("sfmap.toml", earlierOnly+plainPlots)
	w.write("west.csv", "WKT\n\"POLYGON((500000 6999400,500300 6999400,500300 7000000,500000 7000000,500000 6999400))\"\n")
	_, err = plan(NewPlots{Count: 30, To: w.path("new.csv"), Within: w.path("west.csv")},
		"map.extent=500000,6999400,500600,6999850")
	must(t, err)
	header, columns := w.table("new.csv")
	for i, x := range columns["x"] {
		place := fmt.Sprintf("%.0f,%.0f", w.number(x), w.number(columns["y"][i]))
		if w.number(x) > 500300 || w.number(columns["y"][i]) > 6999850 || strings.Contains(w.read("plots.csv"), place) {
			t.Errorf("a plot was drawn at %s", place)
		}
	}
	if len(columns["x"]) != 30 || !slices.Equal(header, []string{"plot", "x", "y", "longitude", "latitude", "weight"}) {
		t.Errorf("%d plots with %v", len(columns["x"]), header)
	}
	_, err = plan(NewPlots{Count: 30, To: w.path("plots.csv")})
	testkit.Refused(t, err, "plots.csv")
}

func TestTheForecastIsWhatThePlotsThenGive(t *testing.T) {
	var foretold, given float64
	for seed := range uint64(3) {
		w := newWood(t, 10+seed)
		w.measure(w.order[:40], nil)
		w.write("sfmap.toml", earlierOnly+plainPlots)
		_, err := Fit(t.Context(), w.config, Options{})
		must(t, err)
		text, err := PlanPlots(t.Context(), w.config, NewPlots{Count: 80, Forecast: w.path("forecast.csv")}, Options{})
		must(t, err)
		testkit.Says(t, text, " 0% to the gaps in the LiDAR")
		_, columns := w.table("forecast.csv")
		last := len(columns["plots"]) - 1
		foretold += w.number(columns["AGB_mean_width"][last])
		text, err = PlanPlots(t.Context(), w.config, NewPlots{Target: w.number(columns["AGB_mean_percent"][last]) + 1e-5},
			Options{})
		must(t, err)
		testkit.Says(t, text, "needs 80 more plots")
		text, err = PlanPlots(t.Context(), w.config, NewPlots{Target: 2}, Options{Set: []string{"plots.shared_error.AGB=0.05"}})
		must(t, err)
		testkit.Says(t, text, "no number of plots will reach it")
		w.measure(w.order[:120], nil)
		w.run()
		given += w.total("AGB_mean_upper") - w.total("AGB_mean_lower")
	}
	if ratio := foretold / given; ratio < 0.8 || ratio > 1.25 {
		t.Errorf("the forecast is %.2f of the width that the plots gave", ratio)
	}
}

func TestALargeSurveyBorrowsAndIsPlannedFor(t *testing.T) {
	p := newProvince(t)
	p.run()
	_, totals := p.table("out/totals.csv")
	asked := NewPlots{Count: 100, To: p.path("new.csv"), Forecast: p.path("forecast.csv")}
	text, err := PlanPlots(t.Context(), p.config, asked, Options{})
	must(t, err)
	testkit.Says(t, text, "LiDAR everywhere")
	_, plots := p.table("new.csv")
	var sites float64
	for _, weight := range plots["weight"] {
		sites += p.number(weight)
	}
	if s := p.summary(); s.Regions < 2 || !near(sites, float64(s.Sites-s.Plots), 0.1) {
		t.Errorf("the weights add up to %.0f, of %d sites in %d regions", sites, s.Sites, s.Regions)
	}
	_, forecast := p.table("forecast.csv")
	width := p.number(totals["AGB_mean_upper"][0]) - p.number(totals["AGB_mean_lower"][0])
	if now := p.number(forecast["AGB_mean_width"][0]); !near(now, width, 0.2) {
		t.Errorf("without new plots the forecast is %.2f, and the totals have %.2f", now, width)
	}

	p.run("plots=", "plots.fit=out", "output.dir=lent")
	if _, lent := p.table("lent/totals.csv"); !near(p.number(lent["AGB_mean"][0]), p.number(totals["AGB_mean"][0]), 0.01) {
		t.Errorf("its own plot model gives %s, and borrowed %s", totals["AGB_mean"], lent["AGB_mean"])
	}
}
