package satellite

import (
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/testkit"
	"sfmap/raster"
)

// hlsBrightness is the brightness of a reflectance of 1 in every band.
const hlsBrightness = 2.3953

// writeHLS makes a granule whose six bands are links to one file, and returns what their names start with.
func writeHLS(d testkit.Dir, kind string, day int, grid raster.Grid, counts, fmask []float32) string {
	id := fmt.Sprintf("HLS.%s.T06WVS.2024%03dT210000.v2.0.", kind, day)
	bands := hlsBands[kind]
	writeBand(d, id+"Fmask.tif", grid, fmask...)
	writeBand(d, id+bands[0]+".tif", grid, counts...)
	for _, band := range bands[1:] {
		d.Must(os.Link(d.Path(id+bands[0]+".tif"), d.Path(id+band+".tif")))
	}
	return d.Path(id)
}

func hlsGrid(width, height int) raster.Grid {
	return raster.NorthUp("EPSG:32606", 399960, 7200000, 30, width, height)
}

func TestHLS(t *testing.T) {
	for kind, bands := range map[string][]string{
		"L30": {"B02", "B03", "B04", "B05", "B06", "B07", "B11"},
		"S30": {"B02", "B03", "B04", "B8A", "B11", "B12", "B08", "B05"},
	} {
		d, grid := testkit.NewDir(t), hlsGrid(8, 1)
		id := "HLS." + kind + ".T15UXP.2024283T165135.v2.0."
		for i, band := range bands {
			count := append(forestCounts[:], 9000, 9000)[i]
			writeBand(d, id+band+".tif", grid, count, 0, -9999, 1, 1, 1, 1, 1)
		}
		d.Run("gdal_translate -ot Int16 -a_scale 0.0001", id+"B02.tif", "scaled.tif")
		d.Must(os.Rename(d.Path("scaled.tif"), d.Path(id+"B02.tif")))
		_, err := Open(d.Root)
		testkit.Refused(t, err, "lacks Fmask")
		writeBand(d, id+"Fmask.tif", grid, 0, 0b10100000, 64, 255, 2, 0b11000000, 8, 16)
		c := open(t, d.Path(id+bands[6]+".tif"))
		indices, sky := readAll(t, c)
		// 0.3690 × 0.03 + 0.4271 × 0.05 + 0.4689 × 0.04 + 0.5073 × 0.3 + 0.3824 × 0.15 + 0.2406 × 0.07
		if !near(indices[0], 0.277573) || !slices.Equal(sky, []Sky{Clear, Clear, Fill, Fill, Cloud, Cloud, Cloud, Snow}) {
			t.Errorf("%s: brightness %v under %v", kind, indices[0], sky)
		}
		testkit.Says(t, c.Description(), "HLS, "+kind+", 2024-10-09")
	}
}

// The scenes overlap at random, and are more than may be open at once.
func TestMedianEqualsBruteForce(t *testing.T) {
	const scenes, side = maxOpenScenes + 3, 10
	d, random := testkit.NewDir(t), rand.New(rand.NewPCG(1, 2))
	looks, cloudy := map[[2]float64][]float64{}, map[[2]float64]bool{} // by a cell's centre
	for day := range scenes {
		grid := hlsGrid(1, 1).Crop(image.Rect(0, 0, side, side).Add(image.Pt(random.IntN(16), random.IntN(16))))
		var counts, fmask []float32
		x, y := grid.Centers(grid.All())
		for i := range x {
			counts, fmask = append(counts, float32(random.IntN(5000))), append(fmask, float32(2*random.IntN(2)))
			if at := [2]float64{x[i], y[i]}; fmask[i] == 0 {
				looks[at] = append(looks[at], float64(counts[i])/1e4*hlsBrightness)
			} else {
				cloudy[at] = true
			}
		}
		writeHLS(d, []string{"L30", "S30"}[day%2], 200+day, grid, counts, fmask)
	}
	everyFile, _ := filepath.Glob(d.Path("*"))
	c := open(t, append(everyFile, d.Root)...)
	testkit.Says(t, c.Description(), "the median of 19 scenes of HLS, L30 and S30, 2024-07-18 to 2024-08-05")
	indices, sky := readAll(t, c)
	var census Census
	x, y := c.Grid.Centers(c.Grid.All())
	for i := range x {
		at, want, median := [2]float64{x[i], y[i]}, Fill, math.NaN()
		if seen := slices.Sorted(slices.Values(looks[at])); len(seen) > 0 {
			for len(seen) > 2 {
				seen = seen[1 : len(seen)-1]
			}
			want, median = Clear, floats.Sum(seen)/float64(len(seen))
		} else if cloudy[at] {
			want = Cloud
		}
		if census[want]++; sky[i] != want || !near(indices[i], median) && (want == Clear || !isNaN(indices[i])) {
			t.Fatalf("cell %d is %v under %v, want %v under %v", i, indices[i], sky[i], median, want)
		}
	}
	if n := len(c.openScenes()); n != maxOpenScenes {
		t.Errorf("%d scenes are open", n)
	}
	written, err := c.Write(t.Context(), filepath.Join(t.TempDir(), "cap.tif"), c.Grid.All(), message.Discard)
	if err != nil || written != census || census[Clear] != len(looks) || census[Cloud]*census[Fill] == 0 {
		t.Errorf("counted %v, want %v with %d clear (%v)", written, census, len(looks), err)
	}
}

func TestALargeWindowIsReadInParts(t *testing.T) {
	d, grid := testkit.NewDir(t), hlsGrid(1500, 1000)
	for day, counts := range [][]float32{{100, 900, 500, 700, 300, 800, 600}, {50}, {2000}} {
		writeHLS(d, "L30", 200+day, grid, counts, []float32{0})
	}
	indices, sky := readAll(t, open(t, d.Root))
	if 3*len(sky) <= maxLooks {
		t.Fatal("the window is too small to be cut")
	}
	for i := range sky {
		if want := []float64{100, 900, 500, 700, 300, 800, 600}[i%7] / 1e4 * hlsBrightness; !near(indices[i], want) {
			t.Fatalf("cell %d is %v, want %v", i, indices[i], want)
		}
	}
}

func TestBlocksGiveWhatTheScenesGive(t *testing.T) {
	d, random := testkit.NewDir(t), rand.New(rand.NewPCG(3, 4))
	long := hlsGrid((maxBlocks+2)*blockSide, 4)
	writeHLS(d, "L30", 200, long, []float32{100, 900, 500, 700, 300, 800, 600}, []float32{0, 0, 2})
	writeHLS(d, "L30", 201, long.Crop(image.Rect(-70, -3, 900, 2)), []float32{50, 1000}, []float32{0})
	c := open(t, d.Root)
	c.slowToDecode = true
	for range 60 {
		w := image.Rect(0, 0, 1+random.IntN(900), 1+random.IntN(7))
		w = w.Add(image.Pt(random.IntN(c.Grid.Width), random.IntN(5))).Intersect(c.Grid.All())
		got, gotSky, err := c.Read(w)
		must(t, err)
		want, wantSky, err := c.readOnce(w)
		must(t, err)
		if !sameBits(got, want) || !slices.Equal(gotSky, wantSky) {
			t.Fatalf("window %v differs", w)
		}
	}
	if len(c.blocks) != maxBlocks {
		t.Errorf("%d blocks are kept", len(c.blocks))
	}
}

// A scene in the next UTM zone must land where gdalwarp puts it.
func TestScenesInTwoZones(t *testing.T) {
	d := testkit.NewDir(t)
	x, y := []float64{-150, -150}, []float64{64.8, 64.8}
	must(t, crs.Convert(crs.LonLat, "EPSG:32606", x[:1], y[:1]))
	must(t, crs.Convert(crs.LonLat, "EPSG:32605", x[1:], y[1:]))
	east := raster.NorthUp("EPSG:32606", math.Round(x[0])+1500, math.Round(y[0]), 30, 20, 20)
	west := raster.NorthUp("EPSG:32605", math.Round(x[1]), math.Round(y[1]), 30, 30, 30)
	numbered := make([]float32, 900)
	for i := range numbered {
		numbered[i] = float32(i + 1)
	}
	writeHLS(d, "L30", 200, east, []float32{0}, []float32{255})
	id := writeHLS(d, "L30", 201, west, numbered, []float32{0})
	c := open(t, d.Root)
	box := crs.Box(c.Grid.Bounds())
	d.Run(fmt.Sprintf("gdalwarp -et 0 -t_srs EPSG:32606 -tr 30 30 -te %f %f %f %f", box[0], box[1], box[2], box[3]),
		id+"B02.tif", "warped.tif")
	f, err := raster.Open(d.Path("warped.tif"))
	must(t, err)
	defer f.Close()
	warped, err := f.ReadBands(f.Grid.All(), nil, nil)
	must(t, err)
	indices, sky := readAll(t, c)
	var seen int
	for i, count := range warped {
		if sky[i] == Clear {
			seen++
		}
		if !near(indices[i], float64(count)/1e4*hlsBrightness) && (!isNaN(count) || sky[i] != Fill) {
			t.Fatalf("cell %d has the brightness %v, and gdalwarp gives the count %v", i, indices[i], count)
		}
	}
	if _, aligned := east.Offset(c.Grid); !aligned || seen < 890 {
		t.Errorf("%d of 900 cells are on the grid %v", seen, c.Grid.Transform)
	}
	must(t, c.PreferCRS(crs.CRS(west.CRS)))
	if _, aligned := west.Offset(c.Grid); !aligned {
		t.Errorf("the grid is %v in %s", c.Grid.Transform, crs.CRS(c.Grid.CRS).Name())
	}
}

func TestCompositeRefusals(t *testing.T) {
	d := testkit.NewDir(t)
	_, err := Open(d.Root)
	testkit.Refused(t, err, "no scene was found")
	writeHLS(d, "L30", 200, hlsGrid(1, 1), []float32{1}, []float32{0})
	writeHLS(d, "L30", 201, raster.NorthUp("EPSG:32633", 5e5, 1e5, 30, 1, 1), []float32{1}, []float32{0})
	_, err = Open(d.Root)
	testkit.Refused(t, err, "cannot be placed", "zone 33N")
	writeSentinel2(d, "{band}.tif", 0, 4)
	_, err = Open(d.Root)
	testkit.Refused(t, err, "of HLS", "of Sentinel-2", "Keep one family")
}
