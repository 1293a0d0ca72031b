package host

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

func folderWith(t *testing.T, names string) testkit.Dir {
	d := testkit.NewDir(t)
	for name := range strings.FieldsSeq(names) {
		d.Write(name, "old")
	}
	return d
}

func TestStaleSidecarsGoAndOtherFilesStay(t *testing.T) {
	for _, c := range []struct{ written, before, after string }{
		{"a.tif", "a.tif a.tif.aux.xml a.tif.ovr a.tif.msk a.tfw a.aux a.qml b.tif.ovr", "a.qml a.tif b.tif.ovr"},
		{"a.tif", "a.tif.aux.xml a.img a.aux", "a.aux a.img a.tif"},
		{"a.shp", "a.shp a.PRJ a.qix a.sbn a.shp.xml a.csv", "a.csv a.shp"},
		{"a.csv", "a.csv a.csvt a.prj", "a.csv"},
		{"a.csv", "a.csv a.shp a.prj", "a.csv a.prj a.shp"},
		{"a.csv", "a.prj", "a.csv a.prj"},
		{"a.gpkg", "a.gpkg-wal a.gpkg-shm", "a.gpkg"},
	} {
		d := folderWith(t, c.before)
		if CreateFile(d.Path(c.written), func(string) error { return os.ErrInvalid }) == nil {
			t.Fatal("a failure was not reported")
		}
		if entries, _ := os.ReadDir(d.Root); len(entries) != len(strings.Fields(c.before)) {
			t.Errorf("a failed write left %v of %s", entries, c.before)
		}
		d.Must(WriteBytes(d.Path(c.written), []byte("new")))
		left, _ := filepath.Glob(d.Path("*"))
		if got := strings.ReplaceAll(strings.Join(left, " "), d.Root+string(filepath.Separator), ""); got != c.after {
			t.Errorf("%s among %s: got %s, want %s", c.written, c.before, got, c.after)
		}
	}
}

func TestNoOutputReplacesAnInput(t *testing.T) {
	d := folderWith(t, "plots.csv plots.prj stands.shp stands.dbf stands.prj stands.csv")
	d.Must(os.Link(d.Path("plots.csv"), d.Path("link.csv")))
	for _, c := range [][3]string{
		{"plots.csv", "link.csv", "is an input too"},
		{"plots.shp", "plots.csv", "plots.prj"},
		{"stands.shp", "stands.dbf", "stands.dbf"},
		{"stands.shp", "stands.shp|layername=stands", "is an input too"},
		{"", "plots.csv", "is a folder"},
	} {
		testkit.Refused(t, CheckOutput(d.Path(c[0]), d.Path(c[1])), c[2])
	}
	d.Must(CheckOutput(d.Path("stands.csv"), d.Path("stands.shp"), ""))
}

func TestAmendFileYieldsToAnotherWriter(t *testing.T) {
	d := folderWith(t, "a.gpkg")
	err := AmendFile(d.Path("a.gpkg"), func(string) error { d.Write("a.gpkg", "edited elsewhere"); return nil })
	if err == nil || d.Read("a.gpkg") != "edited elsewhere" {
		t.Errorf("got %v, and the file holds %q", err, d.Read("a.gpkg"))
	}
}
