package survey

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/testkit"
)

func TestEveryRecordHasTheValuesOfItsPlace(t *testing.T) {
	f := newForest(t)
	s := f.load("plots.units={AGB='Mg/ha'}")
	f.equal([]any{s.LiDAR.Rows(), s.LiDAR.Names, s.Plots.Rows(), s.Plots.CovariateNames,
		s.Footprint, s.Units, s.Warnings, s.LeftOut},
		"[288 [h0 h1 h2] 12 [green wet] {[10 0] [0 -10] 0} map[AGB:Mg/ha] [] map[]]")
	for _, table := range []*dataset.Table{s.LiDAR, s.Plots} {
		for i := range table.Rows() {
			c, r := int(table.X[i]-west)/10, int(north-table.Y[i])/10
			f.equal(table.CovariateRow(i), []float32{spectrum(0, c/3, r/3), spectrum(1, c/3, r/3)})
			if table == s.LiDAR {
				f.equal(table.Row(i), []float32{height(0, c, r), height(1, c, r), height(2, c, r)})
			}
		}
	}
	ids, err := s.PlotAttribute("ID")
	f.Must(err)
	for row, id := range ids {
		var i int
		_, err := fmt.Sscanf(id, "p%d", &i)
		f.Must(err)
		_, _, agb, td := plotRow(i)
		f.equal([]any{s.Plots.Row(row), s.PlotLabel(row)}, []any{[]float64{agb, td}, fmt.Sprint("line ", i+2)})
	}
}

func TestPlotsInAnyOrderAndCRSGiveTheSameStudy(t *testing.T) {
	f := newForest(t)
	want := f.load()
	testkit.Seed(t)
	rapid.Check(t, func(t *rapid.T) {
		const feet = "+proj=utm +zone=6 +datum=WGS84 +units=us-ft"
		system := rapid.SampledFrom([]string{"EPSG:32606", "EPSG:4326", "EPSG:32605", "EPSG:3857", feet}).Draw(t, "crs")
		f.plots("other.csv", f.into(crs.CRS(system)))
		lines := strings.Split(strings.TrimSpace(f.Read("other.csv")), "\n")
		f.Write("other.csv", lines[0]+"\n"+strings.Join(rapid.Permutation(lines[1:]).Draw(t, "order"), "\n"))
		got, err := Load(f.config("plots.path=other.csv", "plots.crs='"+system+"'"))
		if err != nil {
			t.Fatal(err)
		}
		if d := difference(got.Plots, want.Plots); d != "" {
			t.Fatal(d)
		}
	})
}

func TestCovariatesFollowThePreset(t *testing.T) {
	f := newForest(t)
	for _, c := range []struct {
		settings []string
		want     string
	}{
		{set("model.preset=paper"), "[[] [green wet] []]"},
		{set("lidar.covariates=[]", "plots.covariates={TD=['wet']}"), "[[] [green wet] [[true true] [false true]]]"},
		{set("lidar.covariates=['green']", "plots.covariates=['wet']"), "[[green] [green wet] []]"},
		{set("lidar.covariates=['green']", "plots.covariates=['wet']", "model.trend=joint"), "[[green] [wet] []]"},
	} {
		s := f.load(c.settings...)
		f.equal([]any{s.LiDAR.CovariateNames, s.Plots.CovariateNames, s.Plots.Uses}, c.want)
	}
}

func TestAllProblemsAreReportedAtOnce(t *testing.T) {
	f := newForest(t)
	f.setCell(3, "12 Mg")
	f.refused(set("lidar.bands=['h9']", "plots.variables=['AGB','TDD']", "covariates.rasters=cow.tif", "map.mask=none.shp"),
		`lidar.tif: has no one band named "h9"`, `has no column "TDD"`, `Did you mean "TD"?`,
		`line 5, column AGB: "12 Mg" is not a number`,
		"cow.tif: there is no such file. Did you mean cov.tif?", "none.shp: there is no such file")
	f.refused(set("plots.crs=32605"), "12 Mg", "none of the 12 plots")
	f.plots("plots.csv", nil)
	f.refused(set("plots.transform={BA='log'}", "lidar.covariates=['red']", "map.bands=['z*']", "plots.units={GB='t'}"),
		`plots.transform names "BA"`, `lidar.covariates names "red"`, `map.bands names "z*"`, `plots.units names "GB"`)
}

func TestFilesListsSidecarsAndSources(t *testing.T) {
	f := newForest(t)
	f.Run("ogr2ogr -oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y -a_srs EPSG:32606 plots.shp plots.csv")
	f.Run("gdalbuildvrt inner.vrt lidar.tif")
	f.Run("gdalbuildvrt outer.vrt inner.vrt")
	in, err := Files(f.config("lidar.path=outer.vrt", "plots.path=plots.shp"))
	f.Must(err)
	var names []string
	for _, path := range slices.Concat(in.LiDAR, in.Plots, in.Covariates, in.Mask) {
		names = append(names, filepath.Base(path))
	}
	f.equal(names, "[outer.vrt inner.vrt lidar.tif plots.shp plots.shx plots.dbf plots.prj cov.tif]")
}

func TestSharedSetsLoadWhole(t *testing.T) {
	// Sites, bands and plots as the sets' own description counts them, and the covariates.
	for name, want := range map[string][4]int{
		"nouragues": {357, 12, 100, 0}, "quatre-montagnes": {96, 33, 96, 0},
		"bonanza-creek": {105504, 1, 0, 1}, "foster": {8643, 2, 0, 7},
		"moscow-st-joe": {165, 12, 165, 3}, "paper-simulation": {9500, 50, 0, 2}, "strip-forest": {50197, 57, 197, 3},
	} {
		cfg, err := config.Load(testkit.SharedData(t, name, "sfmap.toml"), nil)
		if err != nil {
			t.Fatal(err)
		}
		s, err := Load(cfg)
		if err != nil {
			t.Fatal(err)
		}
		got := [4]int{s.LiDAR.Rows(), len(s.LiDAR.Names), 0, len(s.LiDAR.CovariateNames)}
		if s.Plots != nil {
			got[2] = s.Plots.Rows()
		}
		if got != want {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}
