package maps

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/simulate"
	"sfmap/internal/survey"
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

// means averages draws over a grid with one covariate, of which an infinite value masks the pixel.
func means(t *testing.T, m Zonal, covariate func(x, y float64) float64, shapes []vector.Shape) []Zone {
	t.Helper()
	m.Pixels = func(_ int, w raster.Window) (*survey.Pixels, error) {
		p := &survey.Pixels{Places: dataset.Places{CovariateNames: []string{"c"}}}
		x, y := m.Grid.Centers(w)
		for i := range x {
			if c := covariate(x[i], y[i]); !math.IsInf(c, 0) {
				p.Cells, p.Places.X, p.Places.Y = append(p.Cells, i), append(p.Places.X, x[i]), append(p.Places.Y, y[i])
				p.Places.Covariates = append(p.Places.Covariates, float32(c))
			}
		}
		return p, nil
	}
	zones, err := m.Means(t.Context(), shapes, message.Discard)
	if err != nil {
		t.Fatal(err)
	}
	return zones
}

// ladder has the draws x + 1, ..., x + 39 at each place.
type ladder struct{}

func (ladder) Draws() int { return 39 }

func (l ladder) Tile(places dataset.Places, visit func(int, []float32)) error {
	draws := make([]float32, l.Draws())
	for place, x := range slices.Backward(places.X) {
		for d := range draws {
			draws[d] = float32(x) + float32(d+1)
		}
		visit(place, draws)
	}
	return nil
}

func TestHolesOverlapsAndGaps(t *testing.T) {
	covariate := func(_, y float64) float64 {
		if y < 100 {
			return math.Inf(1)
		} else if y < 200 {
			return math.NaN()
		}
		return 0
	}
	shapes := []vector.Shape{
		shape(ring(-500, -500, 9000, 9000)),
		shape(ring(0, 1000, 2000, 2000), ring(1000, 1200, 1800, 1700)),
		slices.Concat(shape(ring(0, 500, 100, 600)), shape(ring(2900, 2500, 3000, 2600))),
		shape(ring(0, 0, 500, 100)), shape(ring(5000, 0, 6000, 100)), nil,
	}
	zone := func(pixels, unpredicted int, x float64) Zone {
		return Zone{pixels, unpredicted, float64(pixels) / 100, pixels > 50_000, []Estimate{{x + 20, x + 1, x + 39}}, nil}
	}
	want := []Zone{zone(300*280, 3000, 1500), zone(16000, 0, (200*1000-40*1400)/160), zone(200, 0, 1500), {}, {}, {}}
	for workers := 1; workers <= 3; workers += 2 {
		grid := raster.NorthUp("", 0, 3000, 10, 300, 300)
		got := means(t, Zonal{Level: 0.95, Grid: grid, Draws: ladder{}, Workers: workers}, covariate, shapes)
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%d workers: got %v, want %v", workers, got, want)
		}
	}
}

func TestAPixelCountsByItsShare(t *testing.T) {
	triangle := vector.Ring{X: []float64{930, 1020, 930, 930}, Y: []float64{0, 0, 30, 0}} // across two tiles
	for name, c := range map[string]struct {
		shape, within   vector.Shape
		hectares, meanX float64
	}{
		"within a pixel":            {shape(ring(501, 501, 504, 504)), nil, 0.0009, 505},
		"between the centres":       {shape(ring(106, 0, 112, 1000)), nil, 0.6, (4*105 + 2*115) / 6.0},
		"a triangle":                {shape(triangle), nil, 0.135, 935 + 10*(15+2*13+3*11+4*9+5*7+6*5+7*3+8*1)/81.0},
		"cut by the edge of a mask": {shape(ring(100, 0, 200, 100)), shape(ring(0, 0, 113, 500)), 0.13, (1050 + 3*115) / 13.0},
	} {
		m := Zonal{Level: 0.95, Grid: raster.NorthUp("", 0, 3000, 10, 300, 300), Draws: ladder{}, Workers: 1, Within: c.within}
		z := means(t, m, func(_, _ float64) float64 { return 0 }, []vector.Shape{c.shape})[0]
		if math.Abs(z.Hectares-c.hectares) > 1e-12 || len(z.Means) != 1 || math.Abs(z.Means[0].Mean-20-c.meanX) > 1e-9 {
			t.Errorf("%s: got %+v, want %g ha with a mean of %g", name, z, c.hectares, 20+c.meanX)
		}
	}
}

func TestAttach(t *testing.T) {
	layer := &vector.Layer{Fields: []vector.Field{{Name: "AREA_HA"}}}
	layer.Features = []vector.Feature{{Values: []any{"a"}}, {Values: []any{"b"}}}
	renamed := Attach(layer, []string{"v"}, []Zone{{Hectares: 10, Means: []Estimate{{2, 1, 3}}, Extrapolated: new(0.25)}, {}})
	want := []vector.Feature{
		{Values: []any{"a", 10.0, 2.0, 1.0, 3.0, 20.0, 10.0, 30.0, 0.25}},
		{Values: []any{"b", 0.0, nil, nil, nil, nil, nil, nil, nil}},
	}
	if !reflect.DeepEqual(layer.Features, want) || layer.Fields[0].Name != "AREA_HA_2" ||
		layer.Fields[1].Name != "area_ha" || layer.Fields[7].Name != "v_total_upper" ||
		!slices.Equal(renamed, []string{"AREA_HA as AREA_HA_2"}) {
		t.Errorf("got %v with %v", layer.Features, layer.Fields)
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
		m := Zonal{Level: 0.95, Grid: w.grid, Draws: p.Joint([]predict.Target{{Kind: predict.Variable}}, seed), Workers: 1}
		zones := means(t, m, func(x, y float64) float64 {
			column, row, _ := w.grid.Cell(x, y)
			return w.covariate[row*worldSide+column]
		}, shapes)
		for k, b := range blocks {
			truth := 0.0
			for i := range blockSide * blockSide {
				truth += w.truth[(b.Min.Y+i/blockSide)*worldSide+b.Min.X+i%blockSide] / (blockSide * blockSide)
			}
			if n++; zones[k].Means[0].Lower <= truth && truth <= zones[k].Means[0].Upper {
				covered++
			}
		}
	}
	t.Logf("the intervals cover %.1f%% of %.0f means", 100*covered/n, n)
	if covered < 0.92*n || covered > 0.98*n {
		t.Error("want 92 to 98%")
	}
}
