package host

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"sfmap/internal/testkit"
)

func entries(d testkit.Dir) int {
	list, err := os.ReadDir(d.Root)
	d.Must(err)
	return len(list)
}

func TestFailedWriteKeepsTheOldFileAndLeavesNothing(t *testing.T) {
	d := testkit.NewDir(t)
	path, full := d.Write("a.csv", "old"), errors.New("disk full")
	err := WriteFile(path, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<20))
		if got := d.Read("a.csv"); got != "old" {
			t.Errorf("the file changed before it was complete: %d bytes", len(got))
		}
		return full
	})
	if !errors.Is(err, full) || d.Read("a.csv") != "old" || entries(d) != 1 {
		t.Errorf("error %v, content %q, %d entries", err, d.Read("a.csv"), entries(d))
	}
	d.Must(WriteBytes(path, []byte("new")))
	if d.Read("a.csv") != "new" || entries(d) != 1 {
		t.Errorf("content %q, %d entries", d.Read("a.csv"), entries(d))
	}
}

func TestCreateMovesSidecarsToo(t *testing.T) {
	d := testkit.NewDir(t)
	d.Must(CreateFile(d.Path("new/a.shp"), func(temp string) error {
		sidecar := filepath.Join(filepath.Dir(temp), "a.dbf")
		return errors.Join(os.WriteFile(temp, []byte("shapes"), 0o666), os.WriteFile(sidecar, []byte("fields"), 0o666))
	}))
	if got := d.Read("new/a.shp") + d.Read("new/a.dbf"); got != "shapesfields" {
		t.Errorf("got %q", got)
	}
}

func TestSweepRemovesOnlyLeftovers(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("kept.tif", "map")
	d.Must(os.Mkdir(d.Path(scratchPrefix+"1"), 0o777))
	d.Write(scratchPrefix+"1/half.tif", "m")
	d.Must(Sweep(d.Root))
	d.Must(Sweep(d.Path("absent")))
	if entries(d) != 1 || d.Read("kept.tif") != "map" {
		t.Errorf("%d entries are left", entries(d))
	}
}
