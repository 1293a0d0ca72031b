package kernel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/nngp"
)

// twins runs a computation under every instruction set, and compares each result with the portable one.
func twins(t *testing.T, tolerance float64, compute func() []float64) {
	t.Helper()
	defer func(name string) { _ = kernel.Use(name) }(kernel.Name())
	var want []float64
	for _, name := range kernel.Available() {
		if err := kernel.Use(name); err != nil {
			t.Fatal(err)
		}
		got := compute()
		if name == kernel.Portable {
			want = got
		}
		if len(got) == 0 || len(got) != len(want) {
			t.Fatalf("%s gave %d values, and the portable twin %d", name, len(got), len(want))
		}
		for i := range got {
			if !(math.Abs(got[i]-want[i]) <= tolerance*(1+math.Abs(want[i]))) {
				t.Fatalf("%s: value %d of %d is %v, and the portable twin's %v", name, i, len(got), got[i], want[i])
			}
		}
	}
}

func wide(parts ...[]float32) []float64 {
	var values []float64
	for _, v := range slices.Concat(parts...) {
		values = append(values, float64(v))
	}
	return values
}

func noise[T float32 | float64](rng *rand.Rand, n int) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = T(rng.NormFloat64())
	}
	return values
}

func randomField(rng *rand.Rand, sites, count int) kernel.Field {
	f := kernel.NewField(sites, count)
	for i, v := range noise[float32](rng, sites*count) {
		*f.At(i/count, i%count) = v
	}
	return f
}

// used returns a field's values without the lanes that only pad it.
func used(f kernel.Field) []float32 {
	values := make([]float32, f.Sites*f.Count)
	for i := range values {
		values[i] = *f.At(i/f.Count, i%f.Count)
	}
	return values
}

// A problem is a graph with weights and factors, the same each time that it is made.
type problem struct {
	rng           *rand.Rand
	graph         *nngp.Graph
	weights, w, r kernel.Field
	phi, logs     []float64
	scratch       kernel.Scratch
}

func newProblem(q, m int) *problem {
	const n = 301
	p := &problem{rng: rand.New(rand.NewPCG(uint64(q), uint64(m)))}
	x, y := noise[float64](p.rng, n), noise[float64](p.rng, n)
	for i := range x {
		x[i], y[i] = 100*x[i], 100*y[i]
	}
	p.graph, _ = nngp.New(x, y, m)
	p.phi = make([]float64, q)
	for k := range p.phi {
		p.phi[k] = []float64{0.01, 0.003, 0.1, 2, 0.001, 0.03, 0.3, 0.02}[k%8]
	}
	p.weights, p.logs = p.graph.Weights(p.phi)
	p.w, p.r = randomField(p.rng, n, q), kernel.NewField(n, q)
	kernel.Whiten(p.r, p.w, p.weights, &p.graph.Parents, 0, n)
	return p
}

func eachSize(t *testing.T, test func(t *testing.T, q, m int)) {
	t.Helper()
	sizes := [][2]int{
		{1, 1}, {1, 10}, {1, 4}, {2, 10}, {2, 2}, {3, 3}, {4, 10}, {5, 10}, {6, 7}, {7, 15}, {8, 10}, {11, 10}, {16, 30},
		{32, 5},
	}
	for _, size := range sizes {
		t.Run(fmt.Sprintf("q=%d,m=%d", size[0], size[1]), func(t *testing.T) { test(t, size[0], size[1]) })
	}
}

func TestWhitenAndCompare(t *testing.T) {
	eachSize(t, func(t *testing.T, q, m int) {
		p := newProblem(q, m)
		twins(t, 2e-5, func() []float64 {
			r, given, found := kernel.NewField(p.w.Sites, q), make([]float64, q), make([]float64, q)
			kernel.Whiten(r, p.w, p.weights, &p.graph.Parents, 3, 290)
			kernel.Compare(given, found, p.w, p.w, p.weights, &p.graph.Parents, 3, 290, &p.scratch)
			return slices.Concat(wide(used(r)), given, found)
		})
	})
}

func TestGramAndApply(t *testing.T) {
	eachSize(t, func(t *testing.T, q, m int) {
		twins(t, 5e-4, func() []float64 {
			p := newProblem(q, m)
			x := randomField(p.rng, p.w.Sites, m-1)
			c := m + q
			var values []float64
			for g := range p.w.Groups() {
				sums := make([]float64, c*(c+1)/2*p.w.Width)
				kernel.Gram(sums, x, p.w, p.weights, g, &p.graph.Parents, 3, 290, &p.scratch)
				for i, v := range sums {
					if i%p.w.Width < p.w.Used(g) {
						values = append(values, v/10)
					}
				}
			}
			kernel.Apply(p.w, x, randomField(p.rng, c, q), 3, 290)
			return append(values, wide(used(p.w))...)
		})
	})
}

func TestSweep(t *testing.T) {
	t.Run("float32", func(t *testing.T) { testSweep(t, false, 0) })
	t.Run("float64, overrelaxed", func(t *testing.T) { testSweep(t, true, 0.6) })
}

func testSweep(t *testing.T, precise bool, overrelaxation float64) {
	eachSize(t, func(t *testing.T, q, m int) {
		twins(t, 5e-4, func() []float64 {
			p := newProblem(q, m)
			block, columns := p.graph.Blocks[0], 2+q+m
			s := kernel.Sweep{
				Starts: block.Starts, EdgeStart: p.graph.EdgeStart, Edges: p.graph.Edges, Columns: columns,
				Data: make([]float32, block.Batches()*columns*kernel.Batch), Noise: make([]float64, columns),
				Projection: noise[float64](p.rng, columns*q), Precision: make([]float64, q*q),
				W: p.w, R: p.r, Weights: p.weights, Normals: noise[float32](p.rng, block.Batches()*q*kernel.Batch),
				Precise: precise, Overrelaxation: overrelaxation,
			}
			for j := range columns {
				s.Noise[j] = 0.5
				for i := range q * q {
					s.Precision[i] += s.Noise[j] * s.Projection[j*q+i/q] * s.Projection[j*q+i%q]
				}
			}
			for b := range block.Batches() {
				for lane := range int(block.Starts[b+1] - block.Starts[b]) {
					for j, v := range noise[float32](p.rng, columns) {
						s.Data[(b*columns+j)*kernel.Batch+lane] = v
					}
					s.Data[b*columns*kernel.Batch+lane] = float32(1 + p.rng.IntN(2))
					if p.rng.IntN(5) == 0 {
						s.Gaps = append(s.Gaps, kernel.Gap{Site: block.Starts[b] + int32(lane), Column: 2, Mean: 0.3})
					}
				}
			}
			sums := make([]float64, (columns+q)*q)
			s.Run(sums, &p.scratch)
			return append(wide(used(p.w), used(p.r)), sums...)
		})
	})
}

func TestBlend(t *testing.T) {
	for width := 1; width <= kernel.Lanes; width *= 2 {
		twins(t, 0, func() []float64 {
			const mask = 0b10000101
			dst := make([]float32, kernel.Batch*width)
			kernel.Blend(dst, slices.Repeat([]float32{1}, len(dst)), width, mask)
			for i, v := range dst {
				if v != float32(int(mask)>>(i%width)&1) {
					t.Fatalf("width %d: got %v", width, dst)
				}
			}
			return wide(dst)
		})
	}
}

func TestNormals(t *testing.T) {
	const n = 1 << 18
	twins(t, 1e-4, func() []float64 {
		draws := make([]float32, n)
		kernel.Normals(draws, rand.NewPCG(1, 2))
		values := wide(draws)
		for _, lag := range []int{1, kernel.Batch, 2 * kernel.Batch} {
			if r := stat.Correlation(values[lag:], values[:n-lag], nil); math.Abs(r) > 4/math.Sqrt(n) {
				t.Errorf("the correlation at lag %d is %v", lag, r)
			}
		}
		distance := 0.0
		for i, v := range slices.Sorted(slices.Values(values)) {
			distance = max(distance, math.Abs(distuv.UnitNormal.CDF(v)-(float64(i)+0.5)/n))
		}
		if distance*math.Sqrt(n) > 1.95 { // Kolmogorov's distribution leaves 0.001 beyond
			t.Errorf("the draws are %v from the normal distribution", distance)
		}
		return values
	})
}

func TestRowsOfDraws(t *testing.T) {
	for _, draws := range []int{1, 16, 37, 200} {
		twins(t, 2e-5, func() []float64 {
			rng, width := rand.New(rand.NewPCG(3, 4)), kernel.Padded(draws)
			a, b := noise[float32](rng, 8*width), noise[float32](rng, 8*width)
			combined, dot, waves := make([]float32, 2*width), make([]float32, width), make([]float32, width)
			kernel.Combine(combined, a, []kernel.Term{{0, 2}, {int32(width), -1}, {int32(3 * width), 0.5}, {0, 1}}, 2)
			kernel.Dot(dot, a, b)
			kernel.Waves(waves, a, 0.7, -1.3)
			return wide(combined, dot, waves)
		})
		twins(t, 1e-6, func() []float64 {
			rng, width := rand.New(rand.NewPCG(5, 6)), kernel.Padded(draws)
			mean, variance := noise[float32](rng, width), make([]float32, width)
			for d := range draws {
				variance[d] = 0.1 + rng.Float32()
			}
			x := []float32{-40, -3, -0.2, 0, 1, 2.5, 1e6}
			cdf, pdf := make([]float32, len(x)), make([]float32, len(x))
			kernel.Mixture(cdf, pdf, x, mean, variance, draws)
			return wide(cdf, pdf)
		})
	}
}
