package host

import (
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"sfmap/internal/testkit"
)

func TestTheSystemKnowsItsResources(t *testing.T) {
	if free := FreeDisk(filepath.Join(t.TempDir(), "a", "b")); free <= 0 || free > 1e18 {
		t.Errorf("%v bytes are free in a folder yet to be made", free)
	}
	if memory := Memory(); memory < 1e8 || memory > 1e15 {
		t.Errorf("%v bytes of memory", memory)
	}
	began := time.Now()
	for before := ProcessorSeconds(); ProcessorSeconds() < before+0.02; {
		if time.Since(began) > time.Minute {
			t.Fatal("processor time stands still")
		}
	}
	if used := ProcessorSeconds(); used > 600 {
		t.Errorf("%v s of processor time", used)
	}
}

func TestAMappedFileIsPrivateAndOutlivesItsReplacement(t *testing.T) {
	d := testkit.NewDir(t)
	f, err := os.Open(d.Write("a", "old"))
	d.Must(err)
	memory, err := MapFile(f, 3)
	d.Must(err)
	defer UnmapFile(memory)
	d.Must(f.Close())
	memory[0] = 'O'
	if d.Read("a") != "old" {
		t.Errorf("the change reached the file: %q", d.Read("a"))
	}
	d.Must(WriteBytes(d.Path("a"), []byte("new")))
	if string(memory) != "Old" || d.Read("a") != "new" {
		t.Errorf("the memory holds %q, and the file %q", memory, d.Read("a"))
	}
}

func TestOnlyOneHasTheTurn(t *testing.T) {
	d := testkit.NewDir(t)
	var writers sync.WaitGroup
	var inside atomic.Int32
	for range 4 {
		writers.Go(func() {
			defer TakeTurn(d.Root)()
			if inside.Add(1) > 1 {
				t.Error("two have the turn")
			}
			time.Sleep(10 * time.Millisecond)
			inside.Add(-1)
		})
	}
	writers.Wait()
	TakeTurn(d.Path("absent"))()
	if entries(d) != 0 {
		t.Errorf("%d files are left", entries(d))
	}
}

func TestTheFileBehindAPath(t *testing.T) {
	d := testkit.NewDir(t)
	scene := d.Write("scene.zip", "PK")
	for path, want := range map[string]string{
		`NETCDF:"C:\data\cube.nc":height`:   `C:\data\cube.nc`,
		`GPKG:D:/data/dem.gpkg:dem`:         `D:/data/dem.gpkg`,
		`HDF5:"cube.h5"://group/height`:     `cube.h5`,
		`/vsizip/C:\data\scene.zip\red.tif`: `C:\data\scene.zip`,
		filepath.Join(scene, "a", "b.tif"):  scene,
	} {
		if got := OnDisk(path); got != want {
			t.Errorf("%s: got %s", path, got)
		}
	}
	if _, member := SplitArchive(filepath.Join(scene, "a", "b.tif")); member != "a/b.tif" {
		t.Errorf("the member is %s", member)
	}
}
