package totals

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/simulate"
	"sfmap/internal/survey"
	"sfmap/internal/testkit"
	"sfmap/internal/testkit/fittest"
	"sfmap/raster"
	"sfmap/vector"
)

func ring(west, south, east, north float64) vector.Ring {
	return vector.Ring{X: []float64{west, east, east, west, west}, Y: []float64{south, south, north, north, south}}
}

func shape(rings ...vector.Ring) vector.Shape {
	return vector.ShapeOf(vector.Feature{Polygons: []vector.Polygon{rings}})
}

// newArea returns a square from the origin, in local metres, with one covariate in cells of 30 m.
func newArea(t *testing.T, side int, covariate func(x, y float64) float64, change func(*config.Map)) *survey.Area {
	t.Helper()
	cfg := &config.Config{Map: config.Map{Resolution: 30}}
	cfg.Covariates.Rasters = []string{writeRaster(t, side, 30, covariate)}
	cfg.Covariates.Missing.All = &[]float64{}
	if change != nil {
		change(&cfg.Map)
	}
	frame := survey.Frame{CRS: crs.Local, LiDARCRS: crs.Local, MapCRS: crs.Local}
	frame.Extent = crs.Box{0, 0, float64(side), float64(side)}
	area, err := survey.NewArea(cfg, frame, []string{"c"})
	succeed(t, err)
	return area
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeRaster(t *testing.T, side, cell int, value func(x, y float64) float64) string {
	t.Helper()
	path, grid := filepath.Join(t.TempDir(), "c.tif"), raster.NorthUp("", 0, float64(side), float64(cell), side/cell, side/cell)
	x, y := grid.Centers(grid.All())
	values := make([]float32, len(x))
	for i := range values {
		values[i] = float32(value(x[i], y[i]))
	}
	spec := raster.Spec{Grid: grid, Bands: []raster.Band{{Name: "c"}}}
	succeed(t, raster.WriteGeoTIFF(path, spec, func(w *raster.Writer) error { return w.Write(grid.All(), values) }))
	return path
}

func flat(_, _ float64) float64 { return 1 }

// A known model has draws that a function gives.
type known struct {
	predict.Model
	draws int
	value func(x, y float64, draw int) float64
}

func (k known) Joint([]predict.Target, uint64) predict.JointDraws { return k }
func (k known) Draws() int                                        { return k.draws }

func (k known) Tile(places dataset.Places, visit func(int, []float32)) error {
	draws := make([]float32, k.draws)
	for place, x := range slices.Backward(places.X) {
		for d := range draws {
			draws[d] = float32(k.value(x, places.Y[place], d))
		}
		visit(place, draws)
	}
	return nil
}

// ladder has the draws x + 1, ..., x + 39 at each place.
var ladder = known{draws: 39, value: func(x, _ float64, draw int) float64 { return x + float64(draw+1) }}

func newZonal(area *survey.Area, model predict.Model) *Zonal {
	request := Request{Model: model, Quantities: []Quantity{{Name: "v"}}, Level: 0.95, Workers: 2}
	return &Zonal{Request: request, Area: area, Progress: message.Discard}
}

func (z *Zonal) of(t *testing.T, shapes ...vector.Shape) []Zone {
	t.Helper()
	zones, err := z.Shapes(t.Context(), shapes)
	succeed(t, err)
	return zones
}

// isLadder reports whether a zone has so many hectares, and the ladder's draws at x.
func (zone Zone) isLadder(hectares, x float64) bool {
	if hectares == 0 {
		return zone.Hectares == 0 && zone.Series == nil
	}
	e := zone.Series[0]
	return floats.EqualApprox([]float64{zone.Hectares, e.Mean, e.Lower, e.Upper, e.SE},
		[]float64{hectares, x + 20, x + 1, x + 39, math.Sqrt(130)}, 1e-7)
}

func TestHolesOverlapsAndGaps(t *testing.T) {
	area := newArea(t, 9000, func(_, y float64) float64 { return math.Sqrt(y - 600) }, func(m *config.Map) {
		m.Mask = writeRaster(t, 9000, 100, func(_, y float64) float64 { return min(math.Floor(y/400), 1) })
	})
	zones := newZonal(area, ladder).of(t,
		shape(ring(-500, -500, 27000, 27000)),
		shape(ring(0, 3000, 6000, 6000), ring(3000, 3600, 5400, 5100)),
		slices.Concat(shape(ring(0, 1500, 300, 1800)), shape(ring(8700, 7500, 9000, 7800)), shape(ring(0, 1500, 90, 1800))),
		shape(ring(0, 0, 500, 100)), shape(ring(15000, 0, 16000, 100)), nil)
	for i, want := range [][2]float64{{90 * 84, 4500}, {1440, (200*3000 - 40*4200) / 160}, {18, 4500}, {}, {}, {}} {
		if z := zones[i]; !z.isLadder(want[0], want[1]) || z.Clipped != (i == 0) || i == 0 && math.Abs(z.Unmapped-180) > 1e-6 {
			t.Errorf("zone %d is %+v, want the hectares and place %v", i, z, want)
		}
	}
}

func TestASquareCountsByItsShare(t *testing.T) {
	triangle := vector.Ring{X: []float64{2790, 3060, 2790, 2790}, Y: []float64{0, 0, 90, 0}} // across two tiles
	mask := filepath.Join(t.TempDir(), "mask.csv")
	succeed(t, os.WriteFile(mask, []byte("id,WKT\n1,\"POLYGON((0 0,339 0,339 1500,0 1500,0 0))\"\n"), 0o600))
	for name, c := range map[string]struct {
		shape           vector.Shape
		mask            string
		extent          []float64
		hectares, meanX float64
	}{
		"within a square":     {shape(ring(1503, 1503, 1512, 1512)), "", nil, 0.0081, 1515},
		"between the centres": {shape(ring(318, 0, 336, 3000)), "", nil, 5.4, (4*315 + 2*345) / 6.0},
		"a triangle":          {shape(triangle), "", nil, 1.215, 2805 + 30*(15+2*13+3*11+4*9+5*7+6*5+7*3+8*1)/81.0},
		"cut by a mask":       {shape(ring(300, 0, 600, 300)), mask, []float64{0, 0, 900, 900}, 1.17, (3150 + 3*345) / 13.0},
		"cut by the extent":   {shape(ring(300, 0, 600, 300)), "", []float64{0, 0, 339, 900}, 1.17, (3150 + 3*334.5) / 13.0},
	} {
		area := newArea(t, 3600, flat, func(m *config.Map) { m.Mask, m.Extent = c.mask, c.extent })
		if z := newZonal(area, ladder).of(t, c.shape)[0]; !z.isLadder(c.hectares, c.meanX) {
			t.Errorf("%s: got %+v, want %g ha with a mean of %g", name, z, c.hectares, 20+c.meanX)
		}
	}
}

// Each cell of 13 m has a value of its own, and the ground around the strip has none.
func TestEveryLiDARCellCountsByItsAreaAtAnyResolution(t *testing.T) {
	rng, values := rand.New(rand.NewPCG(3, 4)), map[[2]float64]float64{}
	var x, y []float64
	want := 0.0
	for i := range 7 * 200 {
		x, y = append(x, 2851.25+13*float64(i%7)), append(y, 407.25+13*float64(i/7))
		values[[2]float64{x[i], y[i]}] = float64(rng.IntN(1000))
		want += 0.0169 * values[[2]float64{x[i], y[i]}]
	}
	model := known{draws: 2, value: func(x, y float64, _ int) float64 { return values[[2]float64{x, y}] }}
	for _, resolution := range []float64{7, 30, 100, 1000} {
		area := newArea(t, 3600, flat, func(m *config.Map) { m.Resolution = resolution })
		area.SetLiDAR(x, y, dataset.Footprint{Column: [2]float64{13, 0}, Row: [2]float64{0, -13}})
		z := newZonal(area, model).of(t, shape(ring(2000, 0, 5000, 5000)))[0]
		if got := z.Hectares * z.Series[0].Mean; math.Abs(got/want-1) > 1e-9 || math.Abs(z.Hectares-576) > 1e-7 {
			t.Errorf("at %v m the total is %v over %v ha, want %v over 576", resolution, got, z.Hectares, want)
		}
	}
}

func TestClassesThresholdsAndDifferences(t *testing.T) {
	z := newZonal(newArea(t, 3600, flat, nil), ladder)
	z.KeepDraws, z.Quantities[0].Thresholds = true, []Threshold{Above(35)}
	codes, zones, err := z.Classes(t.Context(), writeRaster(t, 3600, 20, func(x, _ float64) float64 {
		if x > 3000 {
			return math.NaN()
		}
		return min(math.Floor(x/20), 1) * 7
	}))
	succeed(t, err)
	if !slices.Equal(codes, []int{0, 7}) || !zones[0].isLadder(7.2, 15) || !zones[1].isLadder(1072.8, (1500*3000-15*20)/2980.0) {
		t.Fatalf("got %v with %+v", codes, zones)
	}
	share := zones[0].Series[1]
	if !floats.EqualApprox([]float64{share.Mean, share.Lower, share.Upper}, []float64{19.0 / 39, 0, 1}, 1e-9) {
		t.Errorf("the share above 35 is %+v", share)
	}
	z.Versus(zones, 0) // the two err alike, so their difference is certain
	if d := zones[1].Differences[0]; math.Abs(d.Lower-zones[1].Series[0].Mean+35)+d.Upper-d.Lower > 1e-6 {
		t.Errorf("the difference is %+v", d)
	}
	_, _, err = z.Classes(t.Context(), writeRaster(t, 3600, 100, func(x, _ float64) float64 { return x / 7 }))
	testkit.Refused(t, err, "which is no class")
}

func TestASharedErrorAddsItsVarianceAndKeepsTheMean(t *testing.T) {
	opposite := known{draws: 256, value: func(_, _ float64, d int) float64 { return 100 + float64(d%2*2-1)*3 }}
	z := newZonal(newArea(t, 900, flat, nil), opposite)
	z.Quantities[0].SharedError = 0.04
	if e := z.of(t, shape(ring(0, 0, 90, 90)))[0].Series[0]; math.Abs(e.Mean-100) > 1e-9 || math.Abs(e.SE-5) > 0.03 {
		t.Errorf("got %+v, want 100 ± 5", e)
	}
}

// Each place's draw is an error that all share, plus noise of unit variance. The area's mean then has the variance
// shared² + 1/squares, whether the noise is nearly all of that or nearly none, and however small the pixels are.
func TestTheSampleGrowsUntilItAddsLittleToTheInterval(t *testing.T) {
	const squares, draws = 200 * 200, 1000
	for _, c := range []struct{ shared, resolution, most float64 }{
		{0.1, 30, 5000}, {0.03, 30, 30000}, {0, 30, squares}, {0, 20, 41000},
	} {
		area := newArea(t, 6000, flat, func(m *config.Map) { m.Resolution = c.resolution })
		sample, cutter := NewSample(area), area.NewCutter(1, "")
		for i, w := range raster.Tiles(area.Grid.All(), 64, 64) {
			g, err := cutter.Cut(0, w)
			succeed(t, err)
			sample.Add(i, g, slices.Repeat([]float64{area.Grid.CellArea() / 1e4}, len(g.Places.X)))
		}
		cutter.Close()
		rng := rand.New(rand.NewPCG(1, 2))
		model := known{draws: draws, value: func(_, _ float64, d int) float64 {
			return c.shared*float64(d%2*2-1) + rng.NormFloat64()
		}}
		zone, request := Zone{Hectares: 3600}, Request{Model: model, Quantities: make([]Quantity, 1), Level: 0.95, Workers: 1}
		drawn, err := sample.Estimate(t.Context(), request, &zone, []float64{0})
		succeed(t, err)
		ratio := zone.Series[0].SE / math.Sqrt(c.shared*c.shared+1.0/squares)
		if ratio < 0.93 || ratio > 1.09 || float64(drawn) > c.most {
			t.Errorf("%+v: it drew %d places, and the interval is %.2f times as wide as it should be", c, drawn, ratio)
		}
	}
}

func TestAnIntervalOfDrawsThatAreNeverNegativeStaysSo(t *testing.T) {
	if e := newEstimate([]float64{0, 1, 2, 5}, 1, 0.95); e.Lower != 0 || e.Upper != 2.5 {
		t.Errorf("got %v", e)
	}
	if e := newEstimate([]float64{-2, 1, 4, 5}, 1, 0.95); e.Lower != -3 || e.Upper != 4 {
		t.Errorf("got %v", e)
	}
}

type uniform struct{ predict.Distribution }

// Quantiles are those of a variable that is 0 a fifth of the time, and otherwise uniform up to 80.
func (uniform) Quantiles(dst, levels []float64) {
	for i, level := range levels {
		dst[i] = max(100*level-20, 0)
	}
}

func TestTheProbabilityBeyondAThreshold(t *testing.T) {
	for threshold, want := range map[Threshold]float64{
		Above(-1): 1, Above(0): 0.8, Above(33.3): 0.467, Above(90): 0, {Value: 0, Below: true}: 0, {Value: 50, Below: true}: 0.7,
	} {
		if got := threshold.Probability(uniform{}); math.Abs(got-want) > 0.0015*math.Ceil(want*(1-want)) {
			t.Errorf("%+v: got %v, want %v", threshold, got, want)
		}
	}
}

func TestAttach(t *testing.T) {
	layer := &vector.Layer{Fields: []vector.Field{{Name: "AREA_HA"}}}
	layer.Features = []vector.Feature{{Values: []any{"a"}}, {Values: []any{"b"}}}
	r := Request{Level: 0.9, Quantities: []Quantity{{Name: "v", Units: "kg/m²", Thresholds: []Threshold{Above(2.5)}}}}
	series := []Estimate{{Mean: 2, Lower: 1, Upper: 3, SE: 0.5}, {Mean: 0.5, Lower: 0.25, Upper: 1.01}}
	renamed := r.Attach(layer, []Zone{{Hectares: 10, Series: series, Extrapolated: new(0.25)}, {}})
	var names []string
	for _, field := range layer.Fields {
		names = append(names, field.Name)
	}
	const want = "[AREA_HA as AREA_HA_2] " +
		"[AREA_HA_2 area_ha v_mean v_mean_lower v_mean_upper v_total v_total_lower v_total_upper " +
		"extrapolation_share v_mean_se v_mean_percent v_total_units v_above_2.5_ha v_above_2.5_lower v_above_2.5_upper level] " +
		"[a 10 2 1 3 200000 100000 300000 0.25 0.5 50 kg 5 2.5 10 0.9] " +
		"[b 0 <nil> <nil> <nil> <nil> <nil> <nil> <nil> <nil> <nil> kg <nil> <nil> <nil> 0.9]"
	if got := fmt.Sprint(renamed, names, layer.Features[0].Values, layer.Features[1].Values); got != want {
		t.Errorf("got %s", got)
	}
}

// A world is a landscape of 30 m pixels that follows the model: two factors with ranges of 300 and
// 600 m, six bands on every sixth pair of columns, and a variable whose square root is Gaussian.
type world struct {
	grid             raster.Grid
	covariate, truth []float64
	lidar, plots     *dataset.Table
}

const worldSide, blockSide = 60, 10 // pixels

func newWorld(seed uint64) *world {
	rng := rand.New(rand.NewPCG(seed, 7))
	w := &world{
		grid:  raster.NorthUp("", 0, 30*worldSide, 30, worldSide, worldSide),
		lidar: &dataset.Table{Names: []string{"a", "b", "c", "d", "e", "f"}, CovariateNames: []string{"c"}},
		plots: &dataset.Table{Names: []string{"AGB"}, CovariateNames: []string{"c"}},
	}
	short, long := simulate.Field(worldSide, 30, 3.0/300, rng), simulate.Field(worldSide, 30, 3.0/600, rng)
	x, y := w.grid.Centers(w.grid.All())
	for i := range x {
		c := rng.NormFloat64()
		variable := func() float64 { return math.Pow(12+0.8*c+1.2*short[i]+1.5*long[i]+0.8*rng.NormFloat64(), 2) }
		w.covariate, w.truth = append(w.covariate, c), append(w.truth, variable())
		record := func(t *dataset.Table, values ...float64) {
			t.X, t.Y, t.Covariates = append(t.X, x[i]), append(t.Y, y[i]), append(t.Covariates, float32(c))
			for _, v := range values {
				t.Values = append(t.Values, float32(v))
			}
		}
		if column := i % worldSide % 12; column != 5 && column != 6 {
			continue
		}
		bands := make([]float64, len(w.lidar.Names))
		for j := range bands {
			sin, cos := math.Sincos(float64(j))
			bands[j] = 0.3*c + sin*short[i] + cos*long[i] + 0.3*rng.NormFloat64()
		}
		if record(w.lidar, bands...); rng.IntN(5) == 0 {
			record(w.plots, variable())
		}
	}
	return w
}

func TestIntervalsCoverMeansSimulatedFromTheModel(t *testing.T) {
	if testing.Short() {
		t.Skip("fits 50 models")
	}
	var covered, n float64
	for seed := range uint64(50) {
		w := newWorld(seed)
		footprint := dataset.Footprint{Column: [2]float64{30, 0}, Row: [2]float64{0, -30}}
		options := sfnngp.Options{Factors: 2, Neighbors: 10, Warmup: 200, Seed: seed}
		p, err := sfnngp.NewPredictor(fittest.Fit(t, w.lidar, w.plots, footprint, options, 96))
		if err != nil {
			t.Fatal(err)
		}
		var shapes []vector.Shape
		blocks := raster.Tiles(w.grid.All(), blockSide, blockSide)
		for _, b := range blocks {
			box := crs.Box(w.grid.Crop(b).Bounds())
			shapes = append(shapes, shape(ring(box[0], box[1], box[2], box[3])))
		}
		z := newZonal(newArea(t, 30*worldSide, func(x, y float64) float64 {
			column, row, _ := w.grid.Cell(x, y)
			return w.covariate[row*worldSide+column]
		}, nil), p)
		z.Seed, z.Quantities[0].Target = seed, predict.Target{Kind: predict.Variable}
		zones := z.of(t, shapes...)
		for k, b := range blocks {
			truth := 0.0
			for i := range blockSide * blockSide {
				truth += w.truth[(b.Min.Y+i/blockSide)*worldSide+b.Min.X+i%blockSide] / (blockSide * blockSide)
			}
			if n++; zones[k].Series[0].Lower <= truth && truth <= zones[k].Series[0].Upper {
				covered++
			}
		}
	}
	t.Logf("the intervals cover %.1f%% of %.0f means", 100*covered/n, n)
	if covered < 0.92*n || covered > 0.98*n {
		t.Error("want 92 to 98%")
	}
}
