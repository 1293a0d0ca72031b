package survey

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/testkit"
	"sfmap/raster"
)

// The test forest is 240 × 180 m. LiDAR of 10 m covers its two outer thirds, and each value is a
// function of its place, so that a test knows the right one.
const (
	utm         = crs.CRS("EPSG:32606")
	west, north = 430007.0, 7180011.0
	sites       = 24 * 12
	plotCount   = 12
)

func height(band, column, row int) float32 {
	if row >= 6 && row < 12 {
		return nan
	}
	return float32(1000*band + 30*row + column + 1)
}

func spectrum(band, column, row int) float32 {
	return float32((band*row*row+3*column+row)%17 + 20*band)
}

func plotRow(i int) (x, y, agb, td float64) {
	return west + 13.3 + 19*float64(i), north - 11.7 - float64(i*53%160), float64(50 + i*i), float64(900 + 70*(i*7%12))
}

type forest struct{ testkit.Dir }

func newForest(t testing.TB) forest {
	f := forest{testkit.NewDir(t)}
	f.raster("lidar.tif", raster.NorthUp(string(utm), west, north, 10, 24, 18), height, "h0", "h1", "h2")
	f.covariate("cov.tif", spectrum, "green", "wet")
	f.plots("plots.csv", nil)
	f.Write("sfmap.toml", "[lidar]\npath = 'lidar.tif'\n[plots]\npath = 'plots.csv'\nvariables = ['AGB', 'TD']\n"+
		"[covariates]\nrasters = ['cov.tif']\n")
	return f
}

func (f forest) raster(name string, grid raster.Grid, value func(band, column, row int) float32, names ...string) {
	spec := raster.Spec{Grid: grid, Block: 16}
	var values []float32
	for band, name := range names {
		spec.Bands = append(spec.Bands, raster.Band{Name: name})
		for cell := range raster.Cells(grid.All()) {
			values = append(values, value(band, cell%grid.Width, cell/grid.Width))
		}
	}
	f.Must(raster.WriteGeoTIFF(f.Path(name), spec, func(w *raster.Writer) error { return w.Write(grid.All(), values) }))
}

func (f forest) covariate(name string, value func(band, column, row int) float32, names ...string) {
	f.raster(name, raster.NorthUp(string(utm), west, north, 30, 8, 6), value, names...)
}

// plots writes the plots, after edit has had the cells of each: id, x, y, AGB and TD. Plot i is on line i + 2.
func (f forest) plots(name string, edit func(i int, cells []string)) {
	text := "id,x,y,AGB,TD\n"
	for i := range plotCount {
		x, y, agb, td := plotRow(i)
		cells := strings.Fields(fmt.Sprintf("p%d %.3f %.3f %g %g", i, x, y, agb, td))
		if edit != nil {
			edit(i, cells)
		}
		text += strings.Join(cells, ",") + "\n"
	}
	f.Write(name, text)
}

// setCell changes one cell of the fourth plot, which is on line 5.
func (f forest) setCell(column int, text string) {
	f.plots("plots.csv", func(i int, cells []string) {
		if i == 3 {
			cells[column] = text
		}
	})
}

// into returns an edit that puts the plots into another CRS.
func (f forest) into(system crs.CRS) func(int, []string) {
	return func(i int, cells []string) {
		px, py, _, _ := plotRow(i)
		x, y := []float64{px}, []float64{py}
		f.Must(crs.Convert(utm, system, x, y))
		cells[1], cells[2] = fmt.Sprintf("%.10f", x[0]), fmt.Sprintf("%.10f", y[0])
	}
}

// siteTable writes the flown cells as a table.
func (f forest) siteTable(name, header string, row func(x, y float64, h [3]float32) string) {
	text := header + "\n"
	for cell := range 24 * 18 {
		c, r := cell%24, cell/24
		if r < 6 || r >= 12 {
			heights := [3]float32{height(0, c, r), height(1, c, r), height(2, c, r)}
			text += row(west+10*float64(c)+5, north-10*float64(r)-5, heights) + "\n"
		}
	}
	f.Write(name, text)
}

func (f forest) config(settings ...string) *config.Config {
	f.Helper()
	cfg, err := config.Load(f.Path("sfmap.toml"), settings)
	f.Must(err)
	return cfg
}

func (f forest) load(settings ...string) *Study {
	f.Helper()
	s, err := Load(f.config(settings...))
	f.Must(err)
	return s
}

func (f forest) refused(settings []string, parts ...string) {
	f.Helper()
	_, err := Load(f.config(settings...))
	testkit.Refused(f, err, parts...)
}

func set(settings ...string) []string { return settings }

// difference says how two tables differ, beyond a centimetre in their places.
func difference(a, b *dataset.Table) string {
	near := func(p, q float64) bool { return math.Abs(p-q) < 0.01 }
	switch {
	case !slices.EqualFunc(a.X, b.X, near) || !slices.EqualFunc(a.Y, b.Y, near):
		return fmt.Sprintf("%d places from (%v, %v), against %d from (%v, %v)",
			a.Rows(), a.X[0], a.Y[0], b.Rows(), b.X[0], b.Y[0])
	case slices.Compare(a.Values, b.Values) != 0:
		return "the values differ"
	case slices.Compare(a.Covariates, b.Covariates) != 0:
		return "the covariates differ"
	}
	return ""
}

func (f forest) same(got, want *Study) {
	f.Helper()
	if d := difference(got.LiDAR, want.LiDAR) + difference(got.Plots, want.Plots); d != "" {
		f.Error(d)
	}
}

func (f forest) counted(s *Study, what string, want int) {
	f.Helper()
	if s.LeftOut[what] != want {
		f.Errorf("want %d %s, got %v", want, what, s.LeftOut)
	}
}

func (f forest) warned(s *Study, parts ...string) {
	f.Helper()
	testkit.Says(f, strings.Join(s.Warnings, "\n"), parts...)
}

// each runs the cases side by side, each in a forest of its own.
func each(t *testing.T, cases map[string]func(f forest)) {
	for name, run := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run(newForest(t))
		})
	}
}

func (f forest) equal(got, want any) {
	f.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		f.Errorf("got %v, want %v", got, want)
	}
}
