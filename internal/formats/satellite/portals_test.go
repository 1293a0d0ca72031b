package satellite

import (
	"fmt"
	"image"
	"math"
	"strings"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/raster"
)

func TestAPassCountsOnce(t *testing.T) {
	for name, c := range map[string]struct {
		hazy, again string
		lift        float64 // of the median, beside passes that are lifted by 0 and 100
	}{
		"reprocessed":       {"S2A_33TWL_20210705_0_L2A", "S2A_33TWL_20210705_1_L2A", 100},
		"the next tile":     {"S2A_33TWL_20210705_0_L2A", "S2A_33TXL_20210705_0_L2A", 100},
		"another satellite": {"S2A_33TWL_20210705_0_L2A", "S2B_33TWL_20210705_0_L2A", 200},
		"over midnight":     {"S2A_T33TWL_20210705T235950_L2A", "S2A_T33TWK_20210706T000004_L2A", 100},
		"the next orbit":    {"S2A_T33TWL_20210705T100000_L2A", "S2A_T33TWL_20210705T114100_L2A", 200},
	} {
		d := testkit.NewDir(t)
		lifts := map[string]float32{c.hazy: 300, c.again: 300, "S2A_33TWL_20210715_0_L2A": 0, "S2A_33TWL_20210725_0_L2A": 100}
		for scene, lift := range lifts {
			writeSentinel2(d, scene+"/{band}.tif", lift, 4)
		}
		if indices, _ := readAll(t, open(t, d.Root)); !near(indices[0], forestBrightness+c.lift/1e4*msiBrightness) {
			t.Errorf("%s: brightness is %v", name, indices[0])
		}
	}
}

func TestOverlappingTilesOfAPassLeaveNoSeam(t *testing.T) {
	d, grid := testkit.NewDir(t), hlsGrid(6, 1)
	writeHLS(d, "L30", 200, grid, []float32{100}, []float32{0})
	writeHLS(d, "S30", 201, grid, []float32{200}, []float32{0})
	for tile, w := range map[string]raster.Window{"WVS": image.Rect(0, 0, 4, 1), "WWS": image.Rect(2, 0, 6, 1)} {
		for _, band := range strings.Fields("B02 B03 B04 B05 B06 B07 Fmask") {
			value := map[bool]float32{true: 0, false: 900}[band == "Fmask"]
			writeBand(d, "HLS.L30.T06"+tile+".2024201T210000.v2.0."+band+".tif", grid.Crop(w), value)
		}
	}
	c := open(t, d.Root)
	testkit.Says(t, c.Description(), "3 passes in 4 scenes")
	indices, _ := readAll(t, c)
	for i := range 6 {
		if !near(indices[i], 0.02*hlsBrightness) {
			t.Errorf("cell %d is %v", i, indices[i])
		}
	}
}

func TestShadedGroundIsUsedWhereNoPassShowsItBetter(t *testing.T) {
	d := testkit.NewDir(t)
	for i, classes := range [][]float32{{2, 2, 2}, {4, 9, 2}, {2, 3, 9}} {
		scene := fmt.Sprintf("S2A_33TWL_2021070%d_0_L2A/", i+1)
		writeSentinel2(d, scene+"{band}.tif", float32(100*i), 4)
		writeBand(d, scene+"SCL.tif", sentinel2Grid(20, 12), classes...)
	}
	indices, sky := readAll(t, open(t, d.Root))
	for i, lift := range []float64{100, 0, 50} {
		if !near(indices[i], forestBrightness+lift/1e4*msiBrightness) || (sky[i] == Clear) != (i == 0) || !sky[i].Shows() {
			t.Errorf("cell %d is %v under %v", i, indices[i], sky[i])
		}
	}
}

func TestHLSAsTheSubsettersNameIt(t *testing.T) {
	for pattern, bands := range map[string]string{
		"HLSS30.020_%s_doy2023186_aid0001_33N.tif":          "B02 B03 B04 B8A B11 B12 Fmask",
		"HLSL30.020_%s_20230705T000000_aid0001.tif":         "B02 B03 B04 B05 B06 B07 Fmask",
		"HLS.S30.T33TWL.2023186T100559.v2.0.%s.subset.tif":  "BLUE GREEN RED NIR1 SWIR1 SWIR2 FMASK",
		"HLS.L30.T33TWL.2023186T100559.v2.0.%s_clipped.tif": "B02 B03 B04 B05 B06 B07 Fmask",
	} {
		d, names := testkit.NewDir(t), strings.Fields(bands)
		for i, band := range names {
			writeBand(d, fmt.Sprintf(pattern, band), hlsGrid(2, 2), append(forestCounts[:], 64)[i])
		}
		for _, path := range []string{d.Root, d.Path(fmt.Sprintf(pattern, names[2]))} {
			c := open(t, path)
			if indices, _ := readAll(t, c); !near(indices[0], 0.277573) || c.Log.Warnings != nil {
				t.Errorf("%s: brightness is %v, with %q", pattern, indices[0], c.Log.Warnings)
			}
			testkit.Says(t, c.Description(), "2023-07-05")
		}
	}
}

func TestCopernicusBrowser(t *testing.T) {
	const start = "2024-07-03-00_00_2024-07-03-23_59_Sentinel-2_L2A_"
	for kind, full := range map[string]float32{"Float32": 1, "UInt16": 65535} {
		d, grid := testkit.NewDir(t), raster.NorthUp("EPSG:4326", 15, 45, 1e-4, 2, 1)
		save := func(name string, planes ...[]float32) {
			var files []string
			for i, plane := range planes {
				files = append(files, fmt.Sprint(i, ".tif"))
				writeBand(d, files[i], grid, plane...)
			}
			d.Run("gdalbuildvrt -separate all.vrt", files...)
			d.Run("gdal_translate -a_nodata none -ot "+kind+" all.vrt", start+name)
		}
		for i, count := range forestCounts {
			save(sentinel2Bands[i]+"_(Raw).tiff", []float32{count / 1e4 * full})
		}
		testkit.Says(t, fmt.Sprint(open(t, d.Root).Log.Warnings), "cloud is not masked")
		save("Scene_classification_map_.tiff", []float32{0, full}, []float32{full * 160 / 255, full}, []float32{0, full})
		c := open(t, d.Root)
		indices, sky := readAll(t, c)
		if math.Abs(float64(indices[0])-forestBrightness) > 1e-4 || sky[0] != Clear || sky[1] != Cloud || c.Log.Warnings != nil {
			t.Errorf("%s: brightness is %v under %v, with %q", kind, indices[0], sky, c.Log.Warnings)
		}
	}
}

func TestNothingInAFolderIsPassedOverInSilence(t *testing.T) {
	d := testkit.NewDir(t)
	writeSentinel2(d, "july_{band}.tif", 0, 4)
	writeSentinel2(d, "more/august/{band}.tif", 0, 4)
	writeBand(d, "cap.tif", sentinel2Grid(20, 1), 1)
	c := open(t, d.Root)
	if len(c.scenes) != 2 || c.Log.Warnings != nil {
		t.Errorf("%s, with %q", c.Description(), c.Log.Warnings)
	}
	for _, name := range []string{"half/B02.tif", "LC08_L2SP_190028_20230705_20230712_02_T1_SR_B4.TIF", "june.7z",
		"may.zip.part"} {
		writeBand(d, name, sentinel2Grid(20, 1), 1)
	}
	testkit.Says(t, fmt.Sprint(open(t, d.Root).Log.Warnings), "half", "lacks B03", "190028_20230705", "june.7z", "may.zip.part")
}

// FuzzNames checks that a name which is taken for a band's can be put together again, and gives a date or none.
func FuzzNames(f *testing.F) {
	f.Add("HLSS30.020_B02_doy2023186_aid0001_33N.tif")
	f.Add("HLS.S30.T33TWL.2023186T100559.v2.0.NIR1.subset.tif")
	f.Add("2024-07-03-00_00_2024-07-03-23_59_Sentinel-2_L2A_B04_(Raw).tiff")
	f.Fuzz(func(t *testing.T, name string) {
		if n, ok := parseHLSName(name); ok && (!strings.EqualFold(n.before+n.band+n.after, name) ||
			len(n.acquisition().date)%10 != 0) {
			t.Errorf("got %+v", n)
		}
		in := &folder{files: []string{name}}
		for _, c := range append(findHLS(in), findBrowser(in)...) {
			if _, err := c.describe(); err == nil {
				t.Error("one file made a scene")
			}
		}
	})
}
