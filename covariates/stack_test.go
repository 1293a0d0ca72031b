package covariates

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/formats/crs"
	"sfmap/internal/testkit"
	"sfmap/raster"
	"sfmap/vector"
)

const (
	utm         = "EPSG:32606"
	west, north = 430000.0, 7180000.0
)

// A picture gives the value of a band in a cell that is counted from (west, north).
type picture func(band, column, row int) float32

func image1(band, column, row int) float32 {
	return float32(1000*(band+1)) + 300*float32(math.Sin(float64(column)/5)+math.Cos(float64(row)/7)) + float32(column*row%13)
}

func image2(band, column, row int) float32 { return image1(band, row+31, column+17) }

type folder struct{ testkit.Dir }

// write saves a window of a picture. A name of "" gives a band without one.
func (d folder) write(file string, cell float64, w raster.Window, value picture, names ...string) string {
	spec := raster.Spec{Grid: raster.NorthUp(string(utm), west, north, cell, 1, 1).Crop(w)}
	var values []float32
	for band, name := range names {
		spec.Bands = append(spec.Bands, raster.Band{Name: name})
		for i := range raster.Cells(w) {
			values = append(values, value(band, w.Min.X+i%w.Dx(), w.Min.Y+i/w.Dx()))
		}
	}
	writeAll := func(out *raster.Writer) error { return out.Write(spec.Grid.All(), values) }
	d.Must(raster.WriteGeoTIFF(d.Path(file), spec, writeAll))
	return d.Path(file)
}

// columns returns a window of 40 rows.
func columns(from, to int) (w raster.Window) {
	w.Min.X, w.Max.X, w.Max.Y = from, to, 40
	return w
}

func (d folder) open(opt Options, files ...string) *Stack {
	d.Helper()
	for _, file := range files {
		opt.Rasters = append(opt.Rasters, d.Path(file))
	}
	s, err := Open(opt)
	d.Must(err)
	d.Cleanup(s.Close)
	return s
}

func (d folder) at(s *Stack, points *vector.Points, names ...string) *Sample {
	d.Helper()
	sample, err := s.At(points, names...)
	d.Must(err)
	return sample
}

// scattered returns points in a square of so many metres.
func scattered(n int, side float64) *vector.Points {
	random, points := rand.New(rand.NewPCG(1, 2)), &vector.Points{CRS: utm}
	for range n {
		points.X, points.Y = append(points.X, west+side*random.Float64()), append(points.Y, north-side*random.Float64())
	}
	return points
}

func point(east, south float64) *vector.Points {
	return &vector.Points{X: []float64{west + east}, Y: []float64{north - south}, CRS: utm}
}

func TestTilesGiveWhatTheWholeImageDoes(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	d.write("whole.tif", 10, columns(0, 40), image1, "nir", "red")
	d.write("middle.tif", 10, columns(15, 30), func(band, column, row int) float32 {
		if column < 18 {
			return nan
		}
		return image1(1-band, column, row)
	}, "RED", "nir")
	d.write("west.tif", 10, columns(0, 20), image1, "nir", "red")
	d.write("east.tif", 10, columns(30, 40), image1, "nir", "red")
	whole, tiled := d.open(Options{}, "whole.tif"), d.open(Options{}, "east.tif", "middle.tif", "west.tif")
	points := scattered(300, 420)
	for _, footprint := range []float64{0, 25} {
		var results [2][]float32
		for i, s := range []*Stack{whole, tiled} {
			s.SetSampling(Sampling{Footprint: footprint})
			around, err := s.Surroundings(points, Term{Name: "red"})
			d.Must(err)
			results[i] = append(d.at(s, points).Values, around...)
		}
		if slices.Compare(results[0], results[1]) != 0 || len(tiled.Sources[0].Warnings) > 0 {
			t.Errorf("footprint %v: the tiles give other values, or warn: %v", footprint, tiled.Sources[0].Warnings)
		}
	}
}

func TestATileInAnotherZoneKeepsItsOwnCells(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	d.write("west.tif", 30, columns(0, 24), image1, "nir")
	d.write("right.tif", 30, columns(16, 40), image1, "nir")
	d.Run("gdalwarp -t_srs EPSG:32607 right.tif east.tif")
	s, points := d.open(Options{}, "west.tif", "east.tif"), scattered(300, 1200)
	first, second := d.at(d.open(Options{}, "west.tif"), points), d.at(d.open(Options{}, "east.tif"), points)
	for i := range first.Values {
		fillIn(&first.Values[i], second.Values[i])
	}
	if got := d.at(s, points); slices.Compare(got.Values, first.Values) != 0 || len(s.Sources[0].Warnings) > 0 {
		t.Errorf("got %v, and the warnings %q", got.Names, s.Sources[0].Warnings)
	}
	around, err := s.Surroundings(point(1005, 615), Term{Name: "nir"})
	if want := image1(0, 33, 20); err != nil || math.Abs(float64(around[0]-want)) > 40 {
		t.Errorf("the mean over a pixel of the second tile is %v, and its cell %v (%v)", around[0], want, err)
	}
}

func TestManyTilesAreNotAllOpen(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	var files []string
	for i := range mostOpenFiles + 6 {
		files = append(files, fmt.Sprint(i, ".tif"))
		d.write(files[i], 10, columns(i, i+1), image1, "")
	}
	s, points := d.open(Options{}, files...), &vector.Points{CRS: utm}
	var want []float32
	for i := range files {
		points.X, points.Y = append(points.X, west+float64(10*i+5)), append(points.Y, north-5)
		want = append(want, image1(0, i, 0))
	}
	got := d.at(s, points)
	open := slices.DeleteFunc(slices.Clone(s.layers[0].cells.(*mosaic).tiles), func(t *tile) bool { return t.file == nil })
	if !slices.Equal(got.Values, want) || len(open) > mostOpenFiles {
		t.Errorf("got %v, with %d files open", got.Values, len(open))
	}
}

func TestWhatIsATile(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	d.write("summer.tif", 30, columns(0, 40), image1, "nir")
	d.write("winter.tif", 30, columns(1, 41), image2, "nir")
	d.write("beside.tif", 30, columns(20, 60), image2, "nir")
	d.write("coarse.tif", 90, columns(20, 30), image2, "nir")
	d.write("dem_west.tif", 30, columns(0, 20), image1, "")
	d.write("dem_east.tif", 30, columns(20, 40), image1, "")
	d.write("slope_west.tif", 30, columns(0, 20), image2, "")
	d.write("slope_east.tif", 30, columns(20, 40), image2, "")
	d.write("slope_clip.tif", 30, columns(8, 28), image2, "")
	inOverlap := &vector.Points{X: []float64{west + 700, west + 1100}, Y: []float64{north - 100, north - 900}, CRS: utm}
	for _, c := range []struct {
		files string
		opt   Options
		want  string
	}{
		{"summer winter", Options{}, "summer_nir winter_nir"},
		{"summer winter", Options{Mosaic: new(true)}, "nir+"},
		{"summer beside", Options{}, "nir+!"},
		{"summer beside", Options{Around: inOverlap}, "summer_nir beside_nir"},
		{"summer coarse", Options{}, "summer_nir coarse_nir"},
		{"dem_west dem_east", Options{Mosaic: new(false)}, "dem_west dem_east"},
		{"dem_west slope_clip", Options{}, "dem_west slope_clip"},
		{"dem_west slope_east slope_west dem_east", Options{}, "dem_west+ slope_east+"},
	} {
		s := d.open(c.opt, strings.Fields(strings.ReplaceAll(c.files+" ", " ", ".tif "))...)
		var got []string
		for _, source := range s.Sources {
			marks := strings.Repeat("+", len(source.Parts)-1) + strings.Repeat("!", len(source.Warnings))
			got = append(got, source.Covariates[0].Name+marks)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %q, want %s", c.files, got, c.want)
		}
		if strings.Count(c.want, "+") == 2 && d.at(s, point(915, 15), "dem_west").Values[0] != image1(0, 30, 0) {
			t.Error("dem_west was joined with slope_east")
		}
	}
}

func TestFill(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	withPatch := func(fill float32, value picture) picture {
		return func(band, column, row int) float32 {
			if column < 10 && row < 10 {
				return fill
			}
			return value(band, column, row)
		}
	}
	coverAndHeight := func(band, column, row int) float32 { return image1(0, column, row) / float32(20+30*band) }
	for name, c := range map[string]struct {
		value    picture
		options  string
		sampling Sampling
		want     Gap
	}{
		"zeros":           {withPatch(0, image1), "-a_nodata none", Sampling{}, Fill},
		"another":         {withPatch(65535, image1), "-a_nodata none -ot UInt16", Sampling{}, Fill},
		"scaled":          {withPatch(0, image1), "-a_nodata none -a_scale 2.75e-5 -a_offset -0.2", Sampling{}, Fill},
		"kept":            {withPatch(0, image1), "-a_nodata none", Sampling{KeepFill: true}, NoGap},
		"has no-data":     {withPatch(0, image1), "", Sampling{}, NoGap},
		"one band":        {withPatch(0, image1), "-a_nodata none -b 1", Sampling{}, NoGap},
		"open ground":     {withPatch(0, coverAndHeight), "-a_nodata none", Sampling{}, NoGap},
		"listed":          {withPatch(7, image1), "-a_scale 2", Sampling{Missing: map[string][]float64{"A": {7}}}, NoData},
		"a code far away": {withPatch(-999, image1), "", Sampling{Ranges: map[string][2]float32{"a": {400, 1600}}}, NoData},
	} {
		d.write("source.tif", 30, columns(0, 40), c.value, "a", "b", "c")
		d.Run("gdal_translate "+c.options+" source.tif", name+".tif")
		s := d.open(Options{}, name+".tif")
		s.SetSampling(c.sampling)
		inside, outside := d.at(s, point(100, 100), "a"), d.at(s, point(600, 100), "a")
		if inside.Gaps[0] != c.want || isNaN(inside.Values[0]) != (c.want != NoGap) || outside.Gaps[0] != NoGap {
			t.Errorf("%s: got %v in the patch, and %v outside", name, inside, outside)
		}
	}
}

func TestFootprintsAgainstFinePoints(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	holed := func(band, column, row int) float32 {
		if band == 1 {
			return float32((column/3 + row/4) % 3)
		}
		if (column+2*row)%11 == 0 {
			return nan
		}
		return image1(band, column, row)
	}
	d.write("fine.tif", 4, columns(0, 40), holed, "height", "class")
	s, points := d.open(Options{}, "fine.tif"), scattered(60, 160)
	for i := range points.X { // on the lattice of the sum below
		points.X[i], points.Y[i] = math.Round(2*points.X[i])/2, math.Round(2*points.Y[i])/2
	}
	s.SetSampling(Sampling{Footprint: 13, Categorical: []string{"class"}})
	got := d.at(s, points)
	for i := range points.X {
		var sum, n float64
		var classes [3]int
		for k := range 26 * 26 {
			u, v := (points.X[i]-west-6.25+float64(k%26)/2)/4, (north-points.Y[i]-6.25+float64(k/26)/2)/4
			if u < 0 || v < 0 || u > 40 || v > 40 {
				continue
			}
			if classes[int(holed(1, int(u), int(v)))]++; !isNaN(holed(0, int(u), int(v))) {
				sum, n = sum+float64(holed(0, int(u), int(v))), n+1
			}
		}
		height, class := float64(got.Row(i)[0]), int(got.Row(i)[1])
		tooLittle := 2*n < 26*26 && isNaN(holed(0, int(points.X[i]-west)/4, int(north-points.Y[i])/4))
		if math.IsNaN(height) != tooLittle || math.Abs(height-sum/n) > 1e-3 || classes[class] != slices.Max(classes[:]) {
			t.Errorf("point %d: got %v, want %v and the commonest of %v", i, got.Row(i), sum/n, classes)
		}
	}
}

func TestAFootprintIsMeasuredOnTheGround(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	d.write("step.tif", 5, columns(0, 40), func(_, column, _ int) float32 { return float32(column / 20) }, "east")
	feet := "+proj=utm +zone=6 +datum=WGS84 +units=us-ft"
	for i, system := range []string{string(crs.LonLat), "EPSG:3857", feet} {
		file := fmt.Sprint(i, ".tif")
		d.Run("gdalwarp -ts 400 400 step.tif "+file+" -t_srs", system)
		s := d.open(Options{}, file)
		s.SetSampling(Sampling{Footprint: 40})
		if got := d.at(s, point(110, 100)).Values[0]; !(math.Abs(float64(got)-0.75) < 0.02) {
			t.Errorf("%s: got %v, where three quarters of the footprint are 1", system, got)
		}
	}
}

func TestSurroundingsOfAClassAreItsShares(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	d.write("cover.tif", 30, columns(0, 40), func(_, column, _ int) float32 { return float32(41 + column/20*49) }, "cover")
	got, err := d.open(Options{}, "cover.tif").Surroundings(point(690, 600), Term{"cover", true, 90}, Term{"cover", true, 41})
	d.Must(err)
	const want = 0.8413 // Φ(1): the edge lies three pixels away
	if math.Abs(float64(got[1])-want) > 0.003 || math.Abs(float64(got[1]+got[6])-1) > 1e-6 {
		t.Errorf("got %v", got)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	d := folder{testkit.NewDir(t)}
	d.write("a.tif", 30, columns(0, 4), image1, "nir")
	s := d.open(Options{}, "a.tif")
	_, unknown := s.At(point(1, 1), "red")
	_, uneven := s.At(&vector.Points{X: []float64{1}})
	_, system := s.At(&vector.Points{X: []float64{1}, Y: []float64{1}, CRS: "UTM"})
	testkit.Says(t, fmt.Sprint(unknown, uneven, system), `no covariate "red"`, "1 x and 0 y", `"UTM" is no horizontal CRS`)
}
