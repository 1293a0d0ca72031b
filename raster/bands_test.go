package raster

import (
	"archive/zip"
	"fmt"
	"image"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

// contents returns all the values of a raster, band after band.
func contents(d testkit.Dir, path string) string {
	d.Helper()
	f, err := Open(path)
	d.Must(err)
	defer f.Close()
	values, err := f.ReadBands(f.Grid.All(), nil, nil)
	d.Must(err)
	return fmt.Sprint(values)
}

const smallValues = "[1 2 3 4 NaN 6]"

func withSmallGrid(t *testing.T) testkit.Dir {
	t.Parallel()
	d := testkit.NewDir(t)
	d.Write("a.asc", smallGrid)
	d.Run("gdal_translate -a_srs EPSG:32606 a.asc a.tif")
	return d
}

func TestAlphaOfAnyTypeMasks(t *testing.T) {
	d := withSmallGrid(t)
	for i, options := range []string{"-ot Float32", "-ot Int16", "-ot UInt16", "-ot Byte -dstnodata 99 -wo INIT_DEST=0"} {
		name := fmt.Sprint(i, ".tif")
		d.Run("gdalwarp -dstalpha " + options + " a.tif " + name)
		if got := contents(d, d.Path(name)); got != smallValues {
			t.Errorf("%s: got %s", options, got)
		}
	}
}

func TestARealBandThatIsTaggedAlphaIsKept(t *testing.T) {
	d := withSmallGrid(t)
	d.Run("gdal_translate -ot Byte -a_nodata none -b 1 -b 1 -b 1 -b 1 -scale_4 1 2 0 50 " +
		"-colorinterp red,green,blue,alpha a.tif 4.tif")
	got := contents(d, d.Path("4.tif"))
	if !strings.HasPrefix(got, "[1 2 3 4 0 6") || !strings.HasSuffix(got, " 0 50 100 150 0 250]") {
		t.Errorf("got %s", got)
	}
}

func TestSignedBytes(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("a.asc", strings.Replace(smallGrid, "NODATA_value -1\n1 2 3\n4 -1 6", "0 1 127\n128 129 255", 1))
	for _, noData := range []string{"-128", "128"} {
		band := `<Metadata domain="IMAGE_STRUCTURE"><MDI key="PIXELTYPE">SIGNEDBYTE</MDI></Metadata><Scale>2</Scale>`
		text := strings.NewReplacer("Float32", "Byte", ">-1<", ">"+noData+"<").Replace(vrt("0, 1, 0, 0, 0, -1", band))
		if got := contents(d, d.Write("signed.vrt", text)); got != "[0 2 254 NaN -254 -2]" {
			t.Errorf("no-data %s: got %s", noData, got)
		}
	}
	d.Run("gdal_translate -ot Byte -co PIXELTYPE=SIGNEDBYTE a.asc signed.tif")
	d.Run("gdalbuildvrt built.vrt signed.tif")
	file, built := contents(d, d.Path("signed.tif")), contents(d, d.Path("built.vrt"))
	if built != file || !strings.Contains(file, "-") {
		t.Errorf("the file has %s, and a VRT of it %s", file, built)
	}
}

func TestAVRTsMissingSourceIsNotTakenForEmpty(t *testing.T) {
	d := testkit.NewDir(t)
	d.Run("gdal_create -outsize 256 256 -burn 1 -a_nodata 0 -a_ullr 0 256 256 0 west.tif")
	d.Run("gdal_create -outsize 256 256 -burn 2 -a_nodata 0 -a_ullr 512 256 768 0 east.tif")
	d.Run("gdalbuildvrt all.vrt west.tif east.tif")
	d.Must(os.Remove(d.Path("east.tif")))
	f, err := Open(d.Path("all.vrt"))
	d.Must(err)
	defer f.Close()
	west, gap, east := image.Rect(0, 0, 9, 9), image.Rect(300, 0, 400, 256), image.Rect(512, 0, 640, 128)
	if f.Unwritten(west) || !f.Unwritten(gap) || f.Unwritten(east) {
		t.Errorf("unwritten: west %v, gap %v, east %v", f.Unwritten(west), f.Unwritten(gap), f.Unwritten(east))
	}
	_, err = f.ReadBands(west, nil, nil)
	d.Must(err)   // a study that needs only the west is not held up
	for range 2 { // GDAL itself names the source only once
		_, err = f.ReadBands(east, nil, nil)
		testkit.Refused(t, err, "all.vrt", "east.tif")
	}
}

func pack(d testkit.Dir, name string, members ...string) string {
	file, err := os.Create(d.Path(name))
	d.Must(err)
	archive := zip.NewWriter(file)
	for _, member := range members {
		w, err := archive.Create(member)
		d.Must(err)
		_, err = w.Write([]byte(d.Read(filepath.Base(member))))
		d.Must(err)
	}
	d.Must(archive.Close())
	d.Must(file.Close())
	return d.Path(name)
}

func TestArchivesAndAddresses(t *testing.T) {
	d := withSmallGrid(t)
	d.Write("readme.txt", "heights")
	d.Run("gdalbuildvrt a.vrt a.tif")
	d.Run("gzip -k a.tif")
	d.Run("tar czf a.tgz a.tif readme.txt")
	one, two := pack(d, "one.zip", "data/a.tif", "readme.txt"), pack(d, "two.zip", "x/a.tif", "y/a.tif")
	web := d.Serve(true)
	paths := []string{
		one, "/vsizip/" + one, two + "/y/a.tif", pack(d, "vrt.zip", "a.vrt", "a.tif"), d.Path("a.tif.gz"), d.Path("a.tgz"),
		web + "/a.tif", web + "/a.tif?sig=1", "/vsicurl/" + web + "/a.vrt", web + "/one.zip", d.Serve(false) + "/a.tif",
	}
	unpacked := Unpack(append(paths, two))
	for _, path := range unpacked {
		if got := contents(d, path); got != smallValues || !IsRaster(path) {
			t.Errorf("%s: got %s", path, got)
		}
	}
	if len(unpacked) != len(paths)+2 || Files(one)[0] != one {
		t.Errorf("unpacked %q; the files behind one are %q", unpacked, Files(one))
	}
	for glob, want := range map[string]int{"/*/a.tif": 2, "/y/*": 1} {
		if got := Unpack([]string{two + glob}); len(got) != want || contents(d, got[want-1]) != smallValues {
			t.Errorf("%s matches %q", glob, got)
		}
	}
	for cause, path := range map[string]string{
		"two.zip/x/a.tif": two, "holds no raster": pack(d, "none.zip", "readme.txt"), "404": web + "/b.tif",
	} {
		_, err := Open(path)
		testkit.Refused(t, err, path, cause)
	}
}

func TestClassesAndRamps(t *testing.T) {
	d := withSmallGrid(t)
	palette := func(n, step int) (text string) {
		for i := range n {
			text += fmt.Sprintf(`<Entry c1="%d" c2="90" c3="0" c4="255"/>`, i*step%256)
		}
		return "<ColorTable>" + text + "</ColorTable>"
	}
	const flags = `<MDI key="flag_values">{10,50}</MDI><MDI key="flag_meanings">crops forest</MDI>`
	for band, want := range map[string]string{
		"": "false map[]", palette(7, 97): "true map[]", palette(101, 2): "false map[]",
		"<CategoryNames><Category/><Category>pine</Category></CategoryNames>": "false map[1:pine]",
		`<GDALRasterAttributeTable><FieldDefn index="0"><Name>Value</Name><Type>0</Type><Usage>0</Usage></FieldDefn>` +
			`<FieldDefn index="1"><Name>Cover</Name><Type>2</Type><Usage>0</Usage></FieldDefn>` +
			`<Row index="0"><F>6</F><F>bog</F></Row></GDALRasterAttributeTable>`: "false map[6:bog]",
		`<Metadata>` + flags + `</Metadata>`:                               "false map[10:crops 50:forest]",
		`<Metadata>` + flags + `<MDI key="units">percent</MDI></Metadata>`: "false map[]",
	} {
		f, err := Open(d.Write("classes.vrt", vrt("0, 1, 0, 0, 0, -1", band)))
		d.Must(err)
		if got := fmt.Sprint(f.HasClassColours(0), f.ClassNames(0)); got != want {
			t.Errorf("%.60s: got %s, want %s", band, got, want)
		}
		f.Close()
	}
}

func TestArcGISsTableNamesClasses(t *testing.T) {
	d := withSmallGrid(t)
	for rows, want := range map[string]string{
		"Value,Count,Cover\n1,4,pine\n6,2,bog\n": "map[1:pine 6:bog]",
		"Value,Count\n1,4\n6,2\n":                "map[]",
	} {
		d.Write("table.csv", rows)
		d.Run("ogr2ogr -overwrite -oo AUTODETECT_TYPE=YES a.tif.vat.dbf table.csv")
		f, err := Open(d.Path("a.tif"))
		d.Must(err)
		if got := fmt.Sprint(f.ClassNames(0)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		f.Close()
		d.Must(os.Remove(d.Path("a.tif.vat.dbf")))
	}
}

// GDAL and PROJ read their environment once, so each case runs this test again in a process of its own.
func TestABrokenInstallationIsExplained(t *testing.T) {
	if path := os.Getenv("SFMAP_TEST_OPEN"); path != "" {
		_, err := Open(path)
		fmt.Println(err)
		return
	}
	d := withSmallGrid(t)
	d.Must(os.Mkdir(d.Path("other"), 0o777))
	d.Run("gdal_translate -ot Byte -of GPKG a.tif other/proj.db") // a database, but not this PROJ's
	d.Run("gdal_translate -co FORMAT=NC4 a.tif shots.nc")         // an HDF5 file, which the netCDF driver must not be left to try
	d.Must(os.Rename(d.Path("shots.nc"), d.Path("shots.h5")))
	for _, c := range []struct{ file, variable, value, want string }{
		{"a.tif", "PROJ_DATA", d.Root, "PROJ_DATA is set to " + d.Root},
		{"a.tif", "PROJ_DATA", d.Path("other"), "does not match this PROJ"},
		{"shots.h5", "GDAL_SKIP", "HDF5 HDF5Image", "has no HDF5 driver"},
	} {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), "SFMAP_TEST_OPEN="+d.Path(c.file), c.variable+"="+c.value)
		if c.variable == "PROJ_DATA" {
			cmd.Env = append(cmd.Env, "PROJ_LIB="+c.value) // its name before PROJ 9.1
		}
		out, err := cmd.CombinedOutput()
		d.Must(err)
		testkit.Says(t, string(out), c.want)
	}
}
