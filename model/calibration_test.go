package model

import (
	"flag"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
)

var forests = flag.Int("forests", 0, "simulate so many forests for each kind of inventory, as `make calibration` does")

// A woodland is a simulated square of cells of 30 m, of which a quarter are flown in strips. Its variables have a pattern
// that the LiDAR does not see.
type woodland struct {
	side      int
	bands     *dataset.Table // in every cell
	variables map[string][]float32
	flown     []int
}

const woodlandCell, standCells = 30, 10

// smoothNoise returns white noise on a torus, filtered by a bell of the given width in cells, with a variance of one.
func smoothNoise(side int, width float64, rng random.Stream) []float64 {
	values, reach := make([]float64, side*side), int(3*width)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	for range 2 { // each pass filters the rows, and makes them the columns
		turned := make([]float64, len(values))
		for k := -reach; k <= reach; k++ {
			weight := math.Exp(-float64(k*k) / (2 * width * width))
			for i := range values {
				turned[i%side*side+i/side] += weight * values[i/side*side+(i+k+side)%side]
			}
		}
		values = turned
	}
	floats.Scale(1/stat.StdDev(values, nil), values)
	return values
}

func newWoodland(side int, seed uint64) *woodland {
	rng := random.New(seed, 20)
	field, noise := func(width float64) []float64 { return smoothNoise(side, width, rng) }, rng.NormFloat64
	wide, narrow, covers, unseens, other := field(6), field(2), field(3), field(3), field(5)
	b := &dataset.Table{Names: []string{"top", "mean", "cover"}, CovariateNames: []string{"green", "wet"}}
	w := &woodland{side: side, bands: b, variables: map[string][]float32{}}
	for i := range side * side {
		height, cover, unseen := 0.6*wide[i]+0.7*narrow[i]+0.35*noise(), covers[i], unseens[i]
		b.X, b.Y = append(b.X, float64(i%side*woodlandCell)), append(b.Y, float64(i/side*woodlandCell))
		for _, v := range []float64{15 + 4*height + 0.5*noise(), 9 + 3*height + cover + 0.5*noise(),
			60 + 8*cover + 5*height + 2*noise()} {
			b.Values = append(b.Values, float32(max(v, 0)))
		}
		b.Covariates = append(b.Covariates, float32(0.6*height+0.8*noise()), float32(0.5*cover+0.5*other[i]+0.6*noise()))
		add := func(name string, v float64) { w.variables[name] = append(w.variables[name], float32(v)) }
		add("biomass", math.Pow(max(10+2.5*height+0.6*cover+1.3*unseen+0.6*noise(), 0), 2))
		add("percent", 100/(1+math.Exp(-2-2.2*height-0.7*unseen-0.6*noise())))
		add("signed", -3+4*height+2*unseen+2*noise())
		add("skewed", math.Exp(4+0.9*height+0.4*unseen+0.4*noise()))
		if 0.5*cover+0.7*unseen+0.5*noise() > 1.28 {
			add("rare", math.Exp(3.5+0.4*height+0.6*noise()))
		} else {
			add("rare", 0)
		}
		if column := i % side % 25; column >= 9 && column < 15 {
			w.flown = append(w.flown, i)
		}
	}
	return w
}

// An inventory is a way of measuring a woodland.
type inventory struct {
	name, variable string
	plots          int
	clustered      bool // in fours that adjoin, which no column tells
	transform      dataset.Transform
	bounds         dataset.Bounds
}

var inventories = []inventory{
	{name: "ordinary", variable: "biomass", plots: 100},
	{name: "clustered", variable: "biomass", plots: 100, clustered: true},
	{name: "25-plots", variable: "biomass", plots: 25},
	{name: "12-plots", variable: "biomass", plots: 12},
	{name: "percent", variable: "percent", plots: 100, bounds: dataset.Between(0, 100)},
	{name: "mostly-zero", variable: "rare", plots: 100},
	{name: "signed", variable: "signed", plots: 100},
	{name: "log", variable: "skewed", plots: 100, transform: dataset.Log},
	{name: "log-8-plots", variable: "skewed", plots: 8, transform: dataset.Log},
}

func (w *woodland) measure(in inventory, seed uint64) *dataset.Table {
	rng := random.New(seed, 21)
	cells := rng.Sample(w.flown, in.plots)
	if in.clustered {
		corners := slices.DeleteFunc(slices.Clone(w.flown), func(i int) bool { return i/w.side%2 == 1 || i%w.side%25%2 == 0 })
		cells = nil
		for _, i := range rng.Sample(corners, in.plots/4) {
			cells = append(cells, i, i+1, i+w.side, i+w.side+1)
		}
	}
	plots := w.bands.Subset(cells)
	plots.Names, plots.Values = []string{in.variable}, dataset.Pick(w.variables[in.variable], 1, cells)
	plots.Transforms, plots.ValueBounds = []dataset.Transform{in.transform}, []dataset.Bounds{in.bounds}
	return plots
}

// learn fits the default predictor with short chains.
func (w *woodland) learn(t *testing.T, plots *dataset.Table, seed uint64) (*engine.Parts, predict.Model) {
	t.Helper()
	lidar := w.bands.Subset(w.flown)
	cell := dataset.Footprint{Column: [2]float64{woodlandCell, 0}, Row: [2]float64{0, -woodlandCell}}
	options := sfnngp.Options{Factors: 3, Neighbors: 10, Warmup: 24, Seed: seed}
	plan := fitting.Plan{Chains: 1, Iterations: 16, Keep: 16}
	result, err := fitting.InMemory(t.Context(), fitting.Data{LiDAR: lidar, Plots: plots, Footprint: cell}, options, plan, 1)
	check(t, err)
	parts, err := Learn(t.Context(), engine.Job{Linear: &result.Fit, LiDAR: lidar, Plots: plots, Seed: seed})
	check(t, err)
	m, err := NewPredictor(parts)
	check(t, err)
	return parts, m
}

// An audit sets a model beside the truth. The first four are percentages, of what is covered and of limits out of bounds.
type audit struct {
	pixels, stands, total, outside float64
	standsSpread, flownStated      float64 // the stated error over the actual one
	relativeMean                   float64 // the area's, over the truth
}

// audit measures the woodland, and audits the model on its first rows of cells.
func (w *woodland) audit(t *testing.T, in inventory, rows int, seed uint64) (a audit) {
	t.Helper()
	parts, m := w.learn(t, w.measure(in, seed), seed)
	truth, targets := w.variables[in.variable][:rows*w.side], []predict.Target{{Kind: predict.Variable}}
	places := w.bands.Subset(dataset.Rows(0, len(truth))).Places()
	percent := func(yes bool, of int) float64 { return map[bool]float64{true: 100}[yes] / float64(of) }
	var flownSquares float64
	check(t, m.Each(places, targets, predict.Options{}, func(i, _ int, d predict.Distribution) {
		lower, _, upper := predict.Interval(d)
		v := float64(truth[i])
		a.pixels += percent(lower <= v && v <= upper, len(truth))
		a.outside += percent(in.bounds.Clamp(lower) != lower || in.bounds.Clamp(upper) != upper, len(truth))
		if _, flown := slices.BinarySearch(w.flown, i); flown {
			mean, _ := d.Moments()
			flownSquares += (mean - v) * (mean - v) / float64(len(w.flown)*rows/w.side)
		}
	}))
	if all := parts.Evidence(); len(all) > 0 {
		a.flownStated = all[0].FlownRMSPE() / math.Sqrt(flownSquares)
	}

	joint, across := m.Joint(targets, seed), w.side/standCells
	stands := across * rows / standCells
	draws, actual := make([][]float64, stands+1), make([]float64, stands+1) // by stand, and last for the whole area
	for k := range draws {
		draws[k] = make([]float64, joint.Draws())
	}
	check(t, joint.Tile(places, func(i int, own []float32) {
		for _, k := range []int{i/w.side/standCells*across + i%w.side/standCells, stands} {
			actual[k] += float64(truth[i])
			for d, v := range own {
				draws[k][d] += float64(v)
			}
		}
	}))
	var stated, missed float64
	for k, own := range draws {
		slices.Sort(own)
		tail := int(0.025 * float64(len(own)+1))
		lower, mean, upper := own[tail-1], stat.Mean(own, nil), own[len(own)-tail]
		if covered := lower <= actual[k] && actual[k] <= upper; k == stands {
			a.total, a.relativeMean = percent(covered, 1), mean/actual[k]
		} else {
			a.stands += percent(covered, stands)
			se, miss := (upper-lower)/3.92, mean-actual[k]
			stated, missed = stated+se*se, missed+miss*miss
		}
	}
	a.standsSpread = math.Sqrt(stated / missed)
	return a
}

// The targets are for many forests, as `make calibration` has. Two halves of forests for each inventory can show only a gross
// fault: a figure may miss by two and a half of the standard errors that the scatter between forests gives it.
func TestIntervalsHoldForAwkwardInventories(t *testing.T) {
	if testing.Short() {
		t.Skip("learns whole blends")
	}
	count, rows, allowed := 2, 50, 2.5/math.Sqrt2
	if *forests > 0 {
		count, rows, allowed = *forests, 100, 0
	}
	audits := make([][]audit, len(inventories))
	t.Cleanup(func() {
		all := slices.Concat(audits...)
		a, slack := sumUp(all), allowed/math.Sqrt(float64(len(inventories)))
		t.Logf("all together: %+.4v", a)
		narrow := a.stands < 90-8*slack || a.total < 91-29*slack || a.standsSpread < 0.8
		if len(all) == count*len(inventories) && (narrow || a.standsSpread > 1.3) {
			t.Error("too few stands or totals are covered, or the intervals are too wide")
		}
	})
	for k, in := range inventories {
		t.Run(in.name, func(t *testing.T) {
			t.Parallel()
			for i := range count {
				seed := uint64(1000*k + i)
				audits[k] = append(audits[k], newWoodland(100, seed).audit(t, in, rows, seed))
			}
			a, widest := sumUp(audits[k]), 1.4
			scatter := audit{pixels: 2, stands: 8, standsSpread: 0.2, flownStated: 0.12}
			if in.plots <= 12 {
				widest = 2
			}
			if in.plots <= 12 || in.variable == "rare" { // which about ten plots have
				scatter = audit{pixels: 6, stands: 15, standsSpread: 0.5, flownStated: 0.4}
			}
			within := func(what string, got, least, most, scatter float64) {
				if t.Logf("%s: %.2f", what, got); !(got >= least-allowed*scatter && got <= most+allowed*scatter) {
					t.Errorf("that is not from %v to %v", least, most)
				}
			}
			within("percent of pixels covered", a.pixels, 92, 99, scatter.pixels)
			within("percent of stands covered", a.stands, 90, 100, scatter.stands)
			within("the stands' stated error over the actual one", a.standsSpread, 0, widest, scatter.standsSpread)
			within("the same under the LiDAR", a.flownStated, 0.85, 1.25, scatter.flownStated)
			within("percent of limits out of bounds", a.outside, 0, 0, 0)
			within("the greatest mean over the true one", a.relativeMean, 0, 5, 0)
		})
	}
}

// sumUp returns the mean percentages, the median ratios of errors, and the greatest relative mean.
func sumUp(all []audit) (sum audit) {
	var spreads, stated []float64
	n := float64(len(all))
	for _, a := range all {
		sum.pixels, sum.stands, sum.total = sum.pixels+a.pixels/n, sum.stands+a.stands/n, sum.total+a.total/n
		sum.outside, sum.relativeMean = sum.outside+a.outside/n, max(sum.relativeMean, a.relativeMean)
		spreads, stated = append(spreads, a.standsSpread), append(stated, a.flownStated)
	}
	if len(all) > 0 {
		sum.standsSpread, sum.flownStated = median(spreads), median(stated)
	}
	return sum
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}
