package regions

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

var surveys = map[string]func(rng *rand.Rand) (x, y float64){
	"square": func(rng *rand.Rand) (x, y float64) { return 1e4 * rng.Float64(), 1e4 * rng.Float64() },
	"strips": func(rng *rand.Rand) (x, y float64) {
		return 2000*float64(rng.IntN(12)) + 100*rng.Float64(), 2e4 * rng.Float64()
	},
	"line": func(rng *rand.Rand) (x, y float64) { return 5, 1e5 * rng.Float64() },
	"dense block in a sparse survey": func(rng *rand.Rand) (x, y float64) {
		side := []float64{500, 500, 1e5}[rng.IntN(3)]
		return side * rng.NormFloat64(), side * rng.NormFloat64()
	},
}

func inside(w [4]float64, x, y float64) bool { return w[0] <= x && x < w[2] && w[1] <= y && y < w[3] }

func TestRegionsAreBoundedAndTheirWeightsAddUp(t *testing.T) {
	const sites, most = 30_000, 1500
	for name, place := range surveys {
		rng := rand.New(rand.NewPCG(1, 2))
		x, y := make([]float64, sites), make([]float64, sites)
		for i := range x {
			x[i], y[i] = place(rng)
		}
		layout := Cut(x, y, sites, most)
		windows, fitted := layout.Windows(), 0
		for r, w := range windows {
			n := 0
			for i := range x {
				if inside(w, x[i], y[i]) {
					n++
				}
			}
			if fitted += n; n > 1.15*most || n < most/3 {
				t.Errorf("%s: region %d has %d sites", name, r, n)
			}
		}
		if fitted > 2*sites {
			t.Errorf("%s: margins make %d sites of %d", name, fitted, sites)
		}
		weights, owners := make([]float64, sites), make([]int, sites)
		for _, s := range layout.Shares(x, y) {
			for k, i := range s.Places {
				if weights[i] += s.Weights[k]; !inside(windows[s.Region], x[i], y[i]) {
					t.Fatalf("%s: region %d has weight outside its window", name, s.Region)
				}
			}
		}
		for _, s := range layout.Owners(x, y) {
			for _, i := range s.Places {
				owners[i]++
			}
		}
		for i := range x {
			if math.Abs(weights[i]-1) > 1e-12 || owners[i] != 1 {
				t.Fatalf("%s: place %d has weight %g and %d owners", name, i, weights[i], owners[i])
			}
		}
	}
}

func TestCoincidentSitesAreOneRegion(t *testing.T) {
	if n := Cut(make([]float64, 1000), make([]float64, 1000), 1000, 100).Len(); n != 1 {
		t.Errorf("got %d regions", n)
	}
}

// A normalModel predicts one normal distribution everywhere. Half of its draws' variance is common to all regions.
type normalModel struct {
	distuv.Normal
	region uint64
}

func (m normalModel) Quantiles(dst, levels []float64) {
	for i, level := range levels {
		dst[i] = m.Quantile(level)
	}
}

func (m normalModel) Moments() (mean, sd float64) { return m.Mu, m.Sigma }

func (m normalModel) CRPS(observed float64) float64 {
	z, unit := (observed-m.Mu)/m.Sigma, distuv.UnitNormal
	return m.Sigma * (z*(2*unit.CDF(z)-1) + 2*unit.Prob(z) - 1/math.SqrtPi)
}

func (m normalModel) Each(p dataset.Places, _ []predict.Target, _ predict.Options,
	visit func(int, int, predict.Distribution),
) error {
	for i := range p.X {
		visit(i, 0, m)
	}
	return nil
}

func (m normalModel) Joint([]predict.Target, uint64) predict.JointDraws { return m }

func (m normalModel) Draws() int { return 4000 }

func (m normalModel) Tile(p dataset.Places, visit func(int, []float32)) error {
	common, own := rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(2, m.region))
	draws := make([]float32, m.Draws())
	for d := range draws {
		draws[d] = float32(m.Mu + m.Sigma*(common.NormFloat64()+own.NormFloat64())/math.Sqrt2)
	}
	for i := range p.X {
		visit(i, draws)
	}
	return nil
}

// The mean of two normal quantile functions is normal, with the mean of their means and of their deviations.
func TestFadeOfNormalsIsNormal(t *testing.T) {
	sides := []normalModel{{distuv.Normal{Mu: 10, Sigma: 2}, 0}, {distuv.Normal{Mu: 20, Sigma: 6}, 1}}
	m := &Model{&Layout{At: 0, Margin: 100}, func(r int) (predict.Model, error) { return sides[r], nil }}
	places := dataset.Places{X: []float64{-61, -30, 0, 30, 61}, Y: make([]float64, 5)}
	var want []normalModel
	for _, w := range []float64{0, 0.15625, 0.5, 0.84375, 1} {
		want = append(want, normalModel{Normal: distuv.Normal{Mu: 10 + 10*w, Sigma: 2 + 4*w}})
	}
	describe := func(d predict.Distribution) []float64 {
		lower, median, upper := predict.Interval(d)
		mean, sd := d.Moments()
		return []float64{lower, median, upper, mean, sd, d.CRPS(17)}
	}
	visits, targets := 0, make([]predict.Target, 1)
	err := m.Each(places, targets, predict.Options{}, func(i, _ int, d predict.Distribution) {
		visits++
		if !slices.EqualFunc(describe(d), describe(want[i]), func(a, b float64) bool { return math.Abs(a-b) < 0.02 }) {
			t.Errorf("at %g: got %v, want %v", places.X[i], describe(d), describe(want[i]))
		}
	})
	if err != nil || visits != len(want) {
		t.Fatal(visits, err)
	}

	draws := make([][]float64, len(want))
	err = m.Joint(targets, 1).Tile(places, func(i int, own []float32) {
		for _, v := range own {
			draws[i] = append(draws[i], float64(v))
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	for i, w := range want {
		if mean, sd := stat.MeanStdDev(draws[i], nil); math.Abs(mean-w.Mu) > 0.06*w.Sigma || math.Abs(sd/w.Sigma-1) > 0.04 {
			t.Errorf("at %g the draws have mean %g and sd %g, want %v", places.X[i], mean, sd, w.Normal)
		}
	}
	if r := stat.Correlation(draws[0], draws[4], nil); math.Abs(r-0.5) > 0.05 {
		t.Errorf("the two regions' draws have correlation %g, want that of their common error", r)
	}
}

func TestCacheKeepsOnlyTheLatest(t *testing.T) {
	var opened []int
	c := NewCache(func(r int) (int, error) { opened = append(opened, r); return r, nil })
	for _, r := range []int{0, 1, 2, 3, 0, 4, 0, 1} {
		if got, _ := c.Get(r); got != r {
			t.Errorf("got region %d for %d", got, r)
		}
	}
	if want := []int{0, 1, 2, 3, 4, 1}; !slices.Equal(opened, want) {
		t.Errorf("opened %v, want %v", opened, want)
	}
}
