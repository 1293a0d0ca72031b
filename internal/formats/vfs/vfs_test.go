package vfs

import (
	"archive/zip"
	"bytes"
	"io"
	"math/rand/v2"
	"testing"

	"sfmap/internal/host"
	"sfmap/internal/testkit"
)

func TestEveryWayToNameAFile(t *testing.T) {
	d := testkit.NewDir(t)
	content := make([]byte, 700_000) // many of GDAL's requests
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	d.Write("a.csv", string(content))
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range []string{"in/a.csv", "__MACOSX/in/._a.csv"} {
		w, err := archive.Create(name)
		d.Must(err)
		_, err = w.Write(content)
		d.Must(err)
	}
	d.Must(archive.Close())
	zipped := d.Write("all.zip", packed.String())
	d.Run("tar czf all.tar.gz a.csv")
	web, simple := d.Serve(true), d.Serve(false)
	paths := []string{
		d.Path("a.csv"), zipped + "/in/a.csv", "/vsizip/" + zipped + "/in/a.csv", "/vsizip/{" + zipped + "}/in/a.csv",
		d.Path("all.tar.gz/a.csv"), web + "/a.csv", web + "/a.csv?sig=x.y/z", "/vsicurl/" + web + "/a.csv", simple + "/a.csv",
		web + "/all.zip/in/a.csv", "/vsizip//vsicurl/" + web + "/all.zip/in/a.csv", simple + "/all.zip/in/a.csv",
	}
	for _, whole := range []string{zipped, "/vsizip/" + zipped, d.Path("all.tar.gz"), web + "/all.zip?sig=1"} {
		members := Members(whole)
		if paths = append(paths, members...); !IsArchive(whole) || len(members) != 1 {
			t.Errorf("%s holds %q", whole, members)
		}
	}
	for _, path := range paths {
		f, err := Open(path)
		if err != nil {
			t.Error(err)
			continue
		}
		got, err := io.ReadAll(f)
		d.Must(f.Close())
		if name := host.Stem(path) + host.Extension(path); err != nil || !bytes.Equal(got, content) || name != "a.csv" {
			t.Errorf("%s: read %d bytes of %s, with error %v", path, len(got), name, err)
		}
		if file := host.OnDisk(path); !host.IsRemote(path) && host.CheckInput(file) != nil {
			t.Errorf("%s is said to lie in %s", path, file)
		}
	}
	testkit.Refused(t, Check(web+"/b.csv"), "b.csv: cannot be fetched", "404")
	testkit.Refused(t, Check(zipped+"/b.csv"), "no such file in the archive", "in/a.csv")
	testkit.Refused(t, Check(d.Write("cut.zip", packed.String()[:999])+"/in/a.csv"), "cut.zip: is damaged")
}

// Only the text is tested: nothing is opened.
func TestBucketsAreTranslated(t *testing.T) {
	got := translate("s3://bucket/a.tif") + " " + translate("GS://bucket/a.tif")
	if got != "/vsis3/bucket/a.tif /vsigs/bucket/a.tif" {
		t.Error(got)
	}
}
