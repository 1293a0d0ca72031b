package simulate

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/testkit"
	"sfmap/raster"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestFieldHasItsCovariance(t *testing.T) {
	const side, step, phi, draws = 12, 100.0, 0.003, 4000
	rng := rand.New(rand.NewPCG(1, 1))
	lags := [][2]int{{0, 0}, {1, 0}, {0, 2}, {3, 4}, {11, 11}}
	sums := make([]float64, len(lags))
	for range draws {
		w := Field(side, step, phi, rng)
		for k, lag := range lags {
			sums[k] += w[0] * w[lag[0]*side+lag[1]] / draws
		}
	}
	for k, lag := range lags {
		want := math.Exp(-phi * step * math.Hypot(float64(lag[0]), float64(lag[1])))
		if math.Abs(sums[k]-want) > 3.5*math.Sqrt((1+want*want)/draws) {
			t.Errorf("at lag %v the covariance is %.3f, want %.3f", lag, sums[k], want)
		}
	}
}

// Dropping negative eigenvalues changes no covariance by more than their mean over the torus.
func TestPapersLongestRangeEmbeds(t *testing.T) {
	const side = 500
	eigenvalues, bound := spectrum(smoothSize(5*side/2), 3.0/longestRange*paperWidth/side), 0.0
	for _, eigenvalue := range eigenvalues {
		bound -= min(real(eigenvalue), 0) / float64(len(eigenvalues))
	}
	if bound > 1e-4 {
		t.Errorf("the covariance may be off by %v", bound)
	}
}

// readTable reads a file of x, y, two covariates and the bands.
func readTable(t *testing.T, path string) *dataset.Table {
	t.Helper()
	r, err := table.Open(path, table.Options{})
	must(t, err)
	defer r.Close()
	out := &dataset.Table{CovariateNames: r.Header[2:4], Names: r.Header[4:]}
	for r.Next() {
		for column := range r.Header {
			v, err := r.Number(column)
			must(t, err)
			switch column {
			case 0:
				out.X = append(out.X, v)
			case 1:
				out.Y = append(out.Y, v)
			case 2, 3:
				out.Covariates = append(out.Covariates, float32(v))
			default:
				out.Values = append(out.Values, float32(v))
			}
		}
	}
	return out
}

// scores returns the oracle's scores on a folder's files, and those that its truth.json states.
func scores(t *testing.T, dir string) (got, stated holdout.Scores) {
	t.Helper()
	var truth struct {
		Truth
		Stated holdout.Scores `json:"oracle"`
	}
	text, err := os.ReadFile(filepath.Join(dir, "truth.json"))
	must(t, err)
	must(t, json.Unmarshal(text, &truth))
	got, err = truth.Oracle(readTable(t, filepath.Join(dir, "sites.csv")), readTable(t, filepath.Join(dir, "holdout.csv")))
	must(t, err)
	return got, truth.Stated
}

func TestOracleMatchesAnIndependentOne(t *testing.T) {
	if testing.Short() {
		t.Skip("krigs hundreds of sites")
	}
	got, want := scores(t, testkit.SharedData(t, "paper-simulation"))
	if math.Abs(got.CRPS/want.CRPS-1) > 0.002 || math.Abs(got.RMSPE/want.RMSPE-1) > 0.002 ||
		math.Abs(got.Width/want.Width-1) > 0.002 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestPaperFollowsItsTruth(t *testing.T) {
	if testing.Short() {
		t.Skip("krigs hundreds of sites")
	}
	dir := t.TempDir()
	must(t, WritePaper(dir, 2000, 3))
	if got, stated := scores(t, dir); math.Abs(got.CRPS-stated.CRPS) > 1e-6 || got.N != 100*50 || got.Coverage < 93.5 ||
		got.Coverage > 96.5 {
		t.Errorf("the oracle scores %+v on the files, and %+v is stated", got, stated)
	}
	_, err := config.Load(filepath.Join(dir, ConfigName), nil)
	must(t, err)
}

func TestForest(t *testing.T) {
	files := map[int][]byte{}
	for threads := 1; threads <= 2; threads++ {
		dir := t.TempDir()
		must(t, WriteForest(t.Context(), dir, ForestOptions{Sites: 1501, Plots: 60, Seed: 2, Threads: threads}, message.Discard))
		c, err := config.Load(filepath.Join(dir, ConfigName), nil)
		must(t, err)
		files[threads], err = os.ReadFile(c.LiDAR.Paths[0])
		must(t, err)
		f, err := raster.Open(c.LiDAR.Paths[0])
		must(t, err)
		values, err := f.ReadBands(f.Grid.All(), nil, nil)
		must(t, err)
		f.Close()
		total := 0.0
		for _, v := range values {
			if !math.IsNaN(float64(v)) {
				total += float64(v)
			}
		}
		if len(f.Bands) != 57 || math.Abs(total-1501) > 0.01 {
			t.Errorf("%d bands whose shares sum to %v, want 57 that sum to one at each of 1501 sites", len(f.Bands), total)
		}
	}
	if !bytes.Equal(files[1], files[2]) {
		t.Error("the waveforms depend on the threads")
	}
}

func TestRealDataAreNotReplaced(t *testing.T) {
	dir := t.TempDir()
	opt := ForestOptions{Sites: 200, Plots: 20}
	for range 2 {
		must(t, WriteForest(t.Context(), dir, opt, message.Discard))
	}
	must(t, os.Remove(filepath.Join(dir, marker)))
	if err := WriteForest(t.Context(), dir, opt, message.Discard); !message.IsInput(err) {
		t.Errorf("got %v", err)
	}
}
