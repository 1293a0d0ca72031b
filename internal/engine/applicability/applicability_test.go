package applicability

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
)

func TestTreeFindsWhatBruteForceFinds(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		n, dimensions, levels := 1+rng.IntN(400), 1+rng.IntN(9), []int{2, 5, 1000}[rng.IntN(3)] // few levels make ties
		points, folds := make([]float32, n*dimensions), make([]int, n)
		for i := range points {
			points[i], folds[i/dimensions] = float32(rng.IntN(levels))/float32(levels), rng.IntN(3)
		}
		search, query := newTree(points, dimensions, folds).newSearch(), make([]float32, dimensions)
		for range 20 {
			for k := range query {
				query[k] = float32(0.5 + 0.5*rng.NormFloat64())
			}
			without, want := rng.IntN(4)-1, math.Inf(1)
			for i, fold := range folds {
				if fold != without {
					want = min(want, floats.Distance(widen(points[i*dimensions:][:dimensions]), widen(query), 2))
				}
			}
			if got := search.distance(query, without); got != want && math.Abs(got-want) > 1e-5 {
				t.Fatalf("%d points in %d dimensions: %v, want %v", n, dimensions, got, want)
			}
		}
	}
}

func widen(values []float32) (wide []float64) {
	for _, v := range values {
		wide = append(wide, float64(v))
	}
	return wide
}

// indexOf returns the index of places that have a space's covariates and no LiDAR.
func indexOf(t *testing.T, s *Space, covariates ...float32) []float32 {
	t.Helper()
	n := len(covariates) / len(s.Covariates)
	places := dataset.Places{X: make([]float64, n), Y: make([]float64, n), CovariateNames: s.Covariates, Covariates: covariates}
	far := LiDAR{Sites: &dataset.Sites{X: []float64{100}, Y: []float64{0}, Blocks: []int{0, 1}}}
	index, _, err := NewJudge(&Domain{Sites: s}, far).Places(places)
	if err != nil {
		t.Fatal(err)
	}
	return index
}

// The reference follows the paper step by step, without the turn, the tree or float32.
func TestIndexIsMeyerAndPebesmas(t *testing.T) {
	const n = 200
	rng := rand.New(rand.NewPCG(3, 4))
	draw := func(spread float64) []float32 {
		a, b, c := spread*rng.NormFloat64(), rng.NormFloat64(), rng.ExpFloat64()
		return []float32{float32(1000 + 50*a), float32(a + b), float32(c / 100), float32(rng.Float64())}
	}
	r := Records{Covariates: []string{"a", "b", "c", "d"}, Importance: []float64{4, 3, 2, 2}}
	for i := range n {
		r.Inputs, r.Folds = append(r.Inputs, draw(1)...), append(r.Folds, i%5)
	}
	weighted := func(inputs []float32) (point []float64) {
		for j, v := range inputs {
			var column []float64
			for i := range n {
				column = append(column, float64(r.Inputs[4*i+j]))
			}
			mean, sd := stat.MeanStdDev(column, nil)
			point = append(point, r.Importance[j]*(float64(v)-mean)/sd)
		}
		return point
	}
	var points [][]float64
	for inputs := range slices.Chunk(r.Inputs, 4) {
		points = append(points, weighted(inputs))
	}
	nearest := func(point []float64, without int) float64 {
		least := math.Inf(1)
		for i, other := range points {
			if r.Folds[i] != without {
				least = min(least, floats.Distance(point, other, 2))
			}
		}
		return least
	}
	var held []float64
	for i, point := range points {
		held = append(held, nearest(point, r.Folds[i]))
	}
	slices.Sort(held)
	fence := held[150] + 1.5*(held[150]-held[50])
	threshold := slices.Max(slices.DeleteFunc(held, func(d float64) bool { return d > fence }))

	// The space goes through JSON, as a stored one does.
	var stored Space
	if text, err := json.Marshal(NewSpace(r)); err != nil || json.Unmarshal(text, &stored) != nil {
		t.Fatal("the space cannot be stored:", err)
	}
	outside := 0
	for range 100 {
		inputs := draw(3)
		got, want := indexOf(t, &stored, inputs...)[0], nearest(weighted(inputs), noFold)/threshold
		if math.Abs(float64(got)-want) > 1e-3*want {
			t.Fatalf("%v has the index %v, want %v", inputs, got, want)
		}
		if Outside(got) {
			outside++
		}
	}
	if outside < 20 || outside > 80 {
		t.Errorf("%d of 100 places that spread three times as far are outside", outside)
	}
}

func TestWholeNumbersHaveAThreshold(t *testing.T) {
	r := Records{Covariates: []string{"cover", "constant"}, Importance: []float64{1, 1}}
	for i := range 5000 {
		r.Inputs, r.Folds = append(r.Inputs, float32(i%61), 7), append(r.Folds, i%5)
	}
	index := indexOf(t, NewSpace(r), 30.5, 7, 61, 7, 80, 7, float32(math.NaN()), 7, math.MaxFloat32, 7)
	if Outside(index[0]) || Outside(index[1]) || !Outside(index[2]) || !math.IsNaN(float64(index[3])) || index[4] != 1e6 {
		t.Errorf("the indexes are %v", index)
	}
	if r.Importance[0] = 0; NewSpace(r) != nil {
		t.Error("a constant input has a space")
	}
}

// strip returns a strip of 20 × 100 cells of 10 m, whose one LiDAR input is the cell's y.
func strip() LiDAR {
	sites := &dataset.Sites{Blocks: []int{0, 700, 2000}}
	for i := range 2000 {
		sites.X, sites.Y = append(sites.X, float64(5+i%20*10)), append(sites.Y, float64(5+i/20*10))
	}
	cell := dataset.Footprint{Column: [2]float64{10, 0}, Row: [2]float64{0, -10}}
	return LiDAR{Sites: sites, Footprint: cell, Inputs: func(some []int) (inputs []float32, _ error) {
		for _, y := range dataset.Pick(sites.Y, 1, some) {
			inputs = append(inputs, float32(y))
		}
		return inputs, nil
	}}
}

func TestEachSpaceAppliesWhereTheModelUsesIt(t *testing.T) {
	// The sites have a wetness from 0 to 1. The plots have a slope too, and lie on the strip's southern half.
	training := Training{
		Sites: dataset.Places{CovariateNames: []string{"wetness"}},
		Plots: dataset.Places{CovariateNames: []string{"slope", "wetness"}},
	}
	for i := range 100 {
		s, p := &training.Sites, &training.Plots
		s.X, s.Y, s.Covariates = append(s.X, 0), append(s.Y, 0), append(s.Covariates, float32(i)/99)
		p.X, p.Y, p.Covariates = append(p.X, 55), append(p.Y, float64(2+5*i)), append(p.Covariates, float32(i%10), 0.5)
		training.SiteFolds, training.PlotFolds = append(training.SiteFolds, i%5), append(training.PlotFolds, i%7)
	}
	lidar := strip()
	domain, err := Learn(training, lidar, Importance{Between: map[string]float64{"wetness": 1, "slope": 1}, LiDAR: []float64{1}})
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		x, y           float64
		wetness, slope float32
		outside        bool
	}{
		"like all":                    {105, 205, 0.9, 3, false},
		"LiDAR unlike the plots'":     {105, 905, 0.9, 3, true},
		"beside that LiDAR":           {205, 905, 0.9, 3, false},
		"wetness unlike the sites'":   {900, 205, 1.5, 3, true},
		"the same under the LiDAR":    {105, 205, 1.5, 3, true},
		"slope unlike all the plots'": {900, 205, 0.9, 15, true},
	} {
		index, _, err := NewJudge(domain, lidar).Places(dataset.Places{
			X: []float64{c.x}, Y: []float64{c.y},
			CovariateNames: []string{"wetness", "slope"}, Covariates: []float32{c.wetness, c.slope},
		})
		if err != nil || Outside(index[0]) != c.outside {
			t.Errorf("%s: the index is %v (%v)", name, index, err)
		}
	}
}

func TestDistancesCountThePixels(t *testing.T) {
	var places dataset.Places
	var want float64
	for i := range 400 * 100 {
		x, y := float64(-1895+i%400*10), float64(5+i/400*10)
		places.X, places.Y = append(places.X, x), append(places.Y, y)
		want += max(5-x, x-195, 0) / (400 * 100)
	}
	_, counted, err := NewJudge(&Domain{}, strip()).Places(places)
	var both Distances
	both.Add(counted)
	both.Add(counted)
	got := both.Mean(0, func(metres float64) float64 { return metres })
	if err != nil || both.Flown != 2*2000 || both.Total() != 2*400*100 || math.Abs(got/want-1) > 0.045 { // a quarter of a class
		t.Errorf("%d of %d are flown, and the mean distance is %v for %v (%v)", both.Flown, both.Total(), got, want, err)
	}
}
