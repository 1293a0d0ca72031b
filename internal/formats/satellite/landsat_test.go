package satellite

import (
	"archive/tar"
	"bytes"
	"fmt"
	"image"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/testkit"
	"sfmap/raster"
)

// The expected values are from numpy, on the counts that GDAL's Python module reads.
func TestRealScenes(t *testing.T) {
	for name, want := range map[string]struct {
		census Census
		means  [3]float64
	}{
		"landsat/collection1-landsat7": {Census{Clear: 1681, Fill: 0, Cloud: 0}, [3]float64{0.2909090, 0.0109627, -0.0839014}},
		"landsat/collection1-landsat8": {Census{Clear: 1681, Fill: 0, Cloud: 0}, [3]float64{0.3311471, 0.0754584, -0.0122814}},
		"landsat/collection2-level1":   {Census{Clear: 2478, Fill: 1115, Cloud: 7}, [3]float64{0.6066034, 0.0131256, -0.1608860}},
		"landsat/collection2-level2": {
			Census{Clear: 198, Fill: 1241, Cloud: 2161}, [3]float64{0.2147608, 0.0006993, -0.0708461},
		},

		"sentinel-2/S2A_29RKH_20200219_0_L2A": {Census{Clear: 33914, Cloud: 6086}, [3]float64{0.7066547, -0.1582863, -0.4314844}},
	} {
		s := open(t, testkit.SharedData(t, name))
		path := filepath.Join(t.TempDir(), "cap.tif")
		census, err := s.Write(t.Context(), path, s.Grid.All(), message.Discard)
		must(t, err)
		f, err := raster.Open(path)
		must(t, err)
		if len(s.Log.Warnings) > 0 {
			t.Errorf("%s: a clean scene has the warnings %q", name, s.Log.Warnings)
		}
		if census != want.census || !slices.Equal(f.Names(), Names) || !f.Grid.Same(s.Grid) {
			t.Errorf("%s: %v pixels in bands %v, want %v", name, census, f.Names(), want.census)
		}
		for k := range Names {
			values, err := f.ReadBands(f.Grid.All(), []int{k}, nil)
			must(t, err)
			mean := 0.0
			for _, v := range values {
				if !math.IsNaN(float64(v)) {
					mean += float64(v) / float64(census[Clear])
				}
			}
			if math.Abs(mean-want.means[k]) > 1e-6 {
				t.Errorf("%s: mean %s is %v, want %v", name, Names[k], mean, want.means[k])
			}
		}
		f.Close()
	}
}

func TestArchiveEqualsFolder(t *testing.T) {
	dir := testkit.SharedData(t, "landsat", "collection2-level2")
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	must(t, w.AddFS(os.DirFS(dir)))
	must(t, w.Close())
	path := filepath.Join(t.TempDir(), "scène 1.tar")
	must(t, os.WriteFile(path, archive.Bytes(), 0o600))
	window := image.Rect(5, 10, 50, 40)
	want, _, err := open(t, dir).Read(window)
	must(t, err)
	got, _, err := open(t, path).Read(window)
	must(t, err)
	if !sameBits(got, want) {
		t.Error("the archive gives other values than the folder")
	}
	d := testkit.NewDir(t)
	d.Run("tar czf scene.tar.gz -C", filepath.Dir(dir), filepath.Base(dir))
	d.Write("scene.tar", archive.String())
	for _, path := range []string{d.Path("scene.tar.gz/collection2-level2"), d.Serve(true) + "/scene.tar"} {
		if got, _, err = open(t, path).Read(window); err != nil || !sameBits(got, want) {
			t.Errorf("%s gives other values than the folder (%v)", path, err)
		}
	}
	must(t, os.WriteFile(path, archive.Bytes()[:archive.Len()/2], 0o600))
	if _, err := Open(path); !message.IsInput(err) || !strings.Contains(err.Error(), "truncated") {
		t.Errorf("half an archive: %v", err)
	}
}

const landsat5 = `GROUP = L1_METADATA_FILE
  GROUP = METADATA_FILE_INFO
    COLLECTION_NUMBER = 01
  END_GROUP = METADATA_FILE_INFO
  GROUP = PRODUCT_METADATA
    SENSOR_ID = "TM"
    FILE_NAME_BAND_# = "LT05_B#.TIF"
    FILE_NAME_BAND_QUALITY = "LT05_BQA.TIF"
  END_GROUP = PRODUCT_METADATA
  GROUP = IMAGE_ATTRIBUTES
    SUN_ELEVATION = 30.0
  END_GROUP = IMAGE_ATTRIBUTES
  GROUP = MIN_MAX_PIXEL_VALUE
    QUANTIZE_CAL_MAX_BAND_# = 255
  END_GROUP = MIN_MAX_PIXEL_VALUE
  GROUP = RADIOMETRIC_RESCALING
    REFLECTANCE_MULT_BAND_# = 1.0E-03
    REFLECTANCE_ADD_BAND_# = -0.05
  END_GROUP = RADIOMETRIC_RESCALING
END_GROUP = L1_METADATA_FILE
END
`

// eachBand repeats the lines that hold a # for TM's bands.
func eachBand(template string) string {
	var text strings.Builder
	for line := range strings.Lines(template) {
		for _, band := range "123457" {
			if text.WriteString(strings.ReplaceAll(line, "#", string(band))); !strings.Contains(line, "#") {
				break
			}
		}
	}
	return text.String()
}

// writeLandsat makes a scene of one row. A # in a file's name stands for each of TM's bands.
func writeLandsat(t *testing.T, mtl string, rasters map[string][]float32) testkit.Dir {
	t.Helper()
	d := testkit.NewDir(t)
	d.Write("LT05_MTL.txt", eachBand(mtl))
	for names, values := range rasters {
		for _, name := range strings.Fields(eachBand(names + "\n")) {
			writeBand(d, name, raster.NorthUp("EPSG:32606", 4e5, 7e6, 30, len(values), 1), values...)
		}
	}
	return d
}

// landsat5Level2 is the same scene as Collection 2 describes its surface reflectance.
var landsat5Level2 = strings.NewReplacer(
	"= 01", "= 02", "PRODUCT_METADATA", "PRODUCT_CONTENTS",
	`SENSOR_ID = "TM"`, `PROCESSING_LEVEL = "L2SP"`, "SUN_ELEVATION = 30.0", `SENSOR_ID = "TM"`,
	`BAND_QUALITY = "LT05_BQA`, `QUALITY_L1_PIXEL = "LT05_QA_PIXEL`,
	"RADIOMETRIC_RESCALING", "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS", "1.0E-03", "2.75E-05", "-0.05", "-0.2",
).Replace(landsat5)

// tmBrightness is the sum of TM's weights for brightness, and so the brightness of a reflectance of 1 in every band.
const tmBrightness = 2.2893

func TestLandsatMasks(t *testing.T) {
	const clear2, snow2 = 5440, 13664 // as USGS lists them for QA_PIXEL
	for name, c := range map[string]struct {
		mtl         string
		rasters     map[string][]float32
		reflectance float64
		sky         []Sky
	}{
		"Collection 1 Level-1": {landsat5, map[string][]float32{
			"LT05_B#.TIF":  {100, 0, 100, 100, 100, 100, 100, 255},
			"LT05_BQA.TIF": {672, 672, 1, 752, 928, 1696, 676, 672},
		}, 0.1, []Sky{Clear, Fill, Fill, Cloud, Cloud, Snow, Saturated, Saturated}},
		"Collection 1 Level-2": {landsat5, map[string][]float32{
			"LT05_sr_band#.tif":  {1000, -9999, 1000, 1000, 1000, 1000, 20000, 1000, 0},
			"LT05_pixel_qa.tif":  {66, 66, 1, 224, 72, 80, 66, 66, 66},
			"LT05_radsat_qa.tif": {1 << 6, 0, 1, 0, 0, 0, 0, 1 << 7, 0},
		}, 0.1, []Sky{Clear, Fill, Fill, Cloud, Cloud, Snow, Saturated, Saturated, Clear}},
		"Collection 2 Level-2": {landsat5Level2, map[string][]float32{
			"LT05_B#.TIF":        {10000, 10000, 10000, 10000, 65535, 10000},
			"LT05_QA_PIXEL.TIF":  {clear2, snow2, clear2, clear2, clear2, snow2 | 2},
			"LT05_QA_RADSAT.TIF": {1 << 5, 0, 1, 1 << 6, 0, 0}, // the thermal band 6 is not used
		}, 0.075, []Sky{Clear, Snow, Saturated, Saturated, Saturated, Cloud}},
	} {
		composite := open(t, writeLandsat(t, c.mtl, c.rasters).Root)
		indices, sky := readAll(t, composite)
		testkit.Says(t, composite.Description(), name)
		if !slices.Equal(sky, c.sky) || !near(indices[0], c.reflectance*tmBrightness) || !isNaN(indices[3]) {
			t.Errorf("%s: %v with brightness %v, want %v", name, sky, indices[:len(sky)], c.sky)
		}
	}
}

func TestLandsatScaleIsAppliedOnce(t *testing.T) {
	const declare = `<PAMDataset><PAMRasterBand band="1"><Offset>%g</Offset><Scale>%g</Scale></PAMRasterBand></PAMDataset>`
	for name, c := range map[string]struct {
		stored        []float32
		scale, offset float64
	}{
		"declared by the band":     {[]float32{10000, 0}, 2.75e-5, -0.2},
		"applied to the values":    {[]float32{0.075, -0.2}, 1, 0},
		"applied and still stated": {[]float32{0.075, -0.2}, 2.75e-5, -0.2},
		"packed anew":              {[]float32{750, -2000}, 1e-4, 0},
	} {
		d := writeLandsat(t, landsat5Level2, map[string][]float32{"LT05_B#.TIF": c.stored, "LT05_QA_PIXEL.TIF": {64, 64}})
		for _, sidecar := range strings.Fields(eachBand("LT05_B#.TIF.aux.xml\n")) {
			d.Write(sidecar, fmt.Sprintf(declare, c.offset, c.scale))
		}
		indices, sky := readAll(t, open(t, d.Root))
		if !near(indices[0], 0.075*tmBrightness) || sky[1] != Fill {
			t.Errorf("a scale that is %s: brightness %v, and %v", name, indices[0], sky)
		}
	}
	level1 := open(t, writeLandsat(t, landsat5, map[string][]float32{"LT05_B#.TIF": {0.05}, "LT05_BQA.TIF": {672}}).Root)
	if indices, _ := readAll(t, level1); !near(indices[0], 0.1*tmBrightness) || len(level1.Log.Warnings) != 1 {
		t.Errorf("Level-1 reflectances: brightness %v, with the warnings %q", indices[0], level1.Log.Warnings)
	}
}

func TestASaturationBandThatWasNotClippedIsPassedOver(t *testing.T) {
	c := open(t, writeLandsat(t, landsat5Level2, map[string][]float32{
		"LT05_B#.TIF": {10000}, "LT05_QA_PIXEL.TIF": {64}, "LT05_QA_RADSAT.TIF": {1, 1},
	}).Root)
	if _, sky := readAll(t, c); sky[0] != Clear || len(c.Log.Warnings) != 1 {
		t.Errorf("got %v, with the warnings %q", sky, c.Log.Warnings)
	}
}

func TestLandsatRefusals(t *testing.T) {
	for want, mtl := range map[string]string{
		"lacks LT05_BQA.TIF":   landsat5,
		"truncated":            landsat5[:300] + "=",
		`sensor is "MSS"`:      strings.Replace(landsat5, `"TM"`, `"MSS"`, 1),
		"daylight":             strings.Replace(landsat5, "30.0", "-12", 1),
		"no usable number":     strings.Replace(landsat5, "-0.05", "NaN", 1),
		"MULT_BAND_1 is 0":     strings.Replace(landsat5, "1.0E-03", "0", 1),
		"plain file names":     strings.Replace(landsat5, "LT05_BQA", "../BQA", 1),
		"neither Collection":   strings.Replace(landsat5, "COLLECTION_NUMBER", "OTHER", 1),
		"not an MTL text file": "<xml/>",
	} {
		_, err := Open(writeLandsat(t, mtl, map[string][]float32{"LT05_B#.TIF": {1}}).Root)
		testkit.Refused(t, err, "LT05_MTL.txt", want)
	}
	_, err := Open(writeLandsat(t, landsat5, map[string][]float32{"LT05_B#.TIF": {1}, "LT05_BQA.TIF": {0, 0}}).Root)
	testkit.Refused(t, err, "LT05_BQA.TIF: is not on the grid of LT05_B1.TIF")
}

func TestMTLLinesMayEndInAnyWay(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r"} {
		m, err := parseMTL(strings.Join([]string{"GROUP = A", `  KEY = "b"`, "END_GROUP = A", "END"}, end))
		if err != nil || m.text("KEY", "A") != "b" {
			t.Errorf("%q: got %v, %v", end, m, err)
		}
	}
}

// FuzzMTL checks that whatever is accepted gives a finite reflectance and can be scaled back to counts.
func FuzzMTL(f *testing.F) {
	f.Add([]byte(eachBand(landsat5)))
	f.Add([]byte(strings.ReplaceAll(eachBand(landsat5Level2), "\n", "\r\n")))
	f.Fuzz(func(t *testing.T, content []byte) {
		m, err := parseMTL(host.DecodeText(content))
		if err != nil {
			return
		}
		s, err := newLandsatScene(m)
		if err != nil {
			return
		}
		for i, gain := range s.gain {
			if x := (gain+s.bias[i])/s.sunSine + s.bias[i]/gain; math.IsNaN(0 * x) {
				t.Errorf("accepted the gain %v, the bias %v and the sine %v", gain, s.bias[i], s.sunSine)
			}
		}
	})
}
