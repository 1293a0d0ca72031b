package nngp_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/nngp"
	"sfmap/internal/engine/random"
	"sfmap/internal/testkit/geweke"
)

func scattered(n int, side float64) (x, y []float64) {
	rng := random.New(uint64(n))
	for range n {
		x, y = append(x, 5e5+side*rng.Float64()), append(y, 7e6+side*rng.Float64())
	}
	return x, y
}

func lattice(columns, rows int) (x, y []float64) {
	for i := range columns * rows {
		x, y = append(x, 425838.06+13*float64(i%columns)), append(y, 7177255.47-13*float64(i/columns))
	}
	return x, y
}

func TestAllNeighboursGiveTheDenseDensity(t *testing.T) {
	for name, places := range map[string]func() (x, y []float64){
		"scattered": func() (x, y []float64) { return scattered(40, 500) },
		"lattice":   func() (x, y []float64) { return lattice(8, 5) },
	} {
		x, y := places()
		n := len(x)
		g, _ := nngp.New(x, y, n-1)
		phi := []float64{1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 1, 10}
		w, r, want := kernel.NewField(n, len(phi)), kernel.NewField(n, len(phi)), make([]float64, len(phi))
		for k := range phi {
			dense, _ := distmv.NewNormal(make([]float64, n), geweke.Correlations(g.X, g.Y, phi[k]), random.New(uint64(k)))
			draw := dense.Rand(nil)
			for i := range draw {
				*w.At(i, k), draw[i] = float32(draw[i]), float64(float32(draw[i]))
			}
			want[k] = dense.LogProb(draw)
		}
		weights, logs := g.Weights(phi)
		kernel.Whiten(r, w, weights, &g.Parents, 0, n)
		for k := range phi {
			squares := 0.0
			for i := range n {
				squares += math.Pow(float64(*r.At(i, k)), 2)
			}
			if got := logs[k] - squares/2 - float64(n)/2*math.Log(2*math.Pi); math.Abs(got-want[k]) > 1e-4 {
				t.Errorf("%s, φ = %v: the log density is %v, and the dense one %v", name, phi[k], got, want[k])
			}
		}
	}
}

func TestKrigingEqualsDense(t *testing.T) {
	const m = 30
	x, y := scattered(m+1, 400)
	neighbors, phi := make([]int, m), []float64{1e-4, 1e-3, 2e-3, 4e-3, 0.01, 0.02, 0.04, 0.1, 0.5}
	for j := range neighbors {
		neighbors[j] = j
	}
	var kriging nngp.Kriging
	got := make([]float32, len(phi)*(m+1))
	kriging.Place(x[m], y[m], neighbors, x, y)
	kriging.Solve(got, phi)
	for k := range phi {
		var precision mat.Dense
		if err := precision.Inverse(geweke.Correlations(x, y, phi[k])); err != nil {
			t.Fatal(err)
		}
		for j := range m + 1 {
			want := -precision.At(m, j) / precision.At(m, m)
			if j == m {
				want = 1 / precision.At(m, m)
			}
			if math.Abs(float64(got[k*(m+1)+j])-want) > 1e-6 {
				t.Errorf("φ = %v: entry %d is %v, want %v", phi[k], j, got[k*(m+1)+j], want)
			}
		}
	}
}

// TestSweepOrderIsSafe checks what lets sites be drawn at once: no residual
// is shared within a batch, or between blocks of which neither waits for the other.
func TestSweepOrderIsSafe(t *testing.T) {
	x, y := scattered(18000, 9000)
	lx, ly := lattice(150, 120)
	scatteredGraph, latticeGraph := first(nngp.New(x, y, 10)), first(nngp.New(lx, ly, 10))
	for _, g := range []*nngp.Graph{scatteredGraph, latticeGraph, first(nngp.New(x[:300], y[:300], 63))} {
		batchOf, blocksOf := make([]int, g.Sites()), make([][]int, g.Sites())
		for _, b := range g.Schedule {
			block := g.Blocks[b]
			for batch := range block.Batches() {
				for _, e := range g.Edges[g.EdgeStart[block.Starts[batch]]:g.EdgeStart[block.Starts[batch+1]]] {
					if batchOf[e.Site] == block.FirstBatch+batch+1 {
						t.Fatalf("block %d, batch %d: two sites share residual %d", b, batch, e.Site)
					}
					batchOf[e.Site] = block.FirstBatch + batch + 1
					for _, earlier := range blocksOf[e.Site] {
						if earlier != b && !slices.Contains(block.After, earlier) {
							t.Fatalf("block %d does not wait for block %d, though they share residual %d", b, earlier, e.Site)
						}
					}
					blocksOf[e.Site] = append(blocksOf[e.Site], b)
				}
			}
		}
		if slices.Contains(batchOf, 0) {
			t.Error("a site is in no batch")
		}
	}
}

func first(g *nngp.Graph, _ []int32) *nngp.Graph { return g }

func TestRecordsFindTheirSites(t *testing.T) {
	x, y := lattice(60, 50)
	x, y = append(x, x[7], x[7]+1e-5), append(y, y[7], y[7])
	g, site := nngp.New(x, y, 10)
	for r, s := range site {
		if math.Hypot(g.X[s]-x[r], g.Y[s]-y[r]) > 1e-3 {
			t.Fatalf("record %d is not at its site", r)
		}
	}
	if patterns := g.Positions() / 11; g.Sites() != 3000 || patterns > 50 {
		t.Errorf("%d sites with %d patterns; want 3000 with a few dozen", g.Sites(), patterns)
	}
	if far := 13 * math.Hypot(59, 49); g.Closest != 13 || math.Abs(g.Farthest/far-1) > 0.002 {
		t.Errorf("distances run from %v to %v, want 13 to %v", g.Closest, g.Farthest, far)
	}
	slices.Reverse(x)
	slices.Reverse(y)
	if again, _ := nngp.New(x, y, 10); !slices.Equal(again.X, g.X) || !slices.Equal(again.Parents.Sites, g.Parents.Sites) {
		t.Error("the graph depends on the order of the records")
	}
}
