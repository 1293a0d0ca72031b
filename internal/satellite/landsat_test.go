package satellite

import (
	"archive/tar"
	"bytes"
	"image"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/message"
	"sfmap/internal/progress"
	"sfmap/internal/raster"
	"sfmap/internal/testkit"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) *Scene {
	t.Helper()
	s, err := Open(path)
	must(t, err)
	t.Cleanup(s.Close)
	return s
}

func sameBits(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool { return x == y || math.IsNaN(float64(x)) && math.IsNaN(float64(y)) })
}

func TestWeightsAreOrthonormal(t *testing.T) {
	for _, s := range []sensor{oli, etm, tm} {
		for i, a := range s.weights {
			for j, b := range s.weights[:i+1] {
				if dot, want := floats.Dot(a[:], b[:]), float64(map[bool]int{true: 1}[i == j]); math.Abs(dot-want) > 2e-4 {
					t.Errorf("%s: rows %d and %d have the product %v", s.name, i, j, dot)
				}
			}
		}
	}
}

// The expected values are from numpy, on the counts that GDAL's Python module reads.
func TestRealScenes(t *testing.T) {
	for name, want := range map[string]struct {
		census Census
		means  [3]float64
	}{
		"collection1-landsat7": {Census{1681, 0, 0}, [3]float64{0.2909090, 0.0109627, -0.0839014}},
		"collection1-landsat8": {Census{1681, 0, 0}, [3]float64{0.3311471, 0.0754584, -0.0122814}},
		"collection2-level1":   {Census{2478, 1115, 7}, [3]float64{0.6066034, 0.0131256, -0.1608860}},
		"collection2-level2":   {Census{198, 1241, 2161}, [3]float64{0.2147608, 0.0006993, -0.0708461}},
	} {
		s := open(t, testkit.SharedData(t, "landsat", name))
		path := filepath.Join(t.TempDir(), "cap.tif")
		census, err := s.Write(t.Context(), path, s.Grid.All(), progress.Discard)
		must(t, err)
		f, err := raster.Open(path)
		must(t, err)
		if census != want.census || !slices.Equal(f.Names(), Names) || !f.Grid.Same(s.Grid) {
			t.Errorf("%s: %v pixels in bands %v, want %v", name, census, f.Names(), want.census)
		}
		for k := range Names {
			values, err := f.Read(f.Grid.All(), []int{k}, nil)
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

func writeScene(t *testing.T, mtl string, rasters map[string][]float32) string {
	t.Helper()
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "LT05_MTL.txt"), []byte(eachBand(mtl)), 0o600))
	for names, values := range rasters {
		spec := raster.Spec{Grid: raster.NorthUp("EPSG:32606", 4e5, 7e6, 30, len(values), 1), Bands: []raster.Band{{}}}
		for _, name := range strings.Fields(eachBand(names + "\n")) {
			must(t, raster.WriteGeoTIFF(filepath.Join(dir, name), spec, func(w *raster.Writer) error { return w.Write(spec.Grid.All(), values) }))
		}
	}
	return dir
}

func TestCollection1(t *testing.T) {
	for level, rasters := range []map[string][]float32{
		{"LT05_B#.TIF": {100, 0, 100, 100, 100}, "LT05_BQA.TIF": {672, 672, 1, 752, 928}},
		{"LT05_sr_band#.tif": {1000, -9999, 1000, 1000, 1000}, "LT05_pixel_qa.tif": {66, 66, 1, 224, 72}},
	} {
		s := open(t, writeScene(t, landsat5, rasters))
		indices, sky, err := s.Read(s.Grid.All())
		must(t, err)
		// Every band's reflectance is 0.1, and TM's brightness weights sum to 2.2893.
		if !slices.Equal(sky, []Sky{Clear, Fill, Fill, Cloud, Cloud}) || math.Abs(float64(indices[0])-0.22893) > 1e-6 || !math.IsNaN(float64(indices[3])) {
			t.Errorf("Level-%d: %v with brightness %v", level+1, sky, indices[:5])
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, mtl := range map[string]string{
		"lacks LT05_BQA.TIF":   landsat5,
		"truncated":            landsat5[:300] + "=",
		`sensor is "MSS"`:      strings.Replace(landsat5, `"TM"`, `"MSS"`, 1),
		"daylight":             strings.Replace(landsat5, "30.0", "-12", 1),
		"no usable number":     strings.Replace(landsat5, "-0.05", "NaN", 1),
		"plain file names":     strings.Replace(landsat5, "LT05_BQA", "../BQA", 1),
		"neither Collection":   strings.Replace(landsat5, "COLLECTION_NUMBER", "OTHER", 1),
		"not an MTL text file": "<xml/>",
	} {
		_, err := Open(writeScene(t, mtl, map[string][]float32{"LT05_B#.TIF": {1}}))
		if !message.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzMTL(f *testing.F) {
	f.Add(eachBand(landsat5))
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parseMTL(text)
		if err != nil {
			return
		}
		if p, err := newProduct(m); err == nil && math.IsNaN(0*(floats.Sum(p.gain[:])+floats.Sum(p.bias[:]))) {
			t.Errorf("accepted the scaling %v, %v", p.gain, p.bias)
		}
	})
}
