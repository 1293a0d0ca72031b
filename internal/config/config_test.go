package config

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/host/message"
)

const (
	minimal   = "[lidar]\npath = \"w.tif\"\n"
	withPlots = minimal + "[plots]\npath = \"forêt/p.csv\"\nvariables = [\"AGB\", \"TD\"]\n"
)

func write(t testing.TB, path, text string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, dir, text string, overrides ...string) *Config {
	t.Helper()
	c, err := Load(write(t, filepath.Join(dir, "sfmap.toml"), text), overrides)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func setting[T any](p PerOutcome[T], outcome string) T {
	v, _ := p.For(outcome)
	return v
}

func TestDefaults(t *testing.T) {
	dir := t.TempDir()
	c := load(t, dir, minimal)
	equal(t, c.LiDAR.Paths, []string{filepath.Join(dir, "w.tif")})
	equal(t, c.Plots, (*Plots)(nil))
	equal(t, c.Model, Model{Preset: "default", Loadings: "free", Trend: "least-squares", Neighbors: 10})
	equal(t, c.MCMC, MCMC{Chains: 4, Seed: 1, MaxIterations: 10000, Keep: 16, Until: "maps"})
	equal(t, c.Output.Dir, filepath.Join(dir, "out"))
	equal(t, []int{c.Model.FactorsFor(57), c.Model.FactorsFor(2), c.MCMC.WarmupOr(7)}, []int{5, 2, 7})
	equal(t, setting(c.LiDAR.Transform, "any"), dataset.Auto)
}

func TestKeysOverridePreset(t *testing.T) {
	c := load(t, t.TempDir(), withPlots+"transform = { td = \"log\" }\n[model]\npreset = \"paper\"\nloadings = \"free\"\n")
	equal(t, []bool{c.Model.Paper(), c.Model.Triangular(), c.Model.JointTrend()}, []bool{true, false, true})
	equal(t, setting(c.Plots.Transform, "AGB"), dataset.None)
	equal(t, setting(c.Plots.Transform, "TD"), dataset.Log)
}

func TestPerOutcomeCovariatesSurviveJSON(t *testing.T) {
	c := load(t, t.TempDir(), minimal+`covariates = { "h*" = ["a"], "h1*" = [], "h10.0" = "b" }`, "map.bands=[]")
	text, err := json.Marshal(c)
	if err != nil {
		t.Fatal(err)
	}
	var back Config
	if err := json.Unmarshal(text, &back); err != nil {
		t.Fatal(err)
	}
	equal(t, &back, c)
	for band, want := range map[string][]string{"H05.0": {"a"}, "h11.0": {}, "h10.0": {"b"}, "cover": nil} {
		equal(t, setting(back.LiDAR.Covariates, band), want)
	}
}

func TestOverrides(t *testing.T) {
	dir := t.TempDir()
	c := load(t, dir, withPlots+"transform = \"sqrt\"\n[mcmc]\niterations = 5\n",
		"model.factors=auto", "mcmc.warmup=0", "mcmc.iterations=", "mcmc.keep=1e3", "output.dir=2024", "lidar.crs=32606",
		"plots.variables=AGB,BA", "lidar.bands=[h*,cover]", "map.extent=0,1,2,3.5", "model.range=[20, 900]",
		"plots.transform.BA=log", "plots.units.AGB=Mg/ha", "map.factors=true", "mcmc.seed=3", "mcmc.seed=4")
	equal(t, c.Model.AutoFactors, true)
	equal(t, []int{c.MCMC.WarmupOr(9), c.MCMC.Iterations, c.MCMC.Keep, int(c.MCMC.Seed)}, []int{0, 0, 1000, 4})
	equal(t, c.Output.Dir, filepath.Join(dir, "2024"))
	equal(t, c.LiDAR.CRS, "EPSG:32606")
	equal(t, slices.Concat(c.Plots.Variables, c.LiDAR.Bands), []string{"AGB", "BA", "h*", "cover"})
	equal(t, c.Map.Extent, []float64{0, 1, 2, 3.5})
	equal(t, c.Model.Range, [2]float64{20, 900})
	equal(t, setting(c.Plots.Transform, "AGB"), dataset.Sqrt)
	equal(t, setting(c.Plots.Transform, "BA"), dataset.Log)
	equal(t, c.Plots.Units, map[string]string{"AGB": "Mg/ha"})
	equal(t, load(t, dir, withPlots, "plots=").Plots, (*Plots)(nil))
}

func TestSavedOnWindows(t *testing.T) {
	dir := t.TempDir()
	want := load(t, dir, withPlots)
	windows := strings.NewReplacer("\n", "\r\n", "/", `\\`).Replace(withPlots)
	for _, e := range []encoding.Encoding{
		unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		text, err := e.NewEncoder().String(windows)
		if err != nil {
			t.Fatal(err)
		}
		got := load(t, dir, text)
		equal(t, strings.Contains(got.Warning, "line 4: is not UTF-8"), e == charmap.Windows1252)
		got.Warning = ""
		equal(t, got, want)
	}
}

func TestGlobsAndSubdatasets(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "study [2024]")
	b, a := write(t, filepath.Join(dir, "t", "b.tif"), ""), write(t, filepath.Join(dir, "t", "a[1].tif"), "")
	write(t, a+".aux.xml", "")
	equal(t, load(t, dir, minimal, "lidar.path=t/*").LiDAR.Paths, []string{a, b})
	equal(t, load(t, dir, minimal, "lidar.path=t/a[1].tif").LiDAR.Paths, []string{a})
	equal(t, load(t, dir, minimal, `lidar.path=NETCDF:"c.nc":h`).LiDAR.Paths,
		[]string{`NETCDF:"` + filepath.Join(dir, "c.nc") + `":h`})
	t.Chdir(filepath.Join(dir, "t"))
	equal(t, load(t, dir, minimal, "map.mask=b.tif").Map.Mask, b)
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ text, set, want string }{
		{minimal + "\n[model]\nneighbours = 5", "",
			`line 5: unknown key "model.neighbours". The nearest valid key is model.neighbors`},
		{minimal + "[model]\nchains = 5", "", "nearest valid key is mcmc.chains"},
		{minimal + "[map]\nres = 5", "", "nearest valid key is map.resolution"},
		{"seed = 5\n" + minimal, "", "line 1: unknown key \"seed\". The nearest valid key is mcmc.seed"},
		{minimal + "[plot]\npath = \"p\"", "", "line 3: unknown section [plot]. The nearest valid one is [plots]"},
		{"[[lidar]]\npath = \"p\"", "", "lidar is a section"},
		{minimal, "model.factor=3", "--set model.factor=3: unknown key"},
		{minimal, "modl.factors=3", "nearest valid key is model.factors"},
		{minimal, "model.factors", "write section.key=value"},
		{minimal, "model.factors=33", `from 1 to 32, or "auto", not 33`},
		{minimal, "mcmc.chains=2.5", "whole number"},
		{minimal, "mcmc.seed=-1", "whole number"},
		{minimal, "map.resolution=nan", "a number from"},
		{minimal, "map.extent=[3,1,2,4]", "xmin < xmax"},
		{minimal, "model.range=[0,5]", "0 < shortest"},
		{minimal, "lidar.transform=cube", `one of "auto", "none", "sqrt", "log", not "cube"`},
		{minimal, "lidar.bands=[a,a]", `"a" twice`},
		{minimal, "model.plot_factors=1", "needs plots"},
		{minimal, "plots.variables=AGB", "plots.path is missing"},
		{minimal + `transform = { h05.0 = "log" }`, "", "name with a dot in quotes"},
		{"", "", "lidar.path is missing"},
		{"[lidar]\npath = \"data\\w.tif\"", "", "line 2"},
		{"[lidar]\npath = \"data\\new.tif\"", "", "single quotes"},
		{"[lidar]\npath = 'C:\\data\\w.tif'", "", "Windows path"},
		{"[lidar]\npath = “w.tif”", "", "typographic quotes"},
		{minimal + "path = \"b\"", "", "once"},
		{"II*\x00\x08", "", "not a TOML configuration"},
		{"a = " + strings.Repeat("[", 500_000), "", "not a TOML configuration"},
		{minimal + strings.Repeat("#", MaxFileSize), "", "at most 1048576 bytes"},
	} {
		if c.want == "Windows path" && filepath.Separator == '\\' {
			continue
		}
		_, err := Load(write(t, filepath.Join(t.TempDir(), "c.toml"), c.text), strings.Fields(c.set))
		if !message.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q with --set %q: got %v, want %q", c.text, c.set, err, c.want)
		}
	}
}

func TestEveryProblemIsListed(t *testing.T) {
	faulty := write(t, filepath.Join(t.TempDir(), "c.toml"), minimal+"bnds = 1\n[mcmc]\nchains = 0\n")
	_, err := Load(faulty, []string{"map.mask=[1]"})
	if err == nil || strings.Count(err.Error(), "\n") != 2 {
		t.Errorf("want three problems, got %v", err)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(withPlots+"units = { AGB = \"t\" }\n", "plots.transform.AGB=log")
	f.Add("lidar.path = ['a', 'b']\nmodel = { factors = 3 }", "map.extent=[1,2,3,4]")
	path := filepath.Join(f.TempDir(), "c.toml")
	f.Fuzz(func(t *testing.T, text, flag string) {
		if _, err := Load(write(t, path, text), []string{flag}); err != nil && !message.IsInput(err) {
			t.Errorf("not marked as bad input: %v", err)
		}
	})
}
