package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// asProgram makes the test binary act as sfmap, so that tests can signal, kill and submit the real command.
const asProgram = "SFMAP_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the program many times")
	}
}

// A workspace is a folder with a small simulated study: 360 sites with 4 bands, 40 plots, and a map of 6 tiles.
type workspace struct {
	t   testing.TB
	dir string
	env []string
}

const west, south = 500_000, 7_000_000

// stature and wetness are the simulated forest's hidden factor and its covariate, at metres from its corner.
func stature(x, y float64) float64 { return math.Sin(x/250) * math.Cos(y/200) }
func wetness(x, y float64) float64 { return math.Floor(x/100)/10 + math.Mod(math.Floor(y/100), 3) }
func biomass(x, y float64) float64 { return 100 + 40*stature(x, y) + 10*wetness(x, y) }

func newWorkspace(t *testing.T) *workspace {
	w := &workspace{t: t, dir: filepath.Join(t.TempDir(), "forêt d'essai $HOME 5%j")}
	check(t, os.Mkdir(w.dir, 0o777))
	rng := rand.New(rand.NewPCG(1, 2))
	sites, plots := "x,y,low,mid,high,top\n", "x,y,AGB,BA\n"
	for i := range 360 {
		x, y := float64(i%24*110+rng.IntN(50)+5), float64(i/24*90+rng.IntN(40)+5)
		cells := []string{fmt.Sprint(west + x), fmt.Sprint(south + y)}
		for band := range 4 {
			value := 10 + (float64(band)-1.2)*stature(x, y) + float64(band%2)*math.Cos(x/90) + 0.3*wetness(x, y)
			value += 0.5 * rng.NormFloat64()
			cells = append(cells, fmt.Sprintf("%.3f", value))
		}
		if i == 100 {
			cells[3] = "NA"
		}
		sites += strings.Join(cells, ",") + "\n"
		if i%9 == 4 {
			agb := biomass(x, y) + 3*rng.NormFloat64()
			plots += fmt.Sprintf("%s,%s,%.1f,%.1f\n", cells[0], cells[1], agb, agb/5+rng.NormFloat64())
		}
	}
	w.write("sites.csv", sites)
	w.write("plots.csv", plots)
	w.write("wetness.asc", asciiGrid(func(column, row int) float64 {
		return wetness(float64(100*column), float64(1300-100*row))
	}))
	w.write("sfmap.toml", `[lidar]
path = "sites.csv"
crs = "EPSG:32606"
[plots]
path = "plots.csv"
crs = "EPSG:32606"
variables = ["AGB", "BA"]
units = { AGB = "Mg/ha" }
[covariates]
rasters = ["wetness.asc"]
[model]
factors = 2
neighbors = 5
[mcmc]
chains = 3
until = "parameters"
warmup = 100
max_iterations = 1000
keep = 9
[map]
resolution = 10
`)
	return w
}

// newSparseWorkspace is for tests that map many times. Its mask keeps a sixth of the pixels, some in each of the tiles.
func newSparseWorkspace(t *testing.T) *workspace {
	w := newWorkspace(t)
	w.write("mask.asc", asciiGrid(func(column, row int) float64 {
		if (column+row)%6 == 1 {
			return 1
		}
		return 0
	}))
	w.write("sfmap.toml", w.read("sfmap.toml")+"mask = \"mask.asc\"\n")
	return w
}

// asciiGrid returns a raster of 100 m cells over the workspace's forest. Row 0 is the northern one.
func asciiGrid(value func(column, row int) float64) string {
	const columns, rows = 27, 14
	grid := fmt.Sprintf("ncols %d\nnrows %d\nxllcorner %d\nyllcorner %d\ncellsize 100\n", columns, rows, west, south)
	for row := range rows {
		for column := range columns {
			grid += fmt.Sprintf("%.1f ", value(column, row))
		}
		grid += "\n"
	}
	return grid
}

func (w *workspace) path(name string) string { return filepath.Join(w.dir, name) }

func (w *workspace) write(name, text string) {
	w.t.Helper()
	check(w.t, os.WriteFile(w.path(name), []byte(text), 0o666))
}

func (w *workspace) read(name string) string {
	w.t.Helper()
	data, err := os.ReadFile(w.path(name))
	check(w.t, err)
	return string(data)
}

// edit replaces text in a file, and keeps the file's date.
func (w *workspace) edit(name, old, replacement string) {
	w.t.Helper()
	info, err := os.Stat(w.path(name))
	check(w.t, err)
	text := w.read(name)
	if !strings.Contains(text, old) {
		w.t.Fatalf("%s has no %q", name, old)
	}
	w.write(name, strings.Replace(text, old, replacement, 1))
	check(w.t, os.Chtimes(w.path(name), time.Time{}, info.ModTime()))
}

func (w *workspace) glob(pattern string) []string {
	w.t.Helper()
	paths, err := filepath.Glob(w.path(pattern))
	check(w.t, err)
	for i := range paths {
		paths[i] = strings.TrimPrefix(paths[i], w.dir+"/")
	}
	return paths
}

// A process is a running sfmap.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
	ended          chan struct{}
}

// start runs a command line, split at spaces, in the workspace; under another program if one is given.
func (w *workspace) start(line string, under ...string) *process {
	w.t.Helper()
	program, err := os.Executable()
	check(w.t, err)
	args := slices.Concat(under, []string{program}, strings.Fields(line))
	p := &process{Cmd: exec.CommandContext(w.t.Context(), args[0], args[1:]...), ended: make(chan struct{})}
	p.Dir, p.Env = w.dir, slices.Concat(os.Environ(), w.env, []string{asProgram + "=1"})
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	check(w.t, p.Start())
	go func() {
		_ = p.Wait() // status tells how it ended
		close(p.ended)
	}()
	return p
}

// status waits for the process, and returns its exit status, which is -1 if it was killed.
func (p *process) status() int {
	<-p.ended
	return p.ProcessState.ExitCode()
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// expect waits for the process to end with the given status, and to have said all the phrases on standard error.
func (w *workspace) expect(p *process, status int, phrases ...string) *process {
	w.t.Helper()
	if p.status() != status {
		w.t.Fatalf("%v: status %d, want %d\n%s", p.Args[1:], p.status(), status, &p.stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(p.stderr.String(), phrase) {
			w.t.Errorf("%v did not say %q:\n%s", p.Args[1:], phrase, &p.stderr)
		}
	}
	return p
}

func (w *workspace) ok(line string, phrases ...string) *process {
	w.t.Helper()
	return w.expect(w.start(line), 0, phrases...)
}

func (w *workspace) fails(status int, line string, phrases ...string) *process {
	w.t.Helper()
	return w.expect(w.start(line), status, phrases...)
}

// await waits until a file matches the pattern, and reports whether that was before the process ended.
func (w *workspace) await(p *process, pattern string) bool {
	for ; len(w.glob(pattern)) == 0; time.Sleep(2 * time.Millisecond) {
		if p.hasEnded() {
			return false
		}
	}
	return true
}

// A summary is what the tests read of summary.json, under the keys that users' scripts rely on.
type summary struct {
	Kernel                                                 string
	Sites, Bands, Plots, Factors, Iterations, Kept, Pixels int
	Variables, Notices, Warnings                           []string
	Converged                                              bool
	Seconds                                                struct{ Stage1, Stage2, Blend, Map float64 }
	Maps                                                   []struct {
		Name, Kind, Units string
		Files             map[string]string
		Pixels            int
	}

	PlotsFlown       int     `json:"plots_with_lidar"`
	Draws            int     `json:"draws_per_chain"`
	MaxRHat          float64 `json:"max_rhat"`
	MinESSBulk       float64 `json:"min_ess_bulk"`
	FromStoredFields bool    `json:"stage2_from_stored_fields"`
}

func (w *workspace) summary(out string) (s summary) {
	w.t.Helper()
	s.MaxRHat, s.MinESSBulk = math.NaN(), math.NaN() // null leaves them so
	check(w.t, json.Unmarshal([]byte(w.read(out+"/summary.json")), &s))
	return s
}

// results returns the content of the maps and tables in an output folder.
func (w *workspace) results(out string) map[string]string {
	w.t.Helper()
	files := map[string]string{}
	for _, name := range slices.Concat(w.glob(out+"/maps/[^.]*"), w.glob(out+"/draws/[^.]*"), w.glob(out+"/*.csv")) {
		files[strings.TrimPrefix(name, out+"/")] = w.read(name)
	}
	return files
}

// same fails unless an output folder has these very maps and tables, and nothing half written.
func (w *workspace) same(out string, want map[string]string) {
	w.t.Helper()
	got := w.results(out)
	if names := slices.Sorted(maps.Keys(got)); len(names) == 0 || !slices.Equal(names, slices.Sorted(maps.Keys(want))) {
		w.t.Fatalf("%s has %v, want %v", out, names, slices.Sorted(maps.Keys(want)))
	}
	for name := range want {
		if got[name] != want[name] {
			w.t.Errorf("%s/%s differs", out, name)
		}
	}
	if left := w.glob(out + "/*/.sfmap-*"); len(left) > 0 {
		w.t.Errorf("left behind: %v", left)
	}
}

// columns reads a CSV file as its columns, by name.
func (w *workspace) columns(name string) map[string][]string {
	w.t.Helper()
	rows, err := csv.NewReader(strings.NewReader(w.read(name))).ReadAll()
	check(w.t, err)
	columns := map[string][]string{}
	for _, row := range rows[1:] {
		for i, cell := range row {
			columns[rows[0][i]] = append(columns[rows[0][i]], cell)
		}
	}
	return columns
}

func (w *workspace) numbers(cells []string) []float64 {
	w.t.Helper()
	values := make([]float64, len(cells))
	for i, cell := range cells {
		var err error
		values[i], err = strconv.ParseFloat(cell, 64)
		check(w.t, err)
	}
	return values
}

func (w *workspace) exists(name string) bool {
	_, err := os.Stat(w.path(name))
	return !errors.Is(err, os.ErrNotExist)
}
