package pointcloud

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"sfmap/internal/host/message"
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
		paths, err := Files(arguments, message.Discard)
		must(t, err)
		build(t, Defaults(), paths...).same(t, arguments[0], want)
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

func TestNothingInAFolderIsPassedOverInSilence(t *testing.T) {
	d := testkit.NewDir(t)
	for _, folder := range []string{"all/east/old", "all/west", "all/docs"} {
		must(t, os.MkdirAll(d.Path(folder), 0o700))
	}
	for _, name := range []string{"east/a.las", "east/old/a.las", "west/b.laz", "west/c.zlas", "docs/notes.txt"} {
		d.Write("all/"+name, "LASF")
	}
	must(t, os.Symlink(d.Path("all"), d.Path("all/west/up")))
	rep := &listener{Reporter: message.Discard}
	paths, err := Files([]string{d.Path("all")}, rep)
	if want := []string{d.Path("all/east/a.las"), d.Path("all/west/b.laz")}; err != nil || !slices.Equal(paths, want) {
		t.Errorf("got %q, %v", paths, err)
	}
	testkit.Says(t, rep.heard, d.Path("all/east/old")+" are not read", "c.zlas")
}

const virtualCloud = `{"type": "FeatureCollection", "features": [
 {"assets": {"data": {"href": "./my tiles/a.las"}, "overview": {"href": "thin.laz", "roles": ["overview"]}}},
 {"assets": {"a": {"href": "thin.laz", "roles": ["overview"]}, "points": {"href": "my tiles\\b.las", "roles": ["data"]}}}]}`

func TestAVirtualPointCloudStandsForItsTiles(t *testing.T) {
	points := forest(2000, 40, 40, flat)
	want, d := build(t, Defaults(), tile(t, points)), testkit.NewDir(t)
	list := d.Write("survey.vpc", "\uFEFF"+virtualCloud)
	_, err := Files([]string{list}, message.Discard)
	testkit.Refused(t, err, "survey.vpc: lists a tile", "a.las")
	testkit.Refused(t, RefuseAsLiDAR(list), "sfmap waveforms")

	must(t, os.Mkdir(d.Path("my tiles"), 0o700))
	d.Write("my tiles/a.las", string(plain(points[:900]).Bytes()))
	d.Write("my tiles/b.las", string(plain(points[900:]).Bytes()))
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	must(t, archive.AddFS(fstest.MapFS{"survey.vpc": {Data: []byte(virtualCloud)}}))
	must(t, archive.Close())
	for _, path := range []string{list, d.Write("survey.vpz", packed.String()), d.Serve(true) + "/survey.vpc"} {
		paths, err := Files([]string{path}, message.Discard)
		must(t, err)
		build(t, Defaults(), paths...).same(t, path, want)
	}
}

func FuzzVirtualPointCloud(f *testing.F) {
	f.Add(virtualCloud)
	f.Fuzz(func(t *testing.T, text string) {
		links, err := parseVirtual(text)
		if err == nil && len(links) == 0 {
			t.Error("a list without tiles passes")
		}
		for _, link := range links {
			if resolveLink("data/survey.vpc", link) == "" {
				t.Errorf("%q leads nowhere", link)
			}
		}
	})
}
