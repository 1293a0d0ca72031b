package host

import (
	"os"
	"testing"
	"time"

	"golang.org/x/sys/windows"

	"sfmap/internal/testkit"
)

func TestAFileThatAnotherProgramHolds(t *testing.T) {
	d := testkit.NewDir(t)
	path := d.Write("map.tif", "old")
	held, err := os.Open(path) // as GDAL and Excel do, it forbids renaming and deleting
	d.Must(err)
	err = WriteBytes(path, []byte("new"))
	if err == nil || d.Read("map.tif") != "old" || entries(d) != 1 {
		t.Fatalf("got %v, and the file holds %q", err, d.Read("map.tif"))
	}
	testkit.Says(t, err.Error(), "map.tif is open in another program")

	defer func() { AskToClose = nil }()
	AskToClose = func(asked string) time.Duration {
		if asked == path {
			time.AfterFunc(100*time.Millisecond, func() { _ = held.Close() })
		}
		return time.Minute
	}
	d.Must(WriteBytes(path, []byte("new")))
	if d.Read("map.tif") != "new" || entries(d) != 1 {
		t.Errorf("the file holds %q, among %d", d.Read("map.tif"), entries(d))
	}
}

func TestAFileWhoseHolderAllowsRenamingIsReplacedAtOnce(t *testing.T) {
	d := testkit.NewDir(t)
	name, err := windows.UTF16PtrFromString(d.Write("map.tif", "old"))
	d.Must(err)
	held, err := windows.CreateFile(name, windows.GENERIC_READ, windows.FILE_SHARE_READ|windows.FILE_SHARE_DELETE, nil,
		windows.OPEN_EXISTING, 0, 0)
	d.Must(err)
	defer func() { d.Must(windows.CloseHandle(held)) }()
	d.Must(WriteBytes(d.Path("map.tif"), []byte("new")))
	if d.Read("map.tif") != "new" {
		t.Errorf("the file holds %q", d.Read("map.tif"))
	}
}

func TestNamesThatWindowsForbids(t *testing.T) {
	d := testkit.NewDir(t)
	for name, cause := range map[string]string{
		"nul.csv": "for a device", `AUX\a.tif`: "for a device", "com1": "for a device",
		"a:b.csv": "allows no :", "a?.tif": "allows no ?",
	} {
		testkit.Refused(t, CheckOutput(d.Root+`\`+name), cause)
		testkit.Refused(t, WriteBytes(d.Root+`\`+name, nil), cause)
	}
	for _, name := range []string{"con_median.tif", "null.csv", "a.aux", "森林.tif"} {
		d.Must(WriteBytes(d.Path(name), nil))
	}
}

func TestAFullDiskIsKnown(t *testing.T) {
	if !IsFullDisk(&os.PathError{Op: "write", Err: windows.ERROR_DISK_FULL}) || IsFullDisk(windows.ERROR_ACCESS_DENIED) {
		t.Error("it is not")
	}
}
