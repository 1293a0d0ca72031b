package store

import (
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host/message"
)

func testData() fitting.Data {
	rng := rand.New(rand.NewPCG(2, 2))
	lidar := &dataset.Table{Names: []string{"a", "b", "c"}}
	for i := range 100 {
		lidar.X, lidar.Y = append(lidar.X, float64(i%10*20)), append(lidar.Y, float64(i/10*20))
		w := rng.NormFloat64() + float64(i%10)/3
		lidar.Values = append(lidar.Values,
			float32(w+rng.NormFloat64()), float32(rng.NormFloat64()-w), float32(2*w+rng.NormFloat64()))
	}
	plots := &dataset.Table{Names: []string{"y"}}
	for i := 0; i < 100; i += 4 {
		plots.X, plots.Y = append(plots.X, lidar.X[i]), append(plots.Y, lidar.Y[i]+float64(i%3)) // two in three have no LiDAR
		plots.Values = append(plots.Values, lidar.Row(i)[2]+float32(rng.NormFloat64()))
	}
	return fitting.Data{LiDAR: lidar, Plots: plots}
}

var testOptions = sfnngp.Options{Factors: 1, Neighbors: 4, Warmup: 30, Seed: 5}

var testPlan = fitting.Plan{Chains: 2, Iterations: 12, Keep: 5}

// commitFit fits into a folder, and commits the fit.
func commitFit(t *testing.T, f Folder, data fitting.Data, plan fitting.Plan) (*fitting.Result, *Manifest) {
	t.Helper()
	s := f.Storage(data, testOptions, plan)
	resources := fitting.Resources{Storage: s, Threads: 2, Progress: message.Discard}
	result, err := fitting.New(data, testOptions, plan, resources).Run(t.Context())
	must(t, err)
	m, err := s.Describe(result)
	must(t, err)
	must(t, f.Commit(m))
	return result, m
}

func TestAStoredFitIsTheOneMadeInMemory(t *testing.T) {
	f := In(t.TempDir())
	commitFit(t, f, testData(), testPlan)
	stored := f.Storage(testData(), testOptions, testPlan).Current()
	if stored == nil {
		t.Fatal("the committed fit is not current")
	}
	want, err := fitting.InMemory(t.Context(), testData(), testOptions, testPlan, 1)
	must(t, err)
	got := stored.Posterior
	if len(got.Rows1) != testPlan.Keep || !reflect.DeepEqual(got.Rows1, want.Rows1) ||
		!reflect.DeepEqual(got.Rows2, want.Rows2) {
		t.Error("the kept draws differ")
	}
	for draw := range want.Rows1 {
		a, errA := got.Fields.Block(draw, 0)
		b, errB := want.Fields.Block(draw, 0)
		if must(t, errors.Join(errA, errB)); len(a) == 0 || !slices.Equal(a, b) {
			t.Errorf("field %d differs", draw)
		}
	}
}

func TestExtendedChainsGiveTheFitThatFreshOnesDo(t *testing.T) {
	longer := testPlan
	longer.Iterations = 30
	f := In(t.TempDir())
	_, short := commitFit(t, f, testData(), testPlan)
	_, extended := commitFit(t, f, testData(), longer)
	_, fresh := commitFit(t, In(t.TempDir()), testData(), longer)
	if extended.Summary.Fit != fresh.Summary.Fit || extended.Stage1[0].Dir != short.Stage1[0].Dir {
		t.Errorf("fit %s from %s, and want %s from %s",
			extended.Summary.Fit, extended.Stage1[0].Dir, fresh.Summary.Fit, short.Stage1[0].Dir)
	}
}

func TestNewPlotsCycleThroughTheStoredFields(t *testing.T) {
	f, data := In(t.TempDir()), testData()
	first, before := commitFit(t, f, data, testPlan)
	data.Plots.Values[0]++
	second, after := commitFit(t, f, data, testPlan)
	if first.Cycled || !second.Cycled || !reflect.DeepEqual(before.Stage1, after.Stage1) ||
		before.Summary.Fit == after.Summary.Fit {
		t.Errorf("before: %+v\nafter: %+v", before.Stage1, after.Stage1)
	}
}

func TestADamagedFitIsNotCurrentAndIsMended(t *testing.T) {
	f := In(t.TempDir())
	_, m := commitFit(t, f, testData(), testPlan)
	for i := range m.files() {
		name := m.files()[i]
		data, err := os.ReadFile(f.Path(name))
		must(t, err)
		data[len(data)-1] ^= 1
		must(t, os.WriteFile(f.Path(name), data, 0o666))
		if f.Storage(testData(), testOptions, testPlan).Current() != nil {
			t.Fatalf("the damage to %s went unnoticed", name)
		}
		_, mended := commitFit(t, f, testData(), testPlan)
		if mended.Summary.Fit != m.Summary.Fit {
			t.Fatalf("after damage to %s the fit is another", name)
		}
		m = mended
	}
}

func TestTheFinishedFitOutlivesAFreshStartUntilItIsReplaced(t *testing.T) {
	f, data := In(t.TempDir()), testData()
	_, old := commitFit(t, f, data, testPlan)
	must(t, f.StartOver())
	fit, err := f.Open(old)
	must(t, err)
	if must(t, fit.Verify()); f.Storage(data, testOptions, testPlan).Current() != nil {
		t.Error("a fresh start reused the fit")
	}
	data.LiDAR.Values[0]++
	_, replacement := commitFit(t, f, data, testPlan)
	must(t, f.Prune(replacement, nil))
	if _, err := os.Stat(f.Path(old.Stage)); err == nil || f.Storage(data, testOptions, testPlan).Current() == nil {
		t.Error("pruning left the old fit, or harmed the new one")
	}
}

func TestPartsMayBeLockedSideBySideButNotBesideTheWhole(t *testing.T) {
	f := In(t.TempDir())
	releaseA, err := f.LockPart("a")
	must(t, err)
	releaseB, err := f.LockPart("b")
	must(t, err)
	_, errPart := f.LockPart("a")
	if _, errWhole := f.Lock(); !errors.Is(errPart, ErrBusy) || !errors.Is(errWhole, ErrBusy) {
		t.Errorf("the same part: %v; the whole: %v", errPart, errWhole)
	}
	releaseA()
	releaseB()
	release, err := f.Lock()
	must(t, err)
	release()
}

func TestTheLedgerRetiresOnlyFilesThatTheUserHasNotChanged(t *testing.T) {
	f := In(t.TempDir())
	for _, name := range []string{"kept", "ours", "theirs"} {
		must(t, os.WriteFile(f.Out(name), []byte(name), 0o666))
	}
	must(t, f.Ledger().Note("key", "kept", "ours", "theirs"))
	must(t, os.WriteFile(f.Out("theirs"), []byte("edited"), 0o666))
	if l := f.Ledger(); !l.Intact("key", "kept", "ours") || l.Intact("another key", "ours") || l.Intact("key", "theirs") {
		t.Error("the ledger vouches for the wrong files")
	}
	removed, err := f.Ledger().Retire("", []string{"kept"})
	if must(t, err); !slices.Equal(removed, []string{"ours"}) {
		t.Errorf("removed %v", removed)
	}
}

func TestTheStoreKnowsNoGDAL(t *testing.T) {
	imports, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if must(t, err); strings.Contains(string(imports), "internal/gdal") {
		t.Errorf("it imports\n%s", imports)
	}
}

func TestOnlyWhatStage1ReadsChangesItsFolder(t *testing.T) {
	type data = fitting.Data
	base := Folder("").Storage(testData(), testOptions, testPlan)
	for name, c := range map[string]struct {
		change func(*data, *sfnngp.Options)
		stage1 bool
	}{
		"a band's value":   {func(d *data, _ *sfnngp.Options) { d.LiDAR.Values[7]++ }, true},
		"a site":           {func(d *data, _ *sfnngp.Options) { d.LiDAR.Y[7]++ }, true},
		"a transform":      {func(d *data, _ *sfnngp.Options) { d.LiDAR.Transforms = []dataset.Transform{"log"} }, true},
		"the cells":        {func(d *data, _ *sfnngp.Options) { d.Footprint.Column[0] = 13 }, true},
		"the pixels":       {func(d *data, _ *sfnngp.Options) { d.LiDAR.Pixels.X = 15 }, true},
		"the seed":         {func(_ *data, o *sfnngp.Options) { o.Seed++ }, true},
		"a plot's value":   {func(d *data, _ *sfnngp.Options) { d.Plots.Values[0]++ }, false},
		"no plots":         {func(d *data, _ *sfnngp.Options) { d.Plots = nil }, false},
		"within":           {func(d *data, _ *sfnngp.Options) { d.Footprint.Within = 5 }, false},
		"the plots' own v": {func(_ *data, o *sfnngp.Options) { o.PlotFactors = 1 }, false},
	} {
		data, options := testData(), testOptions
		c.change(&data, &options)
		if f := Folder("").Storage(data, options, testPlan); f.Key == base.Key || (f.Dir != base.Dir) != c.stage1 {
			t.Errorf("%s: key %s and folder %s, against %s and %s", name, f.Key, f.Dir, base.Key, base.Dir)
		}
	}
}
