package vector

import (
	"archive/zip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/testkit"
)

func onePoint(value float64) *Layer {
	return &Layer{
		CRS:      "EPSG:32606",
		Fields:   []Field{{"x", Real}, {"y", Real}, {"note", Text}, {"empty", Real}, {"v", Real}},
		Features: []Feature{{Values: []any{1, 2, "=<a> & b", nil, value}, Point: &[2]float64{1, 2}}},
	}
}

func valueIn(d testkit.Dir, name string) float64 {
	d.Helper()
	points, err := ReadPoints(d.Path(name), Options{Columns: []string{"v"}})
	d.Must(err)
	if len(points.X) != 1 {
		d.Fatalf("%s: got %d points", name, len(points.X))
	}
	return points.Columns["v"][0]
}

func TestALayerReplacesOnlyItsNamesake(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("plots.csv", "x,y,v\n5,6,7\n")
	for _, name := range []string{"forest.gpkg", "forest.xlsx", "forest.ods"} {
		d.Run("ogr2ogr " + name + " plots.csv")
		d.Must(os.Chmod(d.Path(name), 0o640))
		d.Must(os.Symlink(name, d.Path("link-"+name)))
		d.Must(Write(d.Path(name), onePoint(1)))
		d.Must(Write(d.Path("link-"+name+"|layername=a & b"), onePoint(2)))
		d.Must(Write(d.Path(name+"|layername=FOREST"), onePoint(3.25)))
		for layer, want := range map[string]float64{"plots": 7, "a & b": 2, "forest": 3.25} {
			if got := valueIn(d, name+"|layername="+layer); got != want {
				t.Errorf("%s, %s: got %g, want %g", name, layer, got, want)
			}
		}
		listing := d.Run("ogrinfo -al " + name)
		if info, _ := os.Stat(d.Path(name)); strings.Count(listing, "Layer name") != 3 || info.Mode().Perm() != 0o640 {
			t.Errorf("%s has the mode %v and holds:\n%s", name, info.Mode(), listing)
		}
		testkit.Says(t, listing, "= =<a> & b")
	}
}

func TestTheOtherPartsOfAWorkbookAreUntouched(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("plots.csv", "x,y,v\n5,6,7\n")
	d.Run("ogr2ogr book.xlsx plots.csv")
	sums := func() map[string]uint32 {
		book, err := zip.OpenReader(d.Path("book.xlsx"))
		d.Must(err)
		defer book.Close()
		sums := map[string]uint32{}
		for _, part := range book.File {
			sums[part.Name] = part.CRC32
		}
		return sums
	}
	before := sums()
	d.Must(Write(d.Path("book.xlsx"), onePoint(1)))
	after := sums()
	for _, part := range []string{"xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/sharedStrings.xml"} {
		if before[part] == 0 || after[part] != before[part] {
			t.Errorf("%s has changed", part)
		}
	}
}

func TestAFailedWriteLeavesTheFileAsItWas(t *testing.T) {
	d := testkit.NewDir(t)
	d.Run("gdal_create -outsize 2 2 -a_ullr 0 2 2 0 -a_srs EPSG:32606 dem.gpkg")
	d.Must(Write(d.Path("dem.gpkg|layername=plots"), onePoint(1)))
	d.Must(os.Mkdir(d.Path(".sfmap-partial-1"), 0o777))
	d.Write(".sfmap-partial-1/dem.gpkg", "left by a write that was killed")
	d.Write("cut.gpkg", d.Read("dem.gpkg")[:3000])
	d.Write("cut.xlsx", "PK\x03\x04 and no more")
	for _, name := range []string{"dem.gpkg", "cut.gpkg", "cut.xlsx"} { // a raster has the first one's name
		before := d.Read(name)
		if err := Write(d.Path(name), onePoint(2)); err == nil || d.Read(name) != before {
			t.Errorf("%s: was changed, or gave no error: %v", name, err)
		}
	}
	testkit.Says(t, d.Run("gdalinfo dem.gpkg"), "Size is 2, 2")
	if left, _ := filepath.Glob(d.Path(".*")); len(left) > 0 {
		t.Errorf("%v are left", left)
	}
}

func TestAGeoPackageThatIsOpenElsewhereKeepsItsLatestEdits(t *testing.T) {
	d := testkit.NewDir(t)
	d.Must(Write(d.Path("forest.gpkg|layername=plots"), onePoint(1)))
	editor, err := gdal.Open(d.Path("forest.gpkg"), gdal.Vector|gdal.Update)
	d.Must(err)
	_, err = editor.Query("PRAGMA journal_mode=WAL")
	d.Must(err)
	_, _ = editor.Query("UPDATE plots SET v = 9") // selects nothing
	d.Must(Write(d.Path("forest.gpkg"), onePoint(2)))
	d.Must(editor.Close())
	plots, added := valueIn(d, "forest.gpkg|layername=plots"), valueIn(d, "forest.gpkg|layername=forest")
	if plots != 9 || added != 2 {
		t.Errorf("got %g and %g", plots, added)
	}
}

func TestWritersOfOneFileTakeTurns(t *testing.T) {
	d := testkit.NewDir(t)
	var writers sync.WaitGroup
	for i := range 3 {
		writers.Go(func() {
			if err := Write(d.Path(fmt.Sprint("all.gpkg|layername=l", i)), onePoint(float64(i))); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	testkit.Says(t, d.Run("ogrinfo all.gpkg"), "l0", "l1", "l2")
}

func TestFeaturesWithoutAGeometryKeepTheirPlaceInEveryFormat(t *testing.T) {
	d := testkit.NewDir(t)
	triangle := []Polygon{{{X: []float64{5, 5, 9, 5}, Y: []float64{5, 9, 5, 5}}}}
	middles := map[string]Feature{"POLYGON (": {Polygons: triangle}, "POINT (": {Point: &[2]float64{5, 5}}, "": {}}
	for geometry, middle := range middles {
		middle.Values = []any{"second", 2}
		layer := &Layer{CRS: "EPSG:32606", Fields: []Field{{"name", Text}, {"n", Integer}}}
		layer.Features = []Feature{{Values: []any{"first", 1}}, middle, {Values: []any{"third", 3}}}
		for extension, format := range formats {
			if extension == ".txt" || extension == ".json" {
				continue
			}
			name := fmt.Sprint("z", len(geometry), extension)
			d.Must(Write(d.Path(name), layer))
			listing := d.Run("ogrinfo -al -q " + name)
			first, second := strings.Index(listing, "first"), strings.Index(listing, "second")
			third := strings.Index(listing, "third")
			shapes := strings.Count(listing, "POLYGON (") + strings.Count(listing, "POINT (")
			if first < 0 || second < first || third < second {
				t.Errorf("%s: features are lost or out of order:\n%s", name, listing)
			} else if format.spatial && (shapes != min(1, len(geometry)) || !strings.Contains(listing[second:third], geometry)) {
				t.Errorf("%s: only the second feature may have a geometry:\n%s", name, listing)
			}
		}
	}
}
