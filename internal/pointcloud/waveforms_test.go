package pointcloud

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
	"sfmap/raster"
)

const west, south = 430_000, 7_180_000

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

// forest returns points over a rectangle, on whole decimetres so that many lie on an edge. A third
// are from the ground, and the rest lie in the middle of a half-metre bin above it.
func forest(n, width, height int, terrain func(x, y float64) float64) []lastest.Point {
	rng := rand.New(rand.NewPCG(1, 2))
	points := make([]lastest.Point, n)
	for i := range points {
		x, y := float64(rng.IntN(10*width))/10, float64(rng.IntN(10*height))/10
		points[i] = lastest.Point{X: west + x, Y: south + y, Z: terrain(x, y), Class: 2}
		if i%3 > 0 {
			points[i].Z, points[i].Class = terrain(x, y)+0.25+0.5*float64(rng.IntN(60)), 1
		}
	}
	return points
}

func flat(_, _ float64) float64  { return 0 }
func slope(x, y float64) float64 { return 300 + 0.2*x - 0.1*y }

func tile(t testing.TB, points []lastest.Point) string {
	t.Helper()
	return save(t, "tile.las", plain(points).Bytes())
}

// keysOf returns the GeoTIFF keys for a projected CRS, followed by any others.
func keysOf(code uint16, more ...uint16) []uint16 {
	return append([]uint16{1024, 0, 1, 1, 3072, 0, 1, code}, more...)
}

func plain(points []lastest.Point) lastest.File {
	return lastest.File{Minor: 2, Format: 1, Offset: [3]float64{west, south}, Keys: keysOf(32606), Points: points}
}

// offEdges moves points off the cells' edges, across which rounding could move them.
func offEdges(points []lastest.Point) []lastest.Point {
	for i := range points {
		points[i].X, points[i].Y = points[i].X+0.05, points[i].Y+0.05
	}
	return points
}

// same fails unless two outcomes have the same raster.
func (o outcome) same(t *testing.T, what string, want outcome) {
	t.Helper()
	if o.grid.Transform != want.grid.Transform || len(o.values) != len(want.values) ||
		!crs.CRS(o.grid.CRS).Equal(crs.CRS(want.grid.CRS)) {
		t.Errorf("%s: the grid is %v in %s, want %v", what, crs.Box(o.grid.Bounds()), crs.CRS(o.grid.CRS).Name(),
			crs.Box(want.grid.Bounds()))
	} else if n := differing(t, o.values, want.values); n > 0 {
		t.Errorf("%s: %d values differ; warned %q", what, n, o.warnings)
	}
}

// warned fails unless the warnings have the phrase, or there are none and the phrase is empty.
func (o outcome) warned(t *testing.T, what, phrase string) {
	t.Helper()
	if !strings.Contains(o.warnings, phrase) || phrase == "" && o.warnings != "" {
		t.Errorf("%s: warned %q, want %q", what, o.warnings, phrase)
	}
}

// refused fails unless the clouds are refused with the phrases, and nothing is written.
func refused(t *testing.T, opt Options, paths []string, phrases ...string) {
	t.Helper()
	opt.To = filepath.Join(t.TempDir(), "waveforms.tif")
	_, err := Waveforms(t.Context(), paths, opt, message.Discard)
	testkit.Refused(t, err, phrases...)
	if left, _ := os.ReadDir(filepath.Dir(opt.To)); len(left) > 0 {
		t.Errorf("%v is left after %v", left, err)
	}
}

// A listener keeps the warnings and notices.
type listener struct {
	message.Reporter
	heard, notices string
}

func (l *listener) Noticef(format string, args ...any) { l.notices += fmt.Sprintf(format, args...) }

func (l *listener) Warnf(format string, args ...any) { l.heard += fmt.Sprintf(format, args...) }

type outcome struct {
	Result
	grid              raster.Grid
	names             []string
	values            []float32
	warnings, notices string
}

func build(t *testing.T, opt Options, paths ...string) (o outcome) {
	t.Helper()
	opt.To = filepath.Join(t.TempDir(), "waveforms.tif")
	rep := &listener{Reporter: message.Discard}
	result, err := Waveforms(t.Context(), paths, opt, rep)
	must(t, err)
	f, err := raster.Open(opt.To)
	must(t, err)
	defer f.Close()
	values, err := f.ReadBands(f.Grid.All(), nil, nil)
	must(t, err)
	return outcome{result, f.Grid, f.Names(), values, rep.heard, rep.notices}
}

// differing counts the values that are not the same in both.
func differing(t *testing.T, a, b []float32) (n int) {
	t.Helper()
	if len(a) != len(b) {
		t.Fatalf("%d values against %d", len(a), len(b))
	}
	for i := range a {
		if a[i] != b[i] && (!math.IsNaN(float64(a[i])) || !math.IsNaN(float64(b[i]))) {
			n++
		}
	}
	return n
}

// waveform applies the definition to the points that pass a test.
func waveform(points []lastest.Point, inside func(p lastest.Point) bool) []float32 {
	shares, total := make([]float32, 57), float32(0)
	for _, p := range points {
		if inside(p) {
			if total++; p.Z < 28.5 {
				shares[max(0, int(p.Z*2))]++
			}
		}
	}
	for b := range shares {
		if shares[b] /= total; total < 20 {
			shares[b] = float32(math.NaN())
		}
	}
	return shares
}

func TestAgainstTheDefinition(t *testing.T) {
	points := forest(5000, 470, 50, flat)
	for i, z := range []float64{-0.7, 0.5, 28, 28.499, 28.5} {
		points[i].Z = z
	}
	opt := Defaults()
	opt.Plots = save(t, "plots.csv", fmt.Appendf(nil, "x,y\n%d,%d\n0,0\n", west+144, south+20)) // on the edge of a block
	opt.PlotsTo, opt.Radius, opt.Memory = opt.Plots+".out.csv", 9, 1
	unusable := []lastest.Point{{X: west, Y: south, Class: 7}, {X: west, Y: south, Withheld: true}}
	o := build(t, opt, tile(t, slices.Concat(points, unusable)))
	if o.Returns != 5000 || o.Unusable != 2 || o.Sparse == 0 || o.names[10] != "h05.0" ||
		!crs.CRS(o.grid.CRS).Equal("EPSG:32606") {
		t.Errorf("got %+v with bands %v in %s", o.Result, o.names, crs.CRS(o.grid.CRS).Name())
	}
	x, y := o.grid.Centers(o.grid.All())
	want := make([]float32, len(o.values))
	for i := range x {
		inside := func(p lastest.Point) bool {
			return p.X >= x[i]-6.5 && p.X < x[i]+6.5 && p.Y > y[i]-6.5 && p.Y <= y[i]+6.5
		}
		for b, share := range waveform(points, inside) {
			want[b*len(x)+i] = share
		}
	}
	if n := differing(t, o.values, want); n > 0 {
		t.Errorf("%d values differ", n)
	}

	r, err := table.Open(opt.PlotsTo, table.Options{})
	must(t, err)
	defer r.Close()
	var got []float32
	for r.Next() {
		for column := 4; column < len(r.Header); column++ {
			v, err := r.Number(column)
			must(t, err)
			got = append(got, float32(v))
		}
	}
	circle := waveform(points, func(p lastest.Point) bool { return math.Hypot(p.X-west-144, p.Y-south-20) < 9.0001 })
	if differing(t, got, circle) > 0 || !strings.Contains(o.warnings, "1 of 2 plots") {
		t.Errorf("the plot has %v, want %v; warned %q", got, circle, o.warnings)
	}
}

func TestTilesAndBatchesLeaveNoSeam(t *testing.T) {
	hills := func(x, y float64) float64 { return 300 + 8*math.Sin(x/30)*math.Cos(y/20) }
	points := forest(40_000, 500, 100, hills)
	whole := build(t, Defaults(), tile(t, points))
	parts := make([][]lastest.Point, 4)
	for _, p := range slices.Backward(points) {
		k := int(p.X-west) / 143
		parts[k] = append(parts[k], p)
	}
	opt := Defaults()
	opt.Memory, opt.Threads = 1, 2
	again := tile(t, parts[0])
	tiled := build(t, opt, tile(t, parts[2]), again, tile(t, nil), tile(t, parts[3]), tile(t, parts[1]), again)
	if n := differing(t, whole.values, tiled.values); n > 0 || whole.Result != tiled.Result {
		t.Errorf("%d values differ: %+v against %+v", n, whole.Result, tiled.Result)
	}
}

func writeDEM(t *testing.T, shift float64) string {
	t.Helper()
	spec := raster.Spec{Grid: raster.NorthUp("EPSG:32606", west-20, south+120, 10, 14, 14), Bands: []raster.Band{{}}}
	var values []float32
	x, y := spec.Grid.Centers(spec.Grid.All())
	for i := range x {
		values = append(values, float32(slope(x[i]-west, y[i]-south)+shift))
	}
	path := filepath.Join(t.TempDir(), "dem.tif")
	must(t, raster.WriteGeoTIFF(path, spec, func(w *raster.Writer) error { return w.Write(spec.Grid.All(), values) }))
	return path
}

func TestAltitudesBecomeHeights(t *testing.T) {
	want := build(t, Defaults(), tile(t, forest(20_000, 100, 100, flat)))
	altitudes := tile(t, forest(20_000, 100, 100, slope))
	ground := build(t, Defaults(), altitudes)
	n := differing(t, ground.values, want.values)
	if n > 0 || !strings.Contains(ground.warnings, "altitude") || want.warnings != "" {
		t.Errorf("from the ground class, %d values differ; warned %q and %q", n, ground.warnings, want.warnings)
	}
	opt := Defaults()
	opt.DEM = writeDEM(t, 0)
	if n := differing(t, build(t, opt, altitudes).values, want.values); n > 0 {
		t.Errorf("from a DEM, %d values differ", n)
	}
}

func TestOtherFormsOfOneCloud(t *testing.T) {
	points := offEdges(forest(3000, 60, 60, flat))
	want := build(t, Defaults(), tile(t, points))
	// UTM zone 6N spelled out in GeoTIFF keys, in US survey feet.
	feet := lastest.File{
		Minor: 1, Offset: [3]float64{1.4e6, 2.35e7}, Doubles: []float64{-147, 0, 500_000 / surveyFoot, 0, 0.9996},
		Keys: []uint16{
			1024, 0, 1, 1, 2048, 0, 1, 4326, 3072, 0, 1, 32767, 3074, 0, 1, 32767, 3075, 0, 1, 1, 3076, 0, 1, 9003,
			3080, 34736, 1, 0, 3081, 34736, 1, 1, 3082, 34736, 1, 2, 3083, 34736, 1, 3, 3092, 34736, 1, 4, 0, 0, 0, 0,
		},
	}
	var spaced, european, degrees []byte
	lonLat, err := crs.NewTransform("EPSG:32606", crs.LonLat)
	must(t, err)
	defer lonLat.Close()
	for _, p := range points {
		const unit = surveyFoot
		feet.Points = append(feet.Points, lastest.Point{X: p.X / unit, Y: p.Y / unit, Z: p.Z / unit})
		spaced = fmt.Appendf(spaced, "%.2f %.2f %.2f\n", p.X, p.Y, p.Z)
		european = fmt.Appendf(european, "%.2f;%.2f;%.2f;1\r\n", p.Z, p.Y, p.X)
		x, y := []float64{p.X}, []float64{p.Y}
		lonLat.Apply(x, y)
		degrees = fmt.Appendf(degrees, "%.9f,%.9f,%.2f\n", x[0], y[0], p.Z)
	}
	withNoise := "z;y;x;Classification\r\n" + strings.ReplaceAll(string(european), ".", ",") + "1;1;1;7\r\nNA;1;1;1\r\n"
	for path, system := range map[string]crs.CRS{
		save(t, "feet.las", feet.Bytes()): "", save(t, "plain.xyz", spaced): "EPSG:32606",
		save(t, "european.csv", []byte(withNoise)): "EPSG:32606", save(t, "degrees.csv", degrees): crs.LonLat,
	} {
		opt := Defaults()
		opt.CRS = system
		got := build(t, opt, path)
		if differing(t, got.values, want.values) > 0 || got.grid.Transform != want.grid.Transform {
			t.Errorf("%s gives other waveforms, on %v", filepath.Base(path), got.grid.Transform)
		}
	}
}

func textFile(t *testing.T, text string) string { return save(t, "a.csv", []byte(text)) }

func TestRefusals(t *testing.T) {
	heights, unclassified := tile(t, forest(2000, 50, 50, flat)), forest(2000, 50, 50, slope)
	for i := range unclassified {
		unclassified[i].Class = 1
	}
	laz := lastest.File{Minor: 2}.Bytes()
	laz[104] |= 0x80
	for want, change := range map[string]func(o *Options) string{
		"looks like an altitude":   func(*Options) string { return tile(t, unclassified) },
		"no return is of the":      func(o *Options) string { o.Heights = Ground; return tile(t, unclassified) },
		"does not meet the cloud":  func(o *Options) string { o.DEM = writeDEM(t, 0); return heights },
		"a.laz: it is marked":      func(*Options) string { return save(t, "a.laz", laz) },
		"no cell of 1 m":           func(o *Options) string { o.Cell = 1; return heights },
		"--bin NaN":                func(o *Options) string { o.Bin = math.NaN(); return heights },
		"there is no return":       func(*Options) string { return tile(t, nil) },
		"Remove stray points":      func(*Options) string { return textFile(t, "x,y,z\n0,0,0\n430000,7180000,3\n") },
		`line 3: z "tall"`:         func(*Options) string { return textFile(t, "x,y,z\n0,0,0\n1,1,tall\n") },
		"columns named X, Y and Z": func(*Options) string { return textFile(t, "x,y,intensity\n0,0,0\n") },
	} {
		opt := Defaults()
		path := change(&opt)
		refused(t, opt, []string{path}, want)
	}
}

func TestAFaultOfTheCloudIsNotBlamedOnTheOutput(t *testing.T) {
	path, opt := tile(t, forest(2000, 50, 50, flat)), Defaults()
	opt.To, opt.Cell = path+".tif", 1
	if _, err := Waveforms(t.Context(), []string{path}, opt, message.Discard); !strings.HasPrefix(fmt.Sprint(err), path+":") {
		t.Errorf("got %v", err)
	}
}

func TestRealClouds(t *testing.T) {
	for name, want := range map[string]struct {
		returns int64
		system  crs.CRS
		warning string
	}{"Megaplot.las": {81590, "EPSG:26917", ""}, "Topography.las": {73403, "EPSG:2949", "altitude"}} {
		o := build(t, Defaults(), testkit.SharedData(t, "point-clouds", name))
		if o.Returns+o.NoGround != want.returns || !crs.CRS(o.grid.CRS).Equal(want.system) ||
			!strings.Contains(o.warnings, want.warning) || want.warning == "" && o.warnings != "" {
			t.Errorf("%s: %+v in %s; warned %q", name, o.Result, crs.CRS(o.grid.CRS).Name(), o.warnings)
		}
	}
}
