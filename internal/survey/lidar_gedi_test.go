package survey

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/config"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/internal/testkit"
	"sfmap/raster"
)

func read(cfg config.LiDAR) (*LiDAR, *message.Log, error) {
	log := &message.Log{}
	cfg.Sensitivity = 0.9
	d, err := ReadLiDAR(cfg, LiDAROptions{}, log)
	return d, log, err
}

// countFaults says how many shots each of GEDI's tests left out.
func countFaults(log *message.Log) string {
	var counts []int
	for _, reason := range observations.ShotFaults {
		counts = append(counts, log.LeftOut[reason])
	}
	return fmt.Sprint(counts)
}

func array(name, kind, values string, dimensions ...string) string {
	refs := `<DimensionRef ref="shot"/>`
	for _, d := range dimensions {
		refs += `<DimensionRef ref="` + d + `"/>`
	}
	return fmt.Sprintf(`<Array name="%s"><DataType>%s</DataType>%s<InlineValues>%s</InlineValues></Array>`,
		name, kind, refs, values)
}

// makeGranule makes an HDF5 file in which one beam is empty and the other has six shots. The second to fourth
// fail a test each, and the last lies 22 km north of the rest.
func makeGranule(d testkit.Dir, name, profile, flag string) string {
	position := array("lon_lowestmode", "Float64", "-147 -147 -147 -147 -147 -147") +
		array("lat_lowestmode", "Float64", "50.000 50.001 50.002 50.003 50.004 50.2") +
		array("degrade_flag", "Byte", "0 0 3 0 0 0")
	if profile != "rh" {
		position = `<Group name="geolocation"><Dimension name="shot" size="6"/>` + position + `</Group>`
	}
	d.Write("g.vrt", `<VRTDataset><Group name="/"><Group name="BEAM0000"/><Group name="BEAM0101">`+
		`<Dimension name="shot" size="6"/><Dimension name="height" size="2"/>`+
		position+array(flag, "Byte", "1 0 1 1 1 1")+array("sensitivity", "Float32", "0.95 0.95 0.95 0.9 0.91 0.99")+
		array(profile, "Float32", "1 2 3 4 5 6 7 8 9 -9999 11 12", "height")+`</Group></Group></VRTDataset>`)
	d.Run("gdalmdimtranslate -of netCDF g.vrt " + name)
	return d.Path(name)
}

func TestGEDIFilter(t *testing.T) {
	d := testkit.NewDir(t)
	a, b := makeGranule(d, "a.h5", "rh", "quality_flag"), makeGranule(d, "b.h5", "pavd_z", "l2b_quality_flag_rel3")
	for path, names := range map[string]string{a: "[rh0 rh1]", b: "[pavd_z0 pavd_z1]"} {
		data, log, err := read(config.LiDAR{Paths: []string{path}})
		d.Must(err)
		got := fmt.Sprintf("%v %v %.0f %s", data.Names, data.Values, data.X, data.Label(1))
		if got != names+" [1 2 9 NaN 11 12] [500000 500000 500000] BEAM0101 shot 5" {
			t.Errorf("got %s", got)
		}
		if countFaults(log) != "[1 1 1 0]" || !data.CRS.Equal("EPSG:32606") {
			t.Errorf("left out %v, in %s", log.LeftOut, data.CRS.Name())
		}
	}
	data, log, err := read(config.LiDAR{Paths: []string{a}, Bands: []string{"rh0"}, Region: []float64{-148, 49, -146, 50.1}})
	if err != nil || fmt.Sprint(data.Values) != "[1 9]" || log.LeftOut[outsideRegion] != 1 {
		t.Errorf("got %v, %v", log.LeftOut, err)
	}
	_, _, err = read(config.LiDAR{Paths: []string{a, b}})
	testkit.Refused(t, err, "b.h5: is L2B", "are L2A")
	_, _, err = read(config.LiDAR{Paths: []string{a}, Region: []float64{-148, 50.0005, -146, 50.0035}})
	testkit.Refused(t, err, "none of the 6 shots")
	_, _, err = read(config.LiDAR{Paths: []string{d.Write("cut.h5", d.Read("a.h5")[:3000])}})
	testkit.Refused(t, err, "cut.h5: cannot be read")
}

func TestRealGranulesAgreeWithTheRasterView(t *testing.T) {
	d := testkit.NewDir(t)
	var places [][]float64
	for level, profile := range map[string]string{"A": "rh", "B": "pavd_z"} {
		path := testkit.SharedData(t, "gedi", "GEDI02_"+level+"_2019108080338_O01964_T05337_02_001_01_sub.h5")
		data, _, err := read(config.LiDAR{Paths: []string{path}, Bands: []string{profile}})
		d.Must(err)
		// GDAL's raster driver shows a profile as an image, with a row for each shot.
		var want float32
		_, err = fmt.Sscan(d.Run("gdallocationinfo -valonly", `HDF5:"`+path+`"://BEAM0001/`+profile, "1", "2"), &want)
		d.Must(err)
		if data.Rows() != 301 || data.Row(2)[1] != want || want == 0 ||
			!strings.HasPrefix(data.Names[0], profile) || !data.CRS.Equal(crs.UTM(-44, -14)) {
			t.Errorf("L2%s: %d shots in %s, with %v for %v", level, data.Rows(), data.CRS.Name(), data.Row(2)[1], want)
		}
		places = append(places, data.X)
	}
	if !slices.Equal(places[0], places[1]) {
		t.Error("the two products put their shots in different places")
	}
}

func TestAGranuleInAnArchiveOrAtAnAddress(t *testing.T) {
	d := testkit.NewDir(t)
	want, _, err := read(config.LiDAR{Paths: []string{makeGranule(d, "a.h5", "rh", "quality_flag")}})
	d.Must(err)
	d.Run("tar cf all.tar a.h5")
	for _, path := range []string{d.Path("all.tar/a.h5"), d.Serve(true) + "/a.h5"} {
		got, _, err := read(config.LiDAR{Paths: []string{path}})
		if d.Must(err); slices.Compare(got.Values, want.Values) != 0 {
			t.Errorf("%s: got %v, want %v", path, got.Values, want.Values)
		}
	}
}

func TestL4AGranulesAndFillValues(t *testing.T) {
	d := testkit.NewDir(t)
	days := strings.Replace(array("night", "Int16", "300 300 300 300 200 777"),
		"<Inline", "<NoDataValue>777</NoDataValue><Inline", 1)
	d.Write("g.vrt", `<VRTDataset><Group name="/"><Group name="BEAM0101"><Dimension name="shot" size="6"/>`+
		array("lon_lowestmode", "Float64", "-147 -147 -147 -147 -147 -147")+
		array("lat_lowestmode", "Float64", "50.000 50.001 50.002 50.003 50.004 50.005")+
		array("l4a_quality_flag_rel3", "Byte", "1 0 1 1 1 1")+array("degrade_include_flag", "Byte", "1 1 0 1 1 1")+
		array("elev_highestreturn_outlier_flag", "Byte", "0 0 0 1 0 0")+array("sensitivity", "Float32", "1 1 1 1 1 1")+
		array("agbd", "Float32", "10 20 30 1500 50 60")+array("agbd_se", "Float32", "1 1 1 1 1 1")+days+
		`</Group></Group></VRTDataset>`)
	d.Run("gdalmdimtranslate -of netCDF g.vrt l4a.h5")
	for where, want := range map[string]string{
		"": "[10 50 60][1 1 0 1]", "night > 250": "[10][1 1 0 1]", "agbd > 10": "[50 60][1 1 0 1]",
	} {
		data, log, err := read(config.LiDAR{Paths: []string{d.Path("l4a.h5")}, Source: config.Source{Where: where}})
		d.Must(err)
		if got := fmt.Sprint(data.Values) + countFaults(log); got != want || fmt.Sprint(data.Units) != "map[agbd:Mg/ha]" {
			t.Errorf("where %q: got %s in %v, want %s", where, got, data.Units, want)
		}
	}
}

func TestGEDIsNamesAsOtherToolsWriteThem(t *testing.T) {
	d := testkit.NewDir(t)
	const rows = "\n15,45,1,0,0.95,300,7,1\n15.001,45,0,0,0.95,300,8,2\n15.002,45,1,3,0.95,300,9,3\n" +
		"15.003,45,1,0,0.5,300,7,4\n15.004,45,1,0,0.95,32767,8,5\n15.005,45,1,0,0.95,300,9,6\n"
	for _, form := range []string{"%s", "gedi_%s", "%s_l2a", "BEAM0101/%s", "L2A.%s", "%s.x", "shots_%s", "%s_2020"} {
		for _, pair := range [][2]string{{"worldcover_class", "rh98"}, {"agbd_se", "agbd"}, {"height_bin0", "pavd_z0_5m"}} {
			var names []string
			for _, name := range []string{"quality_flag", "degrade_flag", "sensitivity", "leaf_off_doy", pair[0], pair[1]} {
				names = append(names, fmt.Sprintf(form, name))
			}
			path := d.Write("shots.csv", "lon,lat,"+strings.Join(names, ",")+rows)
			data, log, err := read(config.LiDAR{Paths: []string{path}, Source: config.Source{Where: `"` + names[3] + `" > 250`}})
			d.Must(err)
			if got := fmt.Sprint(data.Names, data.Values, log.Warnings); got != "["+names[5]+"] [1 6] []" {
				t.Errorf("%v: got %s", names, got)
			}
		}
	}
}

func TestGEDIsFlagsApplyToRasters(t *testing.T) {
	f := newForest(t)
	shots := [][]float32{
		{1, 2, 3, 4, 5, 6}, {1, 0, 1, 1, 1, 1}, {0, 0, 3, 0, 0, 0}, {.95, .95, .95, .9, .91, .99}, {0, 1, 2, 3, 5, 6},
	}
	names := []string{"rh98", "quality_flag", "degrade_flag", "sensitivity", "beam"}
	grid := raster.NorthUp(string(utm), west, north, 25, 6, 1)
	f.raster("gedi.tif", grid, func(band, column, _ int) float32 { return shots[band][column] }, names...)
	var apart []string
	for band, name := range names {
		f.raster(name+".tif", grid, func(_, column, _ int) float32 { return shots[band][column] }, name)
		apart = append(apart, f.Path(name+".tif"))
	}
	for where, want := range map[string]string{
		"": "[1 5 6][1 1 1 0]", "degrade_flag IN (0, 3) AND beam < 6": "[1 3 5][1 0 1 0]", "x > 0 AND rh98 > 1": "[5 6][1 1 1 0]",
	} {
		for _, paths := range [][]string{{f.Path("gedi.tif")}, apart} {
			data, log, err := read(config.LiDAR{Paths: paths, Source: config.Source{Where: where}})
			f.Must(err)
			f.equal(fmt.Sprint(data.Names, data.Values)+countFaults(log), "[rh98] "+want)
		}
	}
	_, _, err := read(config.LiDAR{Paths: apart, Source: config.Source{Where: "night = 1"}})
	testkit.Refused(t, err, "night", "lidar.where")
	f.warned(f.load("lidar.sensitivity=0.95"), "lidar.sensitivity has no effect")
}
