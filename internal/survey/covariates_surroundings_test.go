package survey

import (
	"math"
	"testing"
)

func TestPixelsAndPointsGetTheSameSurroundings(t *testing.T) {
	f := newForest(t)
	f.covariate("cov.tif", func(b, c, r int) float32 {
		if c == 4 && r == 2 {
			return 65535 // an undeclared code, which must not leak into its neighbours
		}
		return spectrum(b, c, r)
	}, "green", "wet")
	cfg, s := f.config("covariates.columns=['TD']", "plots.variables=['AGB']"), f.load()
	s.Area.Surroundings = true
	r, err := s.Area.Open()
	f.Must(err)
	defer r.Close()
	pixels, err := r.cut(s.Area.Grid.All(), nil)
	f.Must(err)
	const cell = 2*8 + 3
	x, y := pixels.Places.X[cell:cell+1], pixels.Places.Y[cell:cell+1]
	names := []string{"green", "TD", "wet"}
	alone, err := Surroundings(cfg, s.Frame, names, x, y)
	f.Must(err)
	points, err := ReadPlaces(cfg, s.Frame, f.Write("at.csv", "x,y,TD\n430112,7179936,1\n"), names, true)
	f.Must(err)
	f.equal(alone.Values, pixels.Places.Surroundings.Row(cell))
	f.equal(alone, points.Places.Surroundings)
	f.equal([]any{len(alone.Names), alone.Names[6]}, []any{10, "wet (mean over 3 pixels)"})
	var mean float64 // 27 pixels take in the whole raster almost evenly
	for i := range 48 {
		if i != cell+1 {
			mean += float64(spectrum(1, i%8, i/8)) / 47
		}
	}
	if got := float64(alone.Values[8]); !(math.Abs(got-mean) < 0.02) {
		t.Errorf("the widest mean is %v, want %v", got, mean)
	}
}
