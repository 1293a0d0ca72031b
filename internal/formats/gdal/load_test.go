//go:build linux || windows

package gdal

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

// asLoader makes the test binary load GDAL and say what it got, since a process loads only once.
const asLoader = "SFMAP_TEST_AS_LOADER"

func TestMain(m *testing.M) {
	if os.Getenv(asLoader) == "" {
		os.Exit(m.Run())
	}
	err := Load()
	fmt.Printf("loaded [%s], release [%s], drivers [%s], PROJ [%s], error [%v]\n",
		Path(), Version(), os.Getenv("GDAL_DRIVER_PATH"), os.Getenv("PROJ_DATA"), err)
}

// A machine is a folder in which a test installs the libraries of testdata/build.sh.
type machine struct {
	testkit.Dir
	built   string
	program string
}

func newMachine(t *testing.T) machine {
	m := machine{Dir: testkit.NewDir(t), built: os.Getenv("SFMAP_TEST_LIBRARIES")}
	if m.built == "" {
		if runtime.GOOS == "windows" {
			t.Skip("SFMAP_TEST_LIBRARIES names no folder that testdata/build.sh has filled")
		}
		m.built = t.TempDir()
		script, err := filepath.Abs("testdata/build.sh")
		m.Must(err)
		m.Run("sh", script, m.built)
	}
	program, err := os.Executable()
	m.Must(err)
	m.program = m.copy(program, filepath.Join("program", filepath.Base(program)))
	return m
}

func (m machine) copy(from, name string) string {
	content, err := os.ReadFile(from)
	m.Must(err)
	m.Must(os.MkdirAll(filepath.Dir(m.Path(name)), 0o777))
	m.Must(os.WriteFile(m.Path(name), content, 0o777))
	return m.Path(name)
}

// install puts a library into a folder, named as the system names a GDAL of that number, and returns its path.
func (m machine) install(library, folder string, number int) string {
	name := fmt.Sprintf("libgdal.so.%d", number)
	if runtime.GOOS == "windows" {
		name = fmt.Sprintf("gdal%d.dll", number)
	}
	m.copy(filepath.Join(m.built, "helper.dll"), filepath.Join(folder, "helper.dll"))
	return m.copy(filepath.Join(m.built, library+".dll"), filepath.Join(folder, name))
}

// load returns what a new process says of its GDAL.
func (m machine) load(variables ...string) string {
	m.Helper()
	cmd := exec.CommandContext(m.Context(), m.program)
	cmd.Dir = m.Root
	cmd.Env = slices.Concat(os.Environ(), []string{
		asLoader + "=1", "TEST_VERSION=3120000", "SFMAP_GDAL=", "CONDA_PREFIX=", "QGIS_PREFIX_PATH=", "OSGEO4W_ROOT=",
		"GDAL_DRIVER_PATH=", "PROJ_DATA=", "PROJ_LIB=",
	}, variables)
	said, err := cmd.CombinedOutput()
	if err != nil {
		m.Fatalf("%v: %s", err, said)
	}
	return string(said)
}

func TestThePlacesAreTriedInOrder(t *testing.T) {
	m := newMachine(t)
	if here := m.install("whole", ".", 39); strings.Contains(m.load("CONDA_PREFIX=."), here) {
		t.Error("a library was loaded from the working folder")
	}
	type place struct{ variable, root, folder string }
	lastFirst := []place{
		{"LD_LIBRARY_PATH", "modules", ""}, {"QGIS_PREFIX_PATH", "qgis", "lib"}, {"CONDA_PREFIX", "conda", "lib"},
	}
	if runtime.GOOS == "windows" {
		lastFirst = []place{
			{"PATH", "tools", ""}, {"OSGEO4W_ROOT", "OSGeo4W", "bin"}, {"CONDA_PREFIX", "conda", `Library\bin`},
		}
	}
	var variables []string
	for _, p := range append(lastFirst, place{"UNREAD", "program", ""}, place{"SFMAP_GDAL", "森林", ""}) {
		m.install("whole", filepath.Join(p.root, p.folder), 9)
		newest := m.install("whole", filepath.Join(p.root, p.folder), 38)
		variables = append(variables, p.variable+"="+m.Path(p.root))
		testkit.Says(t, m.load(variables...), "loaded ["+newest+"], release [3120000]")
	}
}

func TestALibraryThatDoesNotServe(t *testing.T) {
	m := newMachine(t)
	whole, lacking := m.install("whole", "conda", 38), m.install("lacking", "program", 39)
	conda := "CONDA_PREFIX=" + m.Path("conda")
	testkit.Says(t, m.load(conda), "loaded ["+whole+"]")

	// One that the user names is never passed over.
	alone := m.install("whole", "alone", 38)
	m.Must(os.Remove(m.Path("alone/helper.dll")))
	for library, cause := range map[string]string{
		lacking:                              "lacks GDALClose",
		m.Path("conda/helper.dll"):           "it is not GDAL",
		m.Write("notes.dll", "some words\n"): "notes.dll: ",
		alone:                                alone + ": ",
		m.Path("absent"):                     "no GDAL to load. ",
	} {
		testkit.Says(t, m.load(conda, "SFMAP_GDAL="+library), "loaded []", cause, "or unset it")
	}
	testkit.Says(t, m.load("SFMAP_GDAL="+whole, "TEST_VERSION=3030300"), "loaded []", "too old")
	testkit.Says(t, m.load("SFMAP_GDAL="+whole, "TEST_VERSION=3040000"), "loaded ["+whole+"]")
}

func TestALibraryGetsItsOwnDriversAndData(t *testing.T) {
	m := newMachine(t)
	folder := libraryFolders[0]
	ours := "SFMAP_GDAL=" + m.install("whole", filepath.Join("ours", folder), 38)
	m.install("whole", filepath.Join("theirs", folder), 39)
	own := filepath.Dir(m.copy(m.Write("empty", ""), "ours/share/proj/proj.db"))
	testkit.Says(t,
		m.load(ours, "GDAL_DRIVER_PATH="+m.Path("theirs/lib/gdalplugins"), "PROJ_DATA="+m.Path("theirs/share/proj")),
		"drivers [], PROJ ["+own+"]")
	testkit.Says(t, m.load(ours, "PROJ_DATA="+m.Path("my grids")), "PROJ ["+m.Path("my grids")+"]")
}

func TestOnWindowsTheNewestQGISIsFound(t *testing.T) {
	if runtime.GOOS != "windows" {
		t.Skip("elsewhere QGIS has no usual place, and the system may have a GDAL")
	}
	m := newMachine(t)
	t.Setenv("ProgramFiles", m.Root)
	m.install("whole", `QGIS 3.8\bin`, 204)
	newest := m.install("whole", `QGIS 3.44.7\bin`, 312)
	if got := candidates(""); len(got) < 2 || got[0] != newest {
		t.Errorf("got %q", got)
	}
}
