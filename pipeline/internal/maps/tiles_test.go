package maps

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
	"sfmap/raster"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// standMapper returns a Mapper of the variable of a small stored fit, in a copy of its folder.
func standMapper(t *testing.T, settings ...string) *Mapper {
	t.Helper()
	dir := t.TempDir()
	succeed(t, os.CopyFS(dir, os.DirFS("../../testdata/release-0.1.0")))
	cfg, err := config.Load(filepath.Join(dir, "sfmap.toml"), settings)
	succeed(t, err)
	m := &Mapper{Folder: store.In(cfg.Output.Dir), Level: totals.Level(cfg.Map.Level), Threads: 2, Progress: message.Discard}
	m.Afford = func(int, int) error { return nil }
	manifest, err := m.Folder.Manifest()
	succeed(t, err)
	m.Fit, err = m.Folder.Open(manifest)
	succeed(t, err)
	m.Model = m.Fit.Predictor
	var frame survey.Frame
	succeed(t, json.Unmarshal(manifest.Frame, &frame))
	m.Area, err = survey.NewArea(cfg, frame, []string{"wetness"})
	succeed(t, err)
	m.Layers = Layers(m.Fit.Manifest, func(string) string { return "Mg/ha" })[:1]
	return m
}

func readMap(t *testing.T, path string) []float32 {
	t.Helper()
	f, err := raster.Open(path)
	succeed(t, err)
	defer f.Close()
	values, _, _, err := f.Preview(raster.Cells(f.Grid.All()))
	succeed(t, err)
	return values
}

func (m *Mapper) made(t *testing.T, statistic string) []float32 {
	t.Helper()
	return readMap(t, m.Folder.Out(m.Layers[0].Files[statistic]))
}

func TestTheWindowsCoverEachPixelOnce(t *testing.T) {
	area := standMapper(t, "map.resolution=1").Area
	grid := area.Grid
	covered := make([]int, raster.Cells(grid.All()))
	for _, w := range Windows(area) {
		for i := range raster.Cells(w) {
			covered[(w.Min.Y+i/w.Dx())*grid.Width+w.Min.X+i%w.Dx()]++
		}
	}
	if slices.Min(covered) != 1 || slices.Max(covered) != 1 {
		t.Errorf("pixels are covered from %d to %d times", slices.Min(covered), slices.Max(covered))
	}
}

func TestEveryPixelHoldsThePredictionAtItsCentre(t *testing.T) {
	m := standMapper(t, "map.resolution=3.4", "map.level=0.8")
	succeed(t, m.Make(t.Context()))
	cutter := m.Area.NewCutter(1, "")
	defer cutter.Close()
	pixels, err := cutter.Cut(0, m.Area.Grid.All())
	succeed(t, err)
	pixels.Places = pixels.Places.Subset(dataset.Rows(0, len(pixels.Cells)))
	edge := m.Area.Edge()
	predictor, err := m.Fit.Predictor()
	succeed(t, err)
	got, compared := map[string][]float32{}, 0
	for statistic := range m.Layers[0].Files {
		got[statistic] = m.made(t, statistic)
	}
	succeed(t, predictor.Each(pixels.Places, Targets(m.Layers), predict.Options{}, func(place, _ int, d predict.Distribution) {
		q := make([]float64, 3)
		d.Quantiles(q, []float64{0.1, 0.5, 0.9})
		mean, sd := d.Moments()
		for statistic, want := range map[string]float64{
			"lower": q[0], "median": q[1], "upper": q[2], "ci_width": q[2] - q[0], "mean": mean, "sd": sd,
		} {
			if statistic == "mean" && !edge.Holds(pixels.Places.X[place], pixels.Places.Y[place]) {
				continue // it is that of the pixel's part within the area
			}
			if v := float64(got[statistic][pixels.Cells[place]]); !(math.Abs(v-want) < 1e-3) {
				t.Fatalf("%s of pixel %d is %v, want %v", statistic, place, v, want)
			}
		}
		compared++
	}))
	if len(Windows(m.Area)) < 4 || compared < TileSide*TileSide {
		t.Errorf("compared %d pixels in %d tiles", compared, len(Windows(m.Area)))
	}
}

func TestSharesOfTilesMakeTheSameMapsAndAreNotPredictedAgain(t *testing.T) {
	whole, shared := standMapper(t, "map.resolution=3.4"), standMapper(t, "map.resolution=3.4")
	succeed(t, whole.Make(t.Context()))
	succeed(t, shared.MakeTiles(t.Context(), 0, 3))
	succeed(t, shared.MakeTiles(t.Context(), 2, 3))
	if maps, missing, err := shared.Missing(t.Context(), 3); err != nil || !maps || !slices.Equal(missing, []int{1}) {
		t.Errorf("it lacks the shares %v (%v)", missing, err)
	}
	succeed(t, shared.MakeTiles(t.Context(), 1, 3))
	shared.model = jointOnly{shared.model, t}
	succeed(t, shared.Make(t.Context()))
	for _, name := range append(files(whole.Layers[0].Layer), TotalsFile) {
		a, _ := os.ReadFile(whole.Folder.Out(name))
		if b, _ := os.ReadFile(shared.Folder.Out(name)); len(a) == 0 || !slices.Equal(a, b) {
			t.Errorf("%s differs", name)
		}
	}
	if maps, _, err := shared.Missing(t.Context(), 3); maps || err != nil {
		t.Errorf("after the maps were made, something is missing (%v)", err)
	}
	succeed(t, os.Remove(shared.Folder.Out(TotalsFile)))
	if maps, missing, err := shared.Missing(t.Context(), 3); !maps || len(missing) > 0 || err != nil {
		t.Errorf("without its totals it lacks %v and the shares %v (%v)", maps, missing, err)
	}
}

// jointOnly fails a test that predicts a pixel.
type jointOnly struct {
	predict.Model
	t *testing.T
}

func (j jointOnly) Each(dataset.Places, []predict.Target, predict.Options, func(int, int, predict.Distribution)) error {
	j.t.Error("a stored tile was predicted again")
	return nil
}

func TestAFitByTheFirstReleaseMapsAsItDid(t *testing.T) {
	m := standMapper(t)
	succeed(t, m.Make(t.Context()))
	for _, statistic := range []string{"median", "lower", "upper", "ci_width"} {
		was := readMap(t, "../../testdata/release-0.1.0/out/"+m.Layers[0].Files[statistic])
		near := func(a, b float32) bool { return math.Abs(float64(a-b)) < 0.02 } // of values near 100; kernels round differently
		if now := m.made(t, statistic); !slices.EqualFunc(now, was, near) {
			t.Errorf("%s is %v, and was %v", statistic, now, was)
		}
	}
}
