package random

import (
	"math"
	"slices"
	"testing"
)

// follows compares draws with a density known up to a constant, which it integrates on a grid over (lo, hi).
func follows(t *testing.T, name string, draw func() float64, logDensity func(float64) float64, lo, hi float64) {
	t.Helper()
	const n, grid = 20000, 40000
	logs, cdf := make([]float64, grid), make([]float64, grid+1)
	for i := range logs {
		logs[i] = logDensity(lo + (hi-lo)*(float64(i)+0.5)/grid)
	}
	top := slices.Max(logs)
	for i, v := range logs {
		cdf[i+1] = cdf[i] + math.Exp(v-top)
	}
	draws := make([]float64, n)
	for i := range draws {
		draws[i] = draw()
	}
	slices.Sort(draws)
	if draws[0] < lo || draws[n-1] > hi {
		t.Fatalf("%s: draws run from %v to %v", name, draws[0], draws[n-1])
	}
	distance := 0.0
	for i, v := range draws {
		distance = max(distance, math.Abs(cdf[int(math.Round((v-lo)/(hi-lo)*grid))]/cdf[grid]-(float64(i)+0.5)/n))
	}
	if distance*math.Sqrt(n) > 1.95 { // Kolmogorov's distribution leaves 0.001 beyond
		t.Errorf("%s: the draws are %v from the density", name, distance)
	}
}

func TestGammaBelow(t *testing.T) {
	s := New(1)
	cases := [][4]float64{{1.5, 1, 0, 0.01}, {1.5, 1, 0, 0.45}, {4, 2, 0, 20}, {5000, 10, 430, 499}, {5000, 10, 390, 400}}
	for _, c := range cases {
		shape, rate := c[0], c[1]
		follows(t, "gamma", func() float64 { return s.GammaBelow(shape, rate, c[3]) },
			func(x float64) float64 { return (shape-1)*math.Log(x) - rate*x }, c[2], c[3])
	}
}

func TestVonMises(t *testing.T) {
	s := New(2)
	for _, c := range [][2]float64{{0, 0}, {0.3, -0.5}, {-2, 1}, {900, 400}} {
		follows(t, "von Mises", func() float64 { return s.VonMises(c[0], c[1]) },
			func(x float64) float64 { return c[0]*math.Cos(x) + c[1]*math.Sin(x) }, -math.Pi, math.Pi)
	}
}

func TestSlice(t *testing.T) {
	s, x := New(3), 0.0
	density := func(x float64) float64 { return 2*x - math.Exp(x) }
	follows(t, "slice", func() float64 {
		for range 5 {
			x += s.Slice(func(u float64) float64 { return density(x + u) }, 0.7)
		}
		return x
	}, density, -12, 5)
}
