package pipeline

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/testkit"
	"sfmap/pipeline/internal/store"
	"sfmap/raster"
)

// A province is a square of cells with a known biomass, flown in strips, and large enough for a few small regions.
// Its covariate "bog" is constant in the west.
type province struct {
	stand
	height, biomass, green []float64
}

const provinceSide = 60

var provinceGrid = raster.NorthUp("EPSG:32606", 500000, 7000000, 30, provinceSide, provinceSide)

func newProvince(t *testing.T) *province {
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(3, 19))
	p, plots := &province{stand: stand{t, dir, dir + "/sfmap.toml"}}, "x,y,AGB\n"
	for cell := range provinceSide * provinceSide {
		column, row := cell%provinceSide, cell/provinceSide
		seen, smooth := 2*rng.NormFloat64(), 4*math.Sin(float64(column)/5)*math.Cos(float64(row)/4)
		height := 20 + seen + smooth + rng.NormFloat64()
		p.height, p.green = append(p.height, height), append(p.green, seen+rng.NormFloat64())
		p.biomass = append(p.biomass, 10*height+15*rng.NormFloat64())
		if x, y := provinceGrid.Center(column, row); flownIn(cell) && rng.IntN(25) == 0 {
			plots += fmt.Sprintf("%.0f,%.0f,%.2f\n", x, y, p.biomass[cell])
		}
	}
	p.write("plots.csv", plots)
	p.fly(func(int) bool { return false })
	p.writeCovariates()
	p.write("sfmap.toml", "[lidar]\npath = \"lidar.tif\"\n[covariates]\nrasters = [\"covariates.tif\"]\n"+plainPlots)
	usual := regionSites
	regionSites = 500
	t.Cleanup(func() { regionSites = usual })
	return p
}

func flownIn(cell int) bool { return cell%provinceSide%5 < 2 || cell%provinceSide == provinceSide-1 }

func (p *province) writeRaster(name string, bands [2]string, values func(cell int) [2]float64) {
	planes := make([]float32, 2*len(p.height))
	for cell := range p.height {
		own := values(cell)
		planes[cell], planes[len(p.height)+cell] = float32(own[0]), float32(own[1])
	}
	spec := raster.Spec{Grid: provinceGrid, Bands: []raster.Band{{Name: bands[0]}, {Name: bands[1]}}}
	must(p.T, raster.WriteCOG(p.path(name), spec,
		func(file *raster.Writer) error { return file.Write(provinceGrid.All(), planes) }))
}

func (p *province) fly(lacksCover func(cell int) bool) {
	p.writeRaster("lidar.tif", [2]string{"height", "cover"}, func(cell int) [2]float64 {
		switch h := p.height[cell]; {
		case !flownIn(cell):
			return [2]float64{math.NaN(), math.NaN()}
		case lacksCover(cell):
			return [2]float64{h, math.NaN()}
		default:
			return [2]float64{h, h/40 + 0.05*math.Cos(float64(7*cell))}
		}
	})
}

func (p *province) writeCovariates() {
	p.writeRaster("covariates.tif", [2]string{"green", "bog"}, func(cell int) [2]float64 {
		return [2]float64{p.green[cell], max(float64(cell%provinceSide-45), 0) * math.Sin(float64(cell))}
	})
}

func (p *province) mapOf(name string) []float32 {
	f, err := raster.Open(p.path("out/maps/" + name + ".tif"))
	must(p.T, err)
	defer f.Close()
	x, y := make([]float64, len(p.height)), make([]float64, len(p.height))
	for cell := range x {
		x[cell], y[cell] = provinceGrid.Center(cell%provinceSide, cell/provinceSide)
	}
	values, err := f.Sample(x, y, nil)
	must(p.T, err)
	return values
}

// scores returns the RMSPE of the mean map, the coverage of its intervals, and the width of the total's interval.
func (p *province) scores() (rmspe, coverage, width float64) {
	mean, lower, upper := p.mapOf("AGB_mean"), p.mapOf("AGB_lower"), p.mapOf("AGB_upper")
	for cell, truth := range p.biomass {
		rmspe += math.Pow(float64(mean[cell])-truth, 2)
		if float64(lower[cell]) <= truth && truth <= float64(upper[cell]) {
			coverage++
		}
	}
	_, columns := p.table("out/totals.csv")
	n := float64(len(p.biomass))
	return math.Sqrt(rmspe / n), coverage / n, p.number(columns["AGB_mean_upper"][0]) - p.number(columns["AGB_mean_lower"][0])
}

func TestRegionsScoreAsWellAsOneFit(t *testing.T) {
	p := newProvince(t)
	testkit.Says(t, strings.Join(p.run().notices, "\n"), "regions, with one plot model")
	parts, outside := p.summary(), p.mapOf("extrapolation")
	rmspe, coverage, width := p.scores()

	regionSites = 100_000
	p.run()
	whole := p.summary()
	wholeRMSPE, wholeCoverage, wholeWidth := p.scores()
	t.Logf("%d regions: RMSPE %.2f and %.2f, coverage %.3f and %.3f, width %.2f and %.2f",
		parts.Regions, rmspe, wholeRMSPE, coverage, wholeCoverage, width, wholeWidth)
	if parts.Regions < 3 || whole.Regions != 0 || parts.Sites != whole.Sites || parts.Records != whole.Records ||
		!parts.Converged {
		t.Errorf("%d regions have %d sites, and %d have %d", parts.Regions, parts.Sites, whole.Regions, whole.Sites)
	}
	if *parts.FlownShare != *whole.FlownShare || slices.ContainsFunc(outside, dataset.Missing) {
		t.Errorf("by regions %g of the map is flown, and as one %g", *parts.FlownShare, *whole.FlownShare)
	}
	// Independent plot models in four regions would halve the total's interval.
	if !(rmspe < 1.05*wholeRMSPE) || math.Abs(coverage-wholeCoverage) > 0.03 || !near(width, wholeWidth, 0.25) {
		t.Error("the regions score worse")
	}
	if _, err := os.Stat(p.path("out/fit/regions")); err == nil {
		t.Error("the regions outlived their fit")
	}
}

func TestRegionsAreTasksThatAreDoneOnce(t *testing.T) {
	p := newProvince(t)
	p.fly(func(cell int) bool { return cell%provinceSide < 36 && cell/provinceSide < 36 })
	step := func(task Task) error {
		_, err := Step(t.Context(), p.config, task, Options{})
		return err
	}
	stored := func() (records []store.Region) {
		files, err := filepath.Glob(p.path("out/fit/regions/*.json"))
		must(t, err)
		for _, file := range files {
			records = append(records, store.ReadNote[store.Region](store.In(p.path("out")), "regions/"+filepath.Base(file)))
		}
		return records
	}
	kept := func(earlier []store.Region) (n int) { // a region that is fitted again takes another time
		for _, r := range stored() {
			if slices.Contains(earlier, r) {
				n++
			}
		}
		return n
	}
	submitted := func() string {
		var script strings.Builder
		must(t, Submit(t.Context(), p.config, Cluster{DryRun: true}, Options{}, &script))
		return script.String()
	}
	testkit.Says(t, submitted(), "step overview", "sfmap-regions --array=1-4", "--finish", "step mosaic")
	testkit.Says(t, fmt.Sprint(step(Task{Step: "regions", Index: 1, Of: 2})), "sfmap step overview")
	for _, task := range []Task{{Step: "overview"}, {Step: "regions", Index: 2, Of: 2}, {Step: "regions", Index: 1, Of: 2}} {
		must(t, step(task))
	}
	ofTasks := stored()
	testkit.Says(t, strings.Join(p.run().notices, "\n"), "in 1 region the LiDAR is too sparse, lacks a band")
	s, all := p.summary(), stored()
	if len(ofTasks) != s.Regions-1 || kept(ofTasks) != len(ofTasks) {
		t.Errorf("the tasks fitted %d of %d regions, and the run kept %d", len(ofTasks), s.Regions, kept(ofTasks))
	}
	const lacking = 36 * 15
	_, imputed := p.table("out/imputed.csv")
	if s.Imputed != lacking || len(imputed["x"]) != lacking || slices.Contains(imputed["median"], "") {
		t.Errorf("%d values are counted as imputed, and %d written", s.Imputed, len(imputed["x"]))
	}

	must(t, os.WriteFile(p.path("out/fit/"+all[0].Draws.Name), []byte("damaged"), 0o666))
	if p.run(); kept(all) != len(all)-1 || p.summary().Fit != s.Fit {
		t.Errorf("after damage to one of %d regions, %d were kept, and the fit is %s for %s",
			len(all), kept(all), p.summary().Fit, s.Fit)
	}
	testkit.Says(t, strings.Join(p.run().notices, "\n"), "the stored fit is up to date", "the maps are up to date")
	_, err := Map(t.Context(), p.config, Options{Set: []string{"map.factors=true"}})
	testkit.Says(t, fmt.Sprint(err), "each with factors of its own")
}

func TestNewPlotsStandForAllOfALargeSurvey(t *testing.T) {
	p := newProvince(t)
	regionSites = 200
	_, err := PlanPlots(t.Context(), p.config, NewPlots{Count: 100, To: p.path("new.csv")}, Options{})
	must(t, err)
	_, columns := p.table("new.csv")
	var north, all float64
	for i, weight := range columns["weight"] {
		if all += p.number(weight); p.number(columns["y"][i]) > 7000000-30*provinceSide/2 {
			north += p.number(weight)
		}
	}
	const free = 25 * provinceSide * 0.96 // the flown cells without a plot
	if !near(all, free, 0.15) || !near(north, free/2, 0.2) {
		t.Errorf("the plots stand for %.0f of %.0f sites, and %.0f in the northern half", all, float64(free), north)
	}
}

func TestTooFewPlotsForRegionsLeaveTheSurveyWhole(t *testing.T) {
	p := newProvince(t)
	p.write("plots.csv", strings.Join(strings.SplitAfter(p.read("plots.csv"), "\n")[:plotmodel.MinPlots], ""))
	_, err := inProject(t.Context(), p.config, Options{}, func(project project) (any, error) {
		st, err := loadStudy(project)
		if err == nil && (st.Census != nil || st.LiDAR.Rows() != 25*provinceSide) {
			t.Errorf("%d sites were read", st.LiDAR.Rows())
		}
		testkit.Says(t, strings.Join(st.Notices, "\n"), "the survey is fitted as one")
		return nil, err
	})
	must(t, err)
}
