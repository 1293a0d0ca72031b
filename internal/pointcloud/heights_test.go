package pointcloud

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"sfmap/internal/testkit"
	"sfmap/internal/testkit/lastest"
	"sfmap/raster"
)

func withClass(points []lastest.Point, class byte) []lastest.Point {
	points = slices.Clone(points)
	for i := range points {
		points[i].Class = class
	}
	return points
}

func shore(x, _ float64) float64 { return 0.1 * x }

func TestAltitudesNearSeaLevel(t *testing.T) {
	heights := forest(8000, 80, 80, flat)
	want := build(t, Defaults(), tile(t, heights))
	build(t, Defaults(), tile(t, withClass(heights, 1))).warned(t, "heights", "")
	misclassed := withClass(heights, 1)
	for i := range 12 {
		misclassed[3*i].Class = 2
	}
	misclassed[0].Z = 10
	build(t, Defaults(), tile(t, misclassed)).warned(t, "one wrong among a few of the ground class", "")
	for name, terrain := range map[string]func(x, y float64) float64{
		"a shore": shore, "a marsh": func(_, _ float64) float64 { return 1.5 },
		"a polder": func(_, _ float64) float64 { return -1.5 },
	} {
		points := forest(8000, 80, 80, terrain)
		got := build(t, Defaults(), tile(t, points))
		got.same(t, name, want)
		got.warned(t, name, "z is an altitude")
		build(t, Defaults(), tile(t, withClass(points, 1))).warned(t, name, "may be an altitude near sea level")
	}
}

func TestACloudOfGroundAlone(t *testing.T) {
	ground := slices.DeleteFunc(forest(3000, 40, 40, slope), func(p lastest.Point) bool { return p.Class != 2 })
	refused(t, Defaults(), []string{tile(t, ground)}, "every return is of the ground class")
}

func TestHeightsInAnAttribute(t *testing.T) {
	heights := forest(3000, 50, 50, flat)
	want := build(t, Defaults(), tile(t, heights))
	withHeights := func(points []lastest.Point, name string) string {
		file := plain(slices.Clone(points))
		file.Minor, file.Format, file.ExtraBytes, file.Bounded = 4, 6, 3, true
		file.Compression = &lastest.Compression{Version: 3, ChunkSize: 2000}
		file.Records = []lastest.Record{lastest.Attributes(
			lastest.Attribute{Name: "echo", Kind: 1}, lastest.Attribute{Name: name, Kind: 4, Scale: 0.01, Offset: 250})}
		for i, p := range heights {
			file.Points[i].Extra = lastest.Encode(uint8(i), int16(math.Round(100*(p.Z-250))))
		}
		return save(t, "a.laz", file.Bytes())
	}
	altitudes, text := withClass(forest(3000, 50, 50, slope), 1), "X,Y,Z,HeightAboveGround\n"
	for i, p := range altitudes {
		text += fmt.Sprintf("%.1f,%.1f,%.2f,%.2f\n", p.X, p.Y, p.Z, heights[i].Z)
	}
	opt := Defaults()
	opt.CRS = "EPSG:32606"
	for name, path := range map[string]string{
		"LAStools": withHeights(altitudes, "height above ground"), "a vague name": withHeights(altitudes, "Height"),
		"lowland": withHeights(withClass(forest(3000, 50, 50, shore), 1), "HeightAboveGround"), "a table": textFile(t, text),
	} {
		got := build(t, opt, path)
		got.same(t, name, want)
		got.warned(t, name, "taken from the attribute")
	}
	build(t, opt, withHeights(heights, "HAG")).warned(t, "z is the height too", "")

	unknown := withHeights(altitudes, "dz")
	refused(t, opt, []string{unknown}, "--height-attribute", `"dz"`)
	opt.HeightAttribute = "DZ"
	got := build(t, opt, unknown)
	got.same(t, "by name", want)
	got.warned(t, "by name", "")
	refused(t, opt, []string{withHeights(altitudes, "other")}, `no attribute "DZ"`, "echo, other")
}

// terrainRaster writes a DEM of 2 m cells under the forest, with the given unit and values.
func terrainRaster(d testkit.Dir, name, unit string, value func(x, y float64) float64) string {
	grid := raster.NorthUp("EPSG:32606", west-10, south+70, 2, 40, 40)
	spec := raster.Spec{Grid: grid, Bands: []raster.Band{{Unit: unit}}}
	var values []float32
	x, y := spec.Grid.Centers(spec.Grid.All())
	for i := range x {
		values = append(values, float32(value(x[i]-west, y[i]-south)))
	}
	d.Must(raster.WriteGeoTIFF(d.Path(name), spec, func(w *raster.Writer) error { return w.Write(grid.All(), values) }))
	return d.Path(name)
}

func TestTheUnitOfADEM(t *testing.T) {
	d, points := testkit.NewDir(t), forest(3000, 50, 50, slope)
	want := build(t, Defaults(), tile(t, forest(3000, 50, 50, flat)))
	inFeet := func(x, y float64) float64 { return slope(x, y) / foot }
	feet := plain(inUnit(points, foot))
	feet.Keys = keysOf(32606, 4099, 0, 1, 9002)
	cloudInMetres, cloudInFeet := tile(t, points), save(t, "feet.las", feet.Bytes())
	unstated := terrainRaster(d, "unstated.tif", "", inFeet)
	d.Run("gdal_translate -a_srs EPSG:32606+8228 unstated.tif compound.tif")
	d.Run("gdal_translate -of VRT -a_srs EPSG:32606+8228 unstated.tif compound.vrt")
	for dem, cloud := range map[string]string{
		terrainRaster(d, "metres.tif", "metre", slope): cloudInFeet,
		terrainRaster(d, "feet.tif", "ft", inFeet):     cloudInMetres,
		d.Path("compound.tif"):                         cloudInMetres,
		d.Path("compound.vrt"):                         cloudInMetres, unstated: cloudInFeet,
	} {
		opt := Defaults()
		opt.DEM = dem
		got := build(t, opt, cloud)
		got.same(t, dem, want)
		got.warned(t, dem, "")
	}
	opt := Defaults()
	opt.DEM = unstated
	refused(t, opt, []string{cloudInMetres}, "read in metres", "--dem-unit")
	opt.DEMUnit = foot
	build(t, opt, cloudInMetres).same(t, "--dem-unit", want)
}

func TestVoidsInADEM(t *testing.T) {
	d := testkit.NewDir(t)
	lowland := func(x, y float64) float64 { return slope(x, y) - 290 }
	cloud := tile(t, forest(6000, 50, 50, lowland))
	withVoid := func(fill float64) outcome {
		opt := Defaults()
		opt.DEM = terrainRaster(d, fmt.Sprint(fill, ".tif"), "", func(x, y float64) float64 {
			if x > 20 && x < 32 && y > 10 && y < 40 {
				return fill
			}
			return lowland(x, y)
		})
		return build(t, opt, cloud)
	}
	want := withVoid(math.NaN())
	if want.NoGround < 500 {
		t.Errorf("%d returns lie over the void", want.NoGround)
	}
	for _, fill := range []float64{0, -99, -999, -32767, 32767, 65535} {
		got := withVoid(fill)
		got.same(t, fmt.Sprint(fill), want)
		got.warned(t, fmt.Sprint(fill), fmt.Sprint("cells of ", fill))
	}

	coast := func(x, _ float64) float64 { return max(0, x-25) } // a zero that is the ground
	opt := Defaults()
	opt.DEM = terrainRaster(d, "coast.tif", "", coast)
	got := build(t, opt, tile(t, forest(6000, 50, 50, coast)))
	if got.warned(t, "a coast", ""); got.Returns != 6000 {
		t.Errorf("on a coast, %d returns are counted", got.Returns)
	}
}
