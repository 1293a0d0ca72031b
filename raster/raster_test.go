package raster

import (
	"errors"
	"fmt"
	"image"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/testkit"
)

// smallGrid has 3 × 2 cells of 10 m, numbered from 1, of which the fifth has no value.
const smallGrid = "ncols 3\nnrows 2\nxllcorner 500000\nyllcorner 7000000\ncellsize 10\nNODATA_value -1\n1 2 3\n4 -1 6\n"

func vrt(transform, band string) string {
	return `<VRTDataset rasterXSize="3" rasterYSize="2"><SRS>EPSG:32606</SRS><GeoTransform>` + transform +
		`</GeoTransform><VRTRasterBand dataType="Float32" band="1"><NoDataValue>-1</NoDataValue>` + band +
		`<SimpleSource><SourceFilename relativeToVRT="1">a.asc</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>`
}

func TestEveryFormOfARasterGivesTheSameValuesAtThePlaces(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("a.asc", smallGrid)
	d.Run("gdal_translate -a_srs EPSG:32606 a.asc a.tif")
	d.Run("gdalwarp -ot Float32 -dstnodata nan a.tif nan.tif")
	d.Run("gdalwarp -ot Float64 -dstnodata -1.7976931348623157e308 a.tif double.tif")
	d.Run("gdalwarp -ot Int16 -dstnodata -9999 a.tif nines.tif")
	d.Run("gdal_translate -a_nodata none nines.tif undeclared.tif")
	d.Run("gdal_translate -a_nodata none -mask mask,1 a.tif masked.tif")
	d.Run("gdalwarp -ot Byte -dstalpha a.tif alpha.tif")
	d.Run("gdalwarp -te 500000 7000020 500030 7000000 -ts 3 2 a.tif south-up.tif")
	d.Run("gdal_translate -ot Int16 -scale 0 1 10 14 -a_scale 0.25 -a_offset -2.5 a.tif scaled.tif")
	d.Run("gdal_translate -outsize 6 2 a.tif oblong.tif")
	d.Run("gdal_translate a.tif a.nc")
	d.Run("gdal_translate -of ENVI a.tif envi.dat")
	// The last two places lie on a corner of four cells, and off the grid.
	x := []float64{500005, 500015, 500025, 500005, 500015, 500025, 500020, 500030}
	y := []float64{7000015, 7000015, 7000015, 7000005, 7000005, 7000005, 7000010, 7000005}
	const forms = "a.tif nan.tif double.tif undeclared.tif masked.tif alpha.tif south-up.tif scaled.tif oblong.tif " +
		"a.nc envi.dat"
	for _, name := range strings.Fields(forms) {
		f, err := Open(d.Path(name))
		d.Must(err)
		got, err := f.Sample(x, y, nil)
		if fmt.Sprint(got) != "[1 2 3 4 NaN 6 6 NaN]" || err != nil || !crs.CRS(f.Grid.CRS).Equal("EPSG:32606") ||
			!IsRaster(f.Path) {
			t.Errorf("%s: got %v in %s, %v", name, got, crs.CRS(f.Grid.CRS).Name(), err)
		}
		f.Close()
	}
}

func TestRotatedRaster(t *testing.T) {
	d := testkit.NewDir(t)
	d.Write("a.asc", smallGrid)
	f, err := Open(d.Write("turned.vrt", vrt("0, 6, 8, 0, 8, -6", "<Description>height</Description>")))
	d.Must(err)
	defer f.Close()
	// Column 2, row 1 has its centre at 2.5 × (6, 8) + 1.5 × (8, −6).
	if got, err := f.Sample([]float64{27}, []float64{11}, nil); err != nil || got[0] != 6 || f.Grid.CellArea() != 100 {
		t.Errorf("got %v, %v", got, err)
	}
	if !slices.Contains(f.Files(), d.Path("a.asc")) || f.Names()[0] != "height" {
		t.Errorf("files %q, names %q", f.Files(), f.Names())
	}
}

func TestNetCDFCubeWithItsDimensionsInAnyOrder(t *testing.T) {
	d := testkit.NewDir(t)
	var axes string
	for name, values := range map[string]string{"x": "5 15", "y": "105 115", "height": "0 2.5"} {
		axes = fmt.Sprintf(`<Dimension name="%s" size="2" indexingVariable="%[1]s"/>%s`+
			`<Array name="%[1]s"><DataType>Float64</DataType>`+
			`<DimensionRef ref="%[1]s"/><InlineValues>%[3]s</InlineValues></Array>`, name, axes, values)
	}
	// The values count from 0 to 7, so that a step along the first dimension adds 4, and along the last 1.
	orders := map[string]string{"height y x": "[1 5 2 6]", "y x height": "[2 3 4 5]", "height x y": "[2 6 1 5]"}
	for order, want := range orders {
		refs := `<DimensionRef ref="` + strings.ReplaceAll(order, " ", `"/><DimensionRef ref="`) + `"/>`
		d.Write("cube.vrt", `<VRTDataset><Group name="/">`+axes+`<Array name="share"><DataType>Float32</DataType>`+refs+
			`<InlineValues>0 1 2 3 4 5 6 7</InlineValues></Array></Group></VRTDataset>`)
		d.Run("gdalmdimtranslate cube.vrt", order+".nc")
		f, err := Open(d.Path(order + ".nc"))
		d.Must(err)
		got, err := f.Sample([]float64{15, 5}, []float64{105, 115}, nil)
		if fmt.Sprint(got) != want || fmt.Sprint(f.Names()) != "[share_0 share_2.5]" {
			t.Errorf("%s: got %v in %v, %v", order, got, f.Names(), err)
		}
		f.Close()
	}
}

func TestUnusableRastersAreRefused(t *testing.T) {
	d := testkit.NewDir(t)
	d.Run("gdal_create -outsize 3 2 bare.tif")
	d.Run("gdal_create -outsize 300 300 -burn 1 -a_ullr 0 300 300 0 whole.tif")
	d.Run("gdal_translate -a_srs EPSG:32606 whole.tif whole.nc")
	for cause, path := range map[string]string{
		"Did you mean bare.tif?":     d.Path("Bare.tiff"),
		"is empty":                   d.Write("empty.tif", ""),
		"cannot be read as a raster": d.Write("page.tif", "<html>Please log in</html>"),
		"not georeferenced":          d.Path("bare.tif"),
		"cut short":                  d.Write("cut.tif", d.Read("whole.tif")[:20000]),
		"its cells need 90000":       d.Write("cut.nc", d.Read("whole.nc")[:20000]),
		"lacks a part":               d.Write("orphan.vrt", vrt("0, 1, 0, 0, 0, -1", "")),
	} {
		f, err := Open(path)
		if err == nil {
			_, err = f.ReadBands(f.Grid.All(), nil, nil)
			f.Close()
		}
		testkit.Refused(t, err, path, cause)
	}
}

func TestCOGAsGDALSeesIt(t *testing.T) {
	d := testkit.NewDir(t)
	spec := Spec{Grid: NorthUp("EPSG:32606", 500000, 7000000, 30, 600, 600), Bands: []Band{{Name: "AGB", Unit: "Mg/ha"}}}
	spec.Metadata = map[string]string{"MADE_BY": "a <test>"}
	d.Must(WriteCOG(d.Path("a.tif"), spec, func(w *Writer) error {
		return w.Write(image.Rect(300, 300, 302, 302), []float32{1, 3, float32(math.NaN()), float32(math.Inf(1))})
	}))
	testkit.Says(t, d.Run("gdalinfo a.tif"), "LAYOUT=COG", `ID["EPSG",32606]`, "Type=Float32",
		"NoData Value=-9999", "Unit Type: Mg/ha",
		"Description = AGB", "Minimum=1.000, Maximum=3.000, Mean=2.000, StdDev=1.000", "Overviews: 300x300", "MADE_BY=a <test>")
	for place, want := range map[string]string{"301 300": "3", "300 301": "-9999", "0 0": "-9999"} {
		if got := strings.TrimSpace(d.Run("gdallocationinfo -valonly a.tif " + place)); got != want {
			t.Errorf("at %s: got %s, want %s", place, got, want)
		}
	}
	stop := errors.New("stop")
	err := WriteCOG(d.Path("b.tif"), spec, func(*Writer) error { return stop })
	if left, _ := os.ReadDir(d.Root); !errors.Is(err, stop) || len(left) != 1 {
		t.Errorf("got %v, and %v are left", err, left)
	}
}
