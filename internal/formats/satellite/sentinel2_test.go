package satellite

import (
	"archive/zip"
	"bytes"
	"fmt"
	"image"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/raster"
)

// A forest's counts in the six bands without the offset, and its brightness, which is worked out by hand.
var forestCounts = [bandCount]float32{300, 500, 400, 3000, 1500, 700}

const forestBrightness = 0.308806

// msiBrightness is the brightness of a reflectance of 1 in every band.
const msiBrightness = 2.2301

const (
	safeName   = "S2B_MSIL2A_20220413T150759_N0400_R025_T33XWJ_20220414T082126.SAFE"
	safeLayout = "GRANULE/L2A_T33XWJ/IMG_DATA/R{m}m/T33XWJ_20220413T150759_{band}_{m}m.tif"
)

func sentinel2Grid(metres, side int) raster.Grid {
	return raster.NorthUp("EPSG:32633", 499980, 8900040, float64(metres), side*20/metres, side*20/metres)
}

// writeSentinel2 makes a scene of one class, 12 cells a side, whose counts are a forest's plus lift.
func writeSentinel2(d testkit.Dir, layout string, lift, class float32) {
	for i, band := range sentinel2Bands {
		metres, value := 20, class
		if i < 4 {
			metres = 10
		}
		if i < bandCount {
			value = forestCounts[i] + lift
		}
		name := strings.NewReplacer("{band}", band, "{m}", fmt.Sprint(metres)).Replace(layout)
		writeBand(d, name, sentinel2Grid(metres, 12), value)
	}
}

func productXML(baseline string, offsets bool) string {
	text := `<?xml version="1.0"?><n1:Level-2A_User_Product xmlns:n1="urn:x"><PROCESSING_BASELINE>` + baseline +
		`</PROCESSING_BASELINE><BOA_QUANTIFICATION_VALUE unit="none">10000</BOA_QUANTIFICATION_VALUE>`
	for id := 0; offsets && id < 13; id++ {
		text += fmt.Sprintf(`<BOA_ADD_OFFSET band_id="%d">-1000</BOA_ADD_OFFSET>`, id)
	}
	return text + "</n1:Level-2A_User_Product>"
}

func stacItem(id, baseline, more string) string {
	return fmt.Sprintf(`{"id": %q, "properties": {"s2:processing_baseline": %q%s}}`, id, baseline, more)
}

func TestOffsetIsTakenOutExactlyOnce(t *testing.T) {
	const (
		older, c1     = "S2B_33XWJ_20220413_0_L2A", "S2B_T33XWJ_20200413T150759_L2A"
		flat          = "/{band}.tif"
		applied       = `, "earthsearch:boa_offset_applied": true`
		notApplied    = `, "earthsearch:boa_offset_applied": false`
		forest, sand  = 4, 5
		planetaryItem = "S2B_MSIL2A_20220413T150759_R025_T33XWJ_20220414T082126"
	)
	for name, c := range map[string]struct {
		layout, file, metadata string
		lift, class, offset    float32
		warning                string
	}{
		"SAFE":               {safeName + "/" + safeLayout, "MTD_MSIL2A.xml", productXML("04.00", true), 1000, forest, 1000, ""},
		"SAFE, old baseline": {"old/" + safeLayout, "MTD_MSIL2A.xml", productXML("02.14", false), 1000, forest, 0, ""},
		"Sen2Cor":            {"own/" + safeLayout, "MTD_MSIL2A.xml", productXML("99.99", false), 0, forest, 0, ""},
		"Sen2Cor, offsets":   {"own/" + safeLayout, "MTD_MSIL2A.xml", productXML("99.99", true), 1000, sand, 1000, ""},
		"Sen2Cor, name only": {"S2A_MSIL2A_N9999_R1/" + safeLayout, "", "", 0, forest, 0, ""},
		"SAFE, name only":    {safeName + "/" + safeLayout, "", "", 1000, sand, 1000, ""},
		"SAFE, harmonised":   {safeName + "/" + safeLayout, "", "", 0, forest, 1000, "below zero"},
		"Planetary Computer": {"a" + flat, "item.json", stacItem(planetaryItem, "04.00", ""), 1000, sand, 1000, ""},
		"older, flag true":   {"a" + flat, "item.json", stacItem(older, "04.00", applied), 1000, forest, 0, ""},
		"older, flag false":  {"a" + flat, "item.json", stacItem(older, "04.00", notApplied), 1000, sand, 1000, ""},
		"older, flag wrong":  {"a" + flat, "item.json", stacItem(older, "05.11", notApplied), 0, forest, 0, ""},
		"older, ESA's XML":   {older + flat, "product_metadata.xml", productXML("05.09", true), 0, forest, 0, ""},
		"older, no metadata": {older + flat, "", "", 0, forest, 0, ""},
		"reprocessed":        {c1 + flat, c1 + ".json", stacItem(c1, "05.00", ""), 1000, sand, 1000, ""},
		"bare, dark":         {"a" + flat, "", "", 0, forest, 0, ""},
		"bare, lifted":       {"a" + flat, "", "", 1000, forest, 1000, "no vegetation or water in it is dark"},
		"bare, desert":       {"a" + flat, "", "", 1000, sand, 0, "nothing tells"},
	} {
		d := testkit.NewDir(t)
		writeSentinel2(d, c.layout, c.lift, c.class)
		top, _, _ := strings.Cut(c.layout, "/")
		if c.file != "" {
			d.Write(filepath.Join(top, c.file), c.metadata)
		}
		composite := open(t, d.Path(top))
		indices, _ := readAll(t, composite)
		if want := forestBrightness + float64(c.lift-c.offset)/1e4*msiBrightness; !near(indices[0], want) {
			t.Errorf("%s: brightness is %v, want %v", name, indices[0], want)
		}
		warnings := strings.Join(composite.Log.Warnings, "\n")
		if !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: the warnings are %q, want %q", name, warnings, c.warning)
		}
	}
}

func TestScenesThatShareAFolderKeepTheirOwnMetadata(t *testing.T) {
	d := testkit.NewDir(t)
	writeSentinel2(d, "day1_{band}.tif", 1000, 5)
	writeSentinel2(d, "day10_{band}.tif", 1000, 5)
	d.Write("day1.json", stacItem("", "02.14", ""))
	d.Write("day10.json", stacItem("", "05.00", ""))
	for name, want := range map[string]float64{"day1.json": 0.1 * msiBrightness, "day10_B02.tif": 0} {
		if indices, _ := readAll(t, open(t, d.Path(name))); !near(indices[0], forestBrightness+want) {
			t.Errorf("%s: brightness is %v, want %v", name, indices[0], forestBrightness+want)
		}
	}
}

func TestEachBandGetsItsOwnOffset(t *testing.T) {
	text := productXML("04.00", true)
	for id := range 13 {
		text = strings.Replace(text, fmt.Sprintf(`"%d">-1000`, id), fmt.Sprintf(`"%d">%d`, id, -id), 1)
	}
	m := newSentinel2Metadata()
	must(t, m.parseXML([]byte(text)))
	if m.offsets != [bandCount]float64{-1, -2, -3, -7, -11, -12} {
		t.Errorf("the offsets are %v", m.offsets)
	}
}

func TestRealProductMetadata(t *testing.T) {
	for name, want := range map[string]string{
		"N0214": "2021-01-22 2.14 false", "N0400": "2022-04-13 4 true", "N0509": "2023-08-21 5.09 true",
	} {
		content, err := os.ReadFile(testkit.SharedData(t, "sentinel-2", "metadata", name, "MTD_MSIL2A.xml"))
		must(t, err)
		m := newSentinel2Metadata()
		must(t, m.parseXML(content))
		if got := fmt.Sprint(m.date, " ", m.baseline, m.listsOffsets); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestFinerBandsAreAveragedAndMasked(t *testing.T) {
	d := testkit.NewDir(t)
	writeSentinel2(d, "{band}.tif", 0, 4)
	writeBand(d, "SCL.tif", sentinel2Grid(20, 12), 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)
	blue := slices.Repeat([]float32{300}, 48) // two rows, which lie under one row of classes
	blue[8], blue[9], blue[24+8], blue[24+9] = 100, 200, 400, 900
	blue[24+11], blue[12] = 0, 65535
	writeBand(d, "B02.tif", sentinel2Grid(10, 12), blue...)
	c := open(t, d.Root)
	indices, sky := readAll(t, c)
	want := []Sky{Fill, Saturated, Shaded, Cloud, Clear, Fill, Saturated, Clear, Cloud, Cloud, Cloud, Snow}
	if !c.Grid.Same(sentinel2Grid(20, 12)) || !slices.Equal(sky[:12], want) {
		t.Errorf("got %v on %v", sky[:12], c.Grid.Transform)
	}
	if !near(indices[4], forestBrightness+0.3510*0.01) || !near(indices[7], forestBrightness) {
		t.Errorf("brightness is %v", indices[:12])
	}

	// Clipping each band to one box can leave a 10 m band starting in the middle of a 20 m cell.
	clipped := sentinel2Grid(10, 12).Crop(image.Rect(1, 0, 24, 24))
	writeBand(d, "B02.tif", clipped, slices.Concat(blue[1:24], blue[25:])...)
	c = open(t, d.Root)
	if shifted, _ := readAll(t, c); c.Grid.Width != 11 || !sameBits(shifted[:11], indices[1:12]) {
		t.Errorf("after clipping, brightness is %v", shifted[:c.Grid.Width])
	}
}

func TestZippedSAFEWithJPEG2000(t *testing.T) {
	d := testkit.NewDir(t)
	writeSentinel2(d, "in/"+safeName+"/"+safeLayout, 1000, 4)
	d.Write("in/"+safeName+"/MTD_MSIL2A.xml", productXML("04.00", true))
	images := d.Path("in/" + safeName + "/GRANULE/L2A_T33XWJ/IMG_DATA")
	blue := filepath.Join(images, "R10m/T33XWJ_20220413T150759_B02_10m")
	d.Run("gdal_translate -ot UInt16 -a_nodata none -co REVERSIBLE=YES -co QUALITY=100", blue+".tif", blue+".jp2")
	d.Must(os.Remove(blue + ".tif"))
	writeBand(testkit.Dir{TB: t, Root: images}, "R60m/T33XWJ_20220413T150759_B03_60m.tif", sentinel2Grid(60, 12), 9000)
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	must(t, w.AddFS(os.DirFS(d.Path("in"))))
	must(t, w.Close())
	zipped := d.Write("in/"+safeName+".zip", archive.String())

	for _, path := range []string{zipped, d.Path("in"), d.Path("in/" + safeName + "/MTD_MSIL2A.xml")} {
		c := open(t, path)
		indices, _ := readAll(t, c)
		if c.Description() != "Sentinel-2, Level-2A, 2022-04-13" || !near(indices[143], forestBrightness) {
			t.Errorf("%s: %s, with brightness %v", path, c.Description(), indices[143])
		}
	}
	_, err := Open(d.Write("cut.zip", archive.String()[:archive.Len()/2]))
	testkit.Refused(t, err, "cut.zip", "truncated")
}

func TestSentinel2Refusals(t *testing.T) {
	for want, spoil := range map[string]func(d testkit.Dir){
		"lacks B08":          func(d testkit.Dir) { d.Must(os.Remove(d.Path("B08.tif"))) },
		"Level-1C":           func(d testkit.Dir) { d.Write("MTD_MSIL1C.xml", "<a/>") },
		"unexpected EOF":     func(d testkit.Dir) { d.Write("MTD_MSIL2A.xml", productXML("04.00", true)[:300]) },
		"no usable number":   func(d testkit.Dir) { d.Write("MTD_MSIL2A.xml", productXML("NaN", false)) },
		"item.json":          func(d testkit.Dir) { d.Write("item.json", `{"properties": {"earthsearch:boa_off`) },
		"is not on the grid": func(d testkit.Dir) { writeBand(d, "B03.tif", sentinel2Grid(15, 12), 1) },
	} {
		d := testkit.NewDir(t)
		writeSentinel2(d, "{band}.tif", 0, 4)
		d.Write("notes.json", "not the scene's, and no JSON")
		spoil(d)
		_, err := Open(d.Root)
		testkit.Refused(t, err, want)
	}
}

// FuzzSentinel2Metadata checks that whatever is accepted gives a finite reflectance and a date or none.
func FuzzSentinel2Metadata(f *testing.F) {
	f.Add("MTD_MSIL2A.xml", []byte(productXML("04.00", true)))
	f.Add("metadata.xml", []byte(`<a><TILE_ID>S2B_OPER_N05.09</TILE_ID><SENSING_TIME>2023-08-21T22</SENSING_TIME></a>`))
	f.Add("S2A_29RKH_20200219_0_L2A.json", []byte(stacItem(safeName, "05.00", `, "datetime": "2020-02-19T11"`)))
	f.Add("IMG_DATA/tileInfo.json", []byte(`{"productName": "`+safeName+`"}`))
	f.Fuzz(func(t *testing.T, name string, content []byte) {
		m := newSentinel2Metadata()
		if _, err := m.parse(name, content); err != nil {
			return
		}
		m.readPath(name)
		x := (slices.Min(m.offsets[:]) + slices.Max(m.offsets[:]) + m.baseline) / m.quantification
		if math.IsNaN(0*x) || m.date != "" && len(m.date) != len("2020-02-19") {
			t.Errorf("accepted %+v", m)
		}
	})
}
