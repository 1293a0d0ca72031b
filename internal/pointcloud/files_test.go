package pointcloud

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
)

func TestFoldersArchivesAndAddresses(t *testing.T) {
	points := forest(2000, 40, 40, flat)
	want, d := build(t, Defaults(), tile(t, points)), testkit.NewDir(t)
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	must(t, os.Mkdir(d.Path("tiles"), 0o700))
	for name, content := range map[string][]byte{
		"tiles/a.LAZ":   compressed(points[:900], lastest.Compression{Version: 2, ChunkSize: 500}),
		"tiles/b.las":   plain(points[900:]).Bytes(),
		"tiles/._b.las": []byte("macOS"), "tiles/read me.txt": []byte("text"),
	} {
		d.Write(name, string(content))
		w, err := archive.Create(name)
		must(t, err)
		_, err = w.Write(content)
		must(t, err)
	}
	must(t, archive.Close())
	zipped, web := d.Write("my tiles.zip", packed.String()), d.Serve(true)
	for _, arguments := range [][]string{
		{d.Path("tiles")}, {d.Path("tiles/[ab].*")}, {d.Path("*.zip")}, {web + "/tiles/a.LAZ", web + "/tiles/b.las"},
	} {
		build(t, Defaults(), Files(arguments)...).same(t, arguments[0], want)
	}
	testkit.Refused(t, RefuseAsLiDAR(zipped), "sfmap waveforms '"+zipped+"' --to waveforms.tif")
	testkit.Refused(t, RefuseAsLiDAR(d.Path("tiles")), "sfmap waveforms '"+d.Path("tiles")+"' --to")
	if err := RefuseAsLiDAR(d.Path("tiles/read me.txt"), d.Path("absent.tif")); err != nil {
		t.Error(err)
	}
}

func TestATableOfReturnsGivenAsLiDAR(t *testing.T) {
	for side, want := range map[int]bool{50: true, 5000: false} {
		text := "X,Y,Z,Intensity\n"
		for _, p := range forest(1500, side, side, flat) {
			text += fmt.Sprintf("%.1f,%.1f,%g,7\n", p.X, p.Y, p.Z)
		}
		path := textFile(t, text)
		caution := CautionAsLiDAR(path, []string{"Z", "Intensity"})
		if strings.Contains(caution, "sfmap waveforms") != want || CautionAsLiDAR(path, []string{"Z", "rh98"}) != "" {
			t.Errorf("over %d m: %q", side, caution)
		}
	}
}
