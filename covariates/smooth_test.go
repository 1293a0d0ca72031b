package covariates

import (
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// terrain has waves, a cliff and noise, each of about unit size, on a high plateau. Its second band has holes.
func terrain(pixel float64) func(band, column, row int) float32 {
	return func(band, column, row int) float32 {
		x, y := float64(column)/pixel, float64(row)/pixel
		hash := uint32(column*73856093^row*19349663) * 2654435761
		if band == 1 && (math.Hypot(x-70, y-60) < 12 || hash>>8%7 == 0) {
			return float32(math.NaN())
		}
		v := 3000 + math.Sin(x/4)*math.Cos(y/7) + math.Sin((x+y)/40) + float64(hash>>16)/65536
		if x+y/3 > 100 {
			v++
		}
		return float32(v)
	}
}

func sourceOf(width, height, bands int, value func(band, column, row int) float32) planeSource {
	return planeSource{width, height, bands, func(w image.Rectangle) (values []float32, _ error) {
		if !w.In(image.Rect(0, 0, width, height)) {
			panic("a read outside the raster")
		}
		for band := range bands {
			for y := w.Min.Y; y < w.Max.Y; y++ {
				for x := w.Min.X; x < w.Max.X; x++ {
					values = append(values, value(band, x, y))
				}
			}
		}
		return values, nil
	}}
}

func at(t testing.TB, s *smoother, column, row []float64) []float32 {
	t.Helper()
	values, err := s.At(column, row)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

// bruteForce returns the Gaussian mean and standard deviation of a plane, term by term.
func bruteForce(plane []float32, width int, u, v, sigma float64) (mean, sd float64) {
	gauss := func(d float64) float64 { return math.Exp(-d * d / (2 * sigma * sigma)) }
	across := make([]float64, width)
	for x := range across {
		across[x] = gauss(float64(x) + 0.5 - u)
	}
	var weight, sum, squares float64
	for y := range len(plane) / width {
		down := gauss(float64(y) + 0.5 - v)
		for x, value := range plane[y*width:][:width] {
			if g, d := down*across[x], float64(value)-3000; value == value && g > 1e-30 {
				weight, sum, squares = weight+g, sum+g*d, squares+g*d*d
			}
		}
	}
	return 3000 + sum/weight, math.Sqrt(squares/weight - sum*sum/weight/weight)
}

func TestAgainstBruteForce(t *testing.T) {
	for _, pixel := range []float64{1, 1.3, 3} {
		width, height := int(171*pixel), int(133*pixel)
		source := sourceOf(width, height, 2, terrain(pixel))
		all, _ := source.Read(image.Rect(0, 0, width, height))
		s, random := newSmoother(source, pixel, pixel), rand.New(rand.NewPCG(1, 2))
		var worst [scalesPerBand]float64
		for i := range 40 {
			u, v := random.Float64()*float64(width), random.Float64()*float64(height)
			if i < 4 { // the corners
				u, v = 0.5+float64(i%2*(width-1)), 0.5+float64(i/2*(height-1))
			}
			got := at(t, s, []float64{u}, []float64{v})
			for band := range 2 {
				plane := all[band*width*height:][:width*height]
				if own := plane[int(v)*width+int(u)]; own != own {
					continue
				}
				for k, sc := range scales {
					want, sd := bruteForce(plane, width, u, v, sc.sigma*pixel)
					if sc.spread && pixel >= 2 {
						continue // it is that of whole pixels: see TestSpreadIsThatOfPixels
					} else if sc.spread {
						want = sd
					}
					worst[k] = max(worst[k], math.Abs(float64(got[band*scalesPerBand+k])-want))
				}
			}
		}
		t.Logf("pixels of %g cells: worst errors %.4f", pixel, worst)
		if !(slices.Max(worst[:]) < 0.03) { // of a terrain whose standard deviation is 1
			t.Errorf("pixels of %g cells: the worst errors are %.4f", pixel, worst)
		}
	}
}

func TestSpreadIsThatOfPixels(t *testing.T) {
	coarse := terrain(1)
	fine := func(band, column, row int) float32 { return coarse(band, column/3, row/3) + float32(column%3-1) }
	got := at(t, newSmoother(sourceOf(150, 150, 1, fine), 3, 3), []float64{61.5}, []float64{91.5})
	want := at(t, newSmoother(sourceOf(50, 50, 1, coarse), 1, 1), []float64{20.5}, []float64{30.5})
	if !(math.Abs(float64(got[4]-want[4])) < 0.01) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAPlaceHasOneValueHoweverItIsAskedFor(t *testing.T) {
	source, random := sourceOf(700, 700, 2, terrain(1)), rand.New(rand.NewPCG(3, 4))
	var column, row []float64
	for range 300 {
		column, row = append(column, random.Float64()*760-30), append(row, random.Float64()*760-30)
	}
	together, alone := at(t, newSmoother(source, 1, 1), column, row), newSmoother(source, 1, 1)
	for i := range column {
		got, want := at(t, alone, column[i:i+1], row[i:i+1]), together[i*2*scalesPerBand:][:2*scalesPerBand]
		if slices.Compare(got, want) != 0 {
			t.Fatalf("(%v, %v) alone gives %v, and among others %v", column[i], row[i], got, want)
		}
	}
}

// Pooling and cached tiles would show as steps in the means of a plane.
func TestMeansOfASlopeHaveNoSteps(t *testing.T) {
	s := newSmoother(sourceOf(600, 300, 1, func(_, column, _ int) float32 { return float32(column) + 0.5 }), 1, 1)
	var column []float64
	for u := 120.0; u < 480; u += 0.37 {
		column = append(column, u)
	}
	got := at(t, s, column, slices.Repeat([]float64{150}, len(column)))
	for i, u := range column {
		for k, want := range []float64{u, u, u, u, 2} {
			if v := float64(got[i*scalesPerBand+k]); !(math.Abs(v-want) < 2e-3) {
				t.Fatalf("at %v, value %d is %v, want %v", u, k, v, want)
			}
		}
	}
}

func TestAHugeRasterIsReadOnlyNearThePlaces(t *testing.T) {
	cells := 0
	s := newSmoother(sourceOf(1<<30, 1<<30, 1, func(_, _, _ int) float32 { cells++; return 7.1 }), 1, 1)
	column := []float64{math.NaN(), -1e300, -150}
	for i := range 40 {
		column = append(column, float64(i)*2e7)
	}
	got := at(t, s, column, column)
	for i := range column {
		want := []float32{7.1, 7.1, 7.1, 7.1, 0}
		if i < 3 {
			want = slices.Repeat([]float32{float32(math.NaN())}, scalesPerBand)
		}
		if own := got[i*scalesPerBand:][:scalesPerBand]; slices.Compare(own, want) != 0 {
			t.Errorf("at %v: got %v, want %v", column[i], own, want)
		}
	}
	if kept := s.nodes.caches[0]; cells > 40*25*tileSide*tileSide || len(kept.recent)+len(kept.older) > 2*kept.limit {
		t.Errorf("read %d cells, and kept %d tiles", cells, len(kept.recent)+len(kept.older))
	}
}

func BenchmarkMapPixels(b *testing.B) {
	s := newSmoother(sourceOf(1024, 1024, 3, func(_, column, row int) float32 { return float32(column ^ row) }), 1, 1)
	var column, row []float64
	for i := range 256 * 256 {
		column, row = append(column, float64(256+i%256)+0.5), append(row, float64(256+i/256)+0.5)
	}
	for b.Loop() {
		at(b, s, column, row)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*3*len(column)), "ns/pixel/band")
}
