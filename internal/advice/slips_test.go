package advice

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// survey simulates plots whose biomass follows the canopy's height, with some relative noise. The last has no LiDAR.
func survey(seed uint64, n int, noise float64) (values []float64, lidar Predictors) {
	rng := rand.New(rand.NewPCG(seed, 3))
	bands := make([][]float32, n)
	for i := range n {
		height := 8 + 22*rng.Float64()
		values = append(values, 2*math.Pow(height, 1.4)*math.Exp(noise*rng.NormFloat64()))
		bands[i] = []float32{float32(height + rng.NormFloat64()), float32(height / 2), float32(math.NaN()), 7, rng.Float32()}
	}
	bands[n-1] = nil
	return values, NewPredictors(bands)
}

func rowsOf(slips []Slip) (rows []int) {
	for _, s := range slips {
		rows = append(rows, s.Row)
	}
	return rows
}

func TestSlipsAreFoundEvenWhereTheyAreMany(t *testing.T) {
	many := []int{3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14}
	for _, c := range []struct {
		noise, factor float64
		rows          []int
	}{
		{0.3, 100, []int{7}}, {0.3, 100, []int{59}}, {0.2, 10, []int{7, 20}}, {0.3, 1000, many}, {0.3, 0.001, []int{7}},
		{0.2, 0.01, many}, {0.08, 4.36, many}, {0.05, 0.405, []int{1, 2, 3}},
	} {
		for seed := range uint64(5) {
			values, lidar := survey(seed, 60, c.noise)
			truth := slices.Clone(values)
			for _, row := range c.rows {
				values[row] *= c.factor
			}
			slips := FindSlips(values, lidar)
			if !slices.Equal(rowsOf(slips), c.rows) {
				t.Errorf("%+v, seed %d: got %v", c, seed, slips)
			}
			for _, s := range slips {
				if s.ByLiDAR != (s.Row != 59) || (s.ByLiDAR && math.Abs(math.Log(s.Expected/truth[s.Row])) > 5*c.noise) {
					t.Errorf("%+v, seed %d: got %+v for %g", c, seed, s, truth[s.Row])
				}
			}
		}
	}
}

func TestSkewZerosAndTiesAreNoSlips(t *testing.T) {
	for name, change := range map[string]func(v float64, rng *rand.Rand) float64{
		"as it is":    func(v float64, _ *rand.Rand) float64 { return v },
		"mostly zero": func(v float64, rng *rand.Rand) float64 { return v * max(0, rng.Float64()-0.7) },
		"skewed":      func(v float64, rng *rand.Rand) float64 { return v * rng.ExpFloat64() },
		"counts":      func(_ float64, rng *rand.Rand) float64 { return 25 * math.Floor(rng.ExpFloat64()) },
		"changes":     func(v float64, rng *rand.Rand) float64 { return v * rng.NormFloat64() },
		"a constant":  func(float64, *rand.Rand) float64 { return 3 },
	} {
		for seed := range uint64(10) {
			values, lidar := survey(seed, 100, 0.3)
			rng := rand.New(rand.NewPCG(seed, 4))
			for i, v := range values {
				values[i] = change(v, rng)
			}
			if slips := FindSlips(values, lidar); slips != nil {
				t.Errorf("%s, seed %d: got %v", name, seed, slips)
			}
		}
	}
}

func TestSlipsAmongSignedValuesAndAmongFew(t *testing.T) {
	values, lidar := survey(1, 60, 0.1)
	for i := range values {
		values[i] -= 120
	}
	values[5], values[6] = -9000, math.NaN()
	if got := rowsOf(FindSlips(values, lidar)); !slices.Equal(got, []int{5}) {
		t.Errorf("got %v", got)
	}
	if got := rowsOf(FindSlips([]float64{80, 120, 13900, 95, 210, 0}, make(Predictors, 6))); !slices.Equal(got, []int{2}) {
		t.Errorf("got %v", got)
	}
}
