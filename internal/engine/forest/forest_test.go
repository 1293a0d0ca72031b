package forest

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
)

const width = 4

// wedge has a response that follows its first feature, with noise that grows with the second. The others are useless.
func wedge(n int, seed uint64) (features, response []float32) {
	rng := random.New(seed)
	for range n {
		a, b := rng.Float32(), rng.Float32()
		features = append(features, a, b, rng.Float32(), 7)
		response = append(response, 10*a+2*b*float32(rng.NormFloat64()))
	}
	return features, response
}

func grown(t *testing.T, features, response []float32, pool *parallel.Pool) *Forest {
	t.Helper()
	f, err := Grow(t.Context(), Training{
		Features: features, Response: response, Trees: 60, Sample: len(response) * 4 / 5,
		Tried: 0.5, Leaf: 2, Smallest: 8, Seed: 3,
	}, pool)
	if err != nil {
		t.Fatal(err)
	}
	if err := f.Check(len(response)); err != nil {
		t.Fatal(err)
	}
	return f
}

// leafOf walks down one tree in the plain way.
func leafOf(f *Forest, tree int, place []float32) uint32 {
	at := f.Roots[tree]
	for {
		feature, threshold, child := int(uint16(f.Nodes[at])), uint16(f.Nodes[at]>>16), uint32(f.Nodes[at]>>32)
		if child == at {
			return at
		}
		if at = child; f.code(feature, place[feature]) > threshold {
			at++
		}
	}
}

// bruteWeights is Meinshausen's equation 5: it sends every row of each tree's sample down the tree again.
func bruteWeights(f *Forest, features, place []float32) []float64 {
	weights := make([]float64, len(features)/width)
	for tree := range f.Trees() {
		own := leafOf(f, tree, place)
		mates := slices.DeleteFunc(slices.Clone(f.members(f.Roots[tree])), func(row uint16) bool {
			return leafOf(f, tree, features[int(row)*width:]) != own
		})
		for _, row := range mates {
			weights[row] += 1 / float64(len(mates)*f.Trees())
		}
	}
	return weights
}

func TestQuantilesAreThoseOfTheBruteForceWeights(t *testing.T) {
	levels := []float64{0.02, 0.25, 0.5, 0.9, 0.99}
	// With few rows each value has its own bin. With many, a quantile may lie anywhere in its bin.
	for rows, slack := range map[int]int{200: 0, 1500: 1500 * 2 / bins} {
		features, response := wedge(rows, 1)
		whole, target := grown(t, features, response, nil), NewTarget(response)
		order := make([]int, rows)
		for i := range order {
			order[i] = i
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(response[a], response[b]) })
		for _, f := range []*Forest{whole, whole.Pruned(40, func(tree int) bool { return tree%3 == 0 })} {
			places, _ := wedge(11, 2)
			reader, got := f.NewReader(), make([]float32, len(levels))
			reader.Locate(places)
			for place := range len(places) / width {
				weights := bruteWeights(f, features, places[place*width:])
				rank := func(level float64) (k int) {
					for ; k < rows-1 && level > weights[order[k]]; k++ {
						level -= weights[order[k]]
					}
					return k
				}
				reader.Quantiles(got, levels, place, target)
				for i, level := range levels {
					lo, hi := max(rank(level-1e-4)-slack, 0), min(rank(level+1e-4)+slack, rows-1)
					if got[i] < response[order[lo]] || got[i] > response[order[hi]] {
						t.Errorf("%d rows: quantile %v is %v, want %v to %v",
							rows, level, got[i], response[order[lo]], response[order[hi]])
					}
				}
			}
		}
	}
}

func TestItLearnsAKnownDistribution(t *testing.T) {
	features, response := wedge(8000, 1)
	f := grown(t, features, response, nil).Pruned(40, func(int) bool { return true })
	reader, q := f.NewReader(), make([]float32, 3)
	places, target := []float32{}, NewTarget(response)
	for i := range 64 {
		places = append(places, 0.15+0.1*float32(i%8), 0.25+0.1*float32(i/8), 0.5, 7)
	}
	reader.Locate(places)
	var ofMedian, ofSD []float64
	for place := range 64 {
		mean, sd := 10*float64(places[place*width]), 2*float64(places[place*width+1])
		reader.Quantiles(q, []float64{0.1587, 0.5, 0.8413}, place, target)
		ofMedian, ofSD = append(ofMedian, float64(q[1])-mean), append(ofSD, float64(q[2]-q[0])/2-sd)
	}
	for _, misses := range [][]float64{ofMedian, ofSD} {
		if bias, spread := stat.MeanStdDev(misses, nil); math.Abs(bias) > 0.12 || spread > 0.2 {
			t.Errorf("the quantiles miss those of the known normals by %v ± %v", bias, spread)
		}
	}
	if g := f.Gains; g[0] < 0.8 || g[3] != 0 {
		t.Errorf("the gains are %v", g)
	}
}

func TestThreadsDoNotChangeTheTrees(t *testing.T) {
	features, response := wedge(600, 1)
	if !reflect.DeepEqual(grown(t, features, response, nil), grown(t, features, response, parallel.NewPool(3))) {
		t.Error("the forests differ")
	}
}

func TestZerosStayZerosAndMissingValuesDoNotCount(t *testing.T) {
	features, response := wedge(3000, 1)
	values := make([]float32, len(response))
	for i, v := range response {
		if values[i] = max(v-6, 0); i%7 == 0 {
			values[i] = float32(math.NaN())
		}
	}
	target := NewTarget(values)
	if err := target.Check(); err != nil || target.Highs[0] != 0 {
		t.Fatalf("the first bin reaches %v (%v)", target.Highs[0], err)
	}
	reader, q := grown(t, features, response, nil).NewReader(), make([]float32, 2)
	reader.Locate([]float32{0.1, 0.2, 0.5, 7, 0.9, 0.2, 0.5, 7})
	if reader.Quantiles(q, []float64{0.5, 0.975}, 0, target); q[1] != 0 {
		t.Errorf("where all is zero the quantiles are %v", q)
	}
	if reader.Quantiles(q, []float64{0.5, 0.975}, 1, target); math.Abs(float64(q[0])-3) > 0.3 {
		t.Errorf("the median is %v, want 3", q[0])
	}
}

func TestABrokenForestIsRefused(t *testing.T) {
	features, response := wedge(100, 1)
	for name, spoil := range map[string]func(*Forest){
		"a loop":          func(f *Forest) { f.Nodes[1] = split(0, 5, 0) },
		"another feature": func(f *Forest) { f.Nodes[0] = split(width, 5, 1) },
		"another row":     func(f *Forest) { f.Members[3] = 100 },
		"an empty leaf":   func(f *Forest) { f.Spans[2] = 0 },
	} {
		f := grown(t, features, response, nil)
		if spoil(f); f.Check(100) == nil {
			t.Errorf("%s passes", name)
		}
	}
}

func TestPicksGiveTheQuantilesOfAllTheRows(t *testing.T) {
	features, response := wedge(3000, 1)
	f, all, picked := grown(t, features, response, nil), NewTarget(response), NewTarget(response)
	picked.Picked = true
	reader, levels := f.NewReader(), []float64{0.025, 0.25, 0.5, 0.75, 0.975}
	reader.Locate(features[:200*f.Features()])
	got, want := make([]float32, len(levels)), make([]float32, len(levels))
	var bias, squares [5]float64
	for place := range 200 {
		reader.Quantiles(want, levels, place, all)
		reader.Quantiles(got, levels, place, picked)
		for k := range levels {
			miss := float64((got[k] - want[k]) / (want[4] - want[0]))
			bias[k], squares[k] = bias[k]+miss/200, squares[k]+miss*miss/200
		}
	}
	for k, level := range levels {
		if math.Abs(bias[k]) > 0.01 || math.Sqrt(squares[k]) > 0.04 {
			t.Errorf("at the level %v they miss by %v of the interval's width, and by %v on average", level,
				math.Sqrt(squares[k]), bias[k])
		}
	}
}
