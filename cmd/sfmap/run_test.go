package main

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"sfmap/raster"
)

const short = " --set mcmc.iterations=60"

func (w *workspace) pixels(name string) ([]float32, raster.Grid) {
	w.t.Helper()
	f, err := raster.Open(w.path(name))
	check(w.t, err)
	defer f.Close()
	values, err := f.ReadBands(f.Grid.All(), nil, nil)
	check(w.t, err)
	return values, f.Grid
}

func TestRunWritesEveryResult(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	p := w.ok("--progress json run --set mcmc.keep=60 sfmap.toml --threads=2")
	t.Run("progress", func(t *testing.T) { checkProgress(t, p.stderr.String()) })
	t.Run("maps", func(t *testing.T) { checkMaps(&workspace{t: t, dir: w.dir}) })
	t.Run("tables", func(t *testing.T) { checkTables(&workspace{t: t, dir: w.dir}) })

	s := w.summary("out")
	if s.Sites != 360 || s.Bands != 4 || s.Plots != 40 || s.Factors != 2 || s.Iterations != 3*(100+s.Draws) || s.Kept != 60 ||
		s.FromStoredFields || s.Kernel == "" || min(s.Seconds.Stage1, s.Seconds.Stage2, s.Seconds.Map) <= 0 ||
		s.Maps[0].Units != "Mg/ha" {
		t.Errorf("summary.json: %+v", s)
	}
	warned := strings.Contains(p.stderr.String(), "NOT CONVERGED")
	if s.Converged != (s.MaxRHat <= 1.01 && s.MinESSBulk >= 400) || s.Converged == warned {
		t.Errorf("converged is %v with R-hat %v and ESS %v", s.Converged, s.MaxRHat, s.MinESSBulk)
	}
}

func checkProgress(t *testing.T, log string) {
	percent := 0.0
	for line := range strings.Lines(log) {
		var e struct {
			Event   string
			Percent float64
		}
		check(t, json.Unmarshal([]byte(line), &e))
		if e.Event == "progress" {
			if e.Percent < percent {
				t.Errorf("the percentage fell from %v: %s", percent, line)
			}
			percent = e.Percent
		}
	}
	if percent != 100 {
		t.Errorf("the percentage ended at %v", percent)
	}
}

// checkMaps compares the maps with the simulated truth, and with predictions at pixels of several tiles.
func checkMaps(w *workspace) {
	median, grid := w.pixels("out/maps/AGB_median.tif")
	lower, _ := w.pixels("out/maps/AGB_lower.tif")
	upper, _ := w.pixels("out/maps/AGB_upper.tif")
	width, _ := w.pixels("out/maps/AGB_ci_width.tif")
	x, y := grid.Centers(grid.All())
	var squares float64
	for i := range median {
		if !(lower[i] < median[i] && median[i] < upper[i] && width[i] == upper[i]-lower[i]) {
			w.t.Fatalf("pixel %d has %v, %v, %v and width %v", i, lower[i], median[i], upper[i], width[i])
		}
		squares += math.Pow(float64(median[i])-biomass(x[i]-west, y[i]-south), 2)
	}
	if rmse := math.Sqrt(squares / float64(len(median))); rmse > 8 { // the covariate alone leaves 20
		w.t.Errorf("the map's error is %.1f", rmse)
	}

	points, cells := "x,y\n", []int{len(x) - 1, 0, 127, 128, 128*grid.Width + 200, 0}
	for _, i := range cells {
		points += fmt.Sprintf("%f,%f\n", x[i], y[i])
	}
	w.write("points.csv", points)
	w.ok("predict sfmap.toml --at points.csv --to at.csv")
	at := w.columns("at.csv")
	for column, want := range map[string][]float32{"AGB_median": median, "AGB_lower": lower, "AGB_upper": upper} {
		for row, got := range w.numbers(at[column]) {
			if math.Abs(got/float64(want[cells[row]])-1) > 1e-5 {
				w.t.Errorf("%s in row %d is %v, and the map has %v", column, row, got, want[cells[row]])
			}
		}
	}
	if len(at) != 2+6*5 || len(at["top_sd"]) != len(cells) {
		w.t.Errorf("predict wrote %v", at)
	}
	w.ok("predict sfmap.toml --at points.csv --to at.geojson")
	if got := strings.Count(w.read("at.geojson"), `"Point"`); got != len(cells) {
		w.t.Errorf("at.geojson has %d points", got)
	}
	w.fails(2, "predict sfmap.toml --at points.csv --to plots.csv", "would be lost")
}

func checkTables(w *workspace) {
	parameters := w.columns("out/parameters.csv")
	for _, name := range []string{
		"beta_z[low,intercept]", "lambda_z[top,2]", "psi_z[mid]", "phi_w[1]",
		"beta_y[AGB,wetness]", "lambda_y[BA,1]", "psi_y[AGB]",
	} {
		var draws []float64
		for _, file := range w.glob("out/draws/*") {
			draws = append(draws, w.numbers(w.columns(file)[name])...)
		}
		row := slices.Index(parameters["name"], name)
		if row < 0 || len(draws) != 3*w.summary("out").Draws {
			w.t.Fatalf("%s is in row %d, with %d draws", name, row, len(draws))
		}
		if mean, sd := stat.MeanStdDev(draws, nil); math.Abs(mean-w.numbers(parameters["mean"])[row]) > 1e-3*sd {
			w.t.Errorf("the draws of %s have mean %v, and parameters.csv says %s", name, mean, parameters["mean"][row])
		}
	}
	imputed, sites := w.columns("out/imputed.csv"), w.columns("sites.csv")
	if !slices.Equal(imputed["name"], []string{"mid"}) || imputed["x"][0] != sites["x"][100] ||
		math.Abs(w.numbers(imputed["median"])[0]-10) > 3 {
		w.t.Errorf("imputed.csv has %v", imputed)
	}
}

func TestWithoutPlotsEveryBandIsMapped(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("sfmap.toml", "[lidar]\npath = 'sites.csv'\ncrs = 'EPSG:32606'\n[mcmc]\nwarmup = 20\niterations = 1\n"+
		"[map]\nresolution = 100\nfactors = true\n")
	if p := w.ok("run sfmap.toml --quiet", "NOT CONVERGED"); strings.Contains(p.stderr.String(), "stage 1") {
		t.Errorf("--quiet showed progress:\n%s", &p.stderr)
	}
	s := w.summary("out")
	if got := len(w.glob("out/maps/*.tif")); got != 6*(4+s.Factors)+1 || s.Kept != 4 || !math.IsNaN(float64(s.MaxRHat)) {
		t.Errorf("%d maps, and %+v", got, s)
	}
}

func TestBadUsageIsRefusedBeforeAnythingIsWritten(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	for line, phrase := range map[string]string{
		"":                                      "name a command",
		"rnu sfmap.toml":                        `"run"`,
		"run":                                   "CONFIG",
		"run sfmap.toml extra":                  "2 arguments",
		"run absent.toml":                       "absent.toml",
		"run sfmap.toml --thread 2":             "--threads",
		"run sfmap.toml --threads":              "needs a value",
		"run sfmap.toml --threads two":          "two",
		"run sfmap.toml --progress xml":         "json",
		"run sfmap.toml --out plots.csv/out":    "--out",
		"run sfmap.toml --set model.factors=9":  "sites.csv",
		"run sfmap.toml --set map.bands=nope":   "nope",
		"map sfmap.toml":                        "no finished fit",
		"predict sfmap.toml --at sites.csv":     "--to",
		"predict sfmap.toml --at a --to b.docx": ".csv",
		"step":                                  "chains",
		"step chains sfmap.toml --task 4":       "1 to 3",
		"run sfmap.toml --set mcmc.iterations=10000000 --set mcmc.chains=256": "of memory",
	} {
		if w.fails(2, line, phrase); w.exists("out") {
			t.Fatalf("%q made the output folder", line)
		}
	}
}

func TestCheckSaysWhatToExpectAndWritesNothing(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	out := w.ok("check sfmap.toml" + short).stdout.String()
	for _, pattern := range []string{
		`\b360\b`, `time: about .* to fit, .* to map`,
		`memory: about \d+ MiB`, `disk: about [\d.]+ MiB`,
	} {
		if !regexp.MustCompile(pattern).MatchString(out) || w.exists("out") {
			t.Errorf("no %q in\n%s", pattern, out)
		}
	}
	w.fails(2, "check sfmap.toml --set plots.variables=absent --set map.mask=nowhere.tif", "absent", "nowhere.tif")
}

func TestVersionNamesGDALAndTheKernel(t *testing.T) {
	t.Parallel()
	w := &workspace{t: t, dir: t.TempDir(), env: []string{"SFMAP_KERNEL=portable"}}
	version := regexp.MustCompile(`^sfmap [\d.]+ \(GDAL \d[^,]*, kernel portable\)\nGDAL library: .+\n$`)
	if out := w.ok("--version").stdout.String(); !version.MatchString(out) {
		t.Error(out)
	}
}
