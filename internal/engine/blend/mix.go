package blend

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/predict"
)

// A recipe says how a Gaussian process's curve and a forest's become one.
//
// Both are first moved to a common mean, which is the average of theirs by Weight. The two quantile functions are then
// averaged by Shape. The weights are apart because the process often knows something of where a value lies, while the
// forest knows better whether its errors are skewed, two-peaked or mostly zero. Last the average is calibrated, by
// reading it at another normal score: z is stretched by Centre at the quartiles, and by Tail from the ends of the
// 95% interval outward.
type recipe struct {
	Distance float64 `json:"distance"` // from the LiDAR, in metres, at which the recipe holds
	Weight   float64 `json:"weight"`   // of the Gaussian process in the mean
	Shape    float64 `json:"shape"`    // and in the shape
	Centre   float64 `json:"centre"`
	Tail     float64 `json:"tail"`
	// Trace is the amount that counts as none. Quantiles below the median that are within it of zero become zero,
	// or else an interval would miss an absent species by a hair.
	Trace float32 `json:"trace"`
}

// parts are the two predictions of one value.
type parts struct {
	process, trees     curve
	ofProcess, ofTrees handle
}

// A handle holds what it takes to move a curve to another mean. Moving it along its normal scores, rather than adding
// to its values, keeps it within the values that it could take.
type handle struct {
	mean, slope float64
	nonNegative bool
}

// compare sets the handles, once both curves are set.
func (p *parts) compare() {
	nonNegative := p.process[0] >= 0 && p.trees[0] >= 0
	p.ofProcess = handle{p.process.mean(), p.process.slope(), nonNegative}
	p.ofTrees = handle{p.trees.mean(), p.trees.slope(), nonNegative}
}

// shiftTo returns the shift of the normal score that takes the curve to about the given mean. The mean of a curve that
// is mostly zero grows by a factor with each step, and a straight line would carry it far beyond.
func (h handle) shiftTo(mean float64) float32 {
	const farthest = 3
	gap := mean - h.mean
	if h.nonNegative && h.mean > 0 {
		gap = h.mean * math.Log(mean/h.mean)
	}
	return float32(min(max(gap/max(h.slope, 1e-30), -farthest), farthest))
}

// aligned returns both curves moved to the mean that gives the process this weight.
func (p *parts) aligned(weight float64) (process, trees curve) {
	mean := weight*p.ofProcess.mean + (1-weight)*p.ofTrees.mean
	process.setShifted(&p.process, p.ofProcess.shiftTo(mean))
	trees.setShifted(&p.trees, p.ofTrees.shiftTo(mean))
	return process, trees
}

// average returns the recipe's curve before calibration.
func (r recipe) average(p *parts) (average curve) {
	process, trees := p.aligned(r.Weight)
	average.setAverage(&process, &trees, float32(r.Shape))
	return average
}

// The normal scores of the upper quartile, and of the upper end of the 95% interval.
const (
	quartileScore = 0.6745
	tailScore     = 1.96
)

// apply sets d to the blend of two curves.
func (r recipe) apply(d *distribution, p *parts) {
	average := r.average(p)
	inner, outer := r.Centre*quartileScore, r.Tail*tailScore
	for k := knots / 2; k < knots; k++ {
		z := knotScore(k)
		switch {
		case z <= quartileScore:
			z *= r.Centre
		case z >= tailScore:
			z *= r.Tail
		default:
			z = inner + (outer-inner)*(z-quartileScore)/(tailScore-quartileScore)
		}
		lower := average.at(float32(-z))
		if d.floor == 0 {
			lower = min(lower, 2*(lower-r.Trace))
		}
		d.curve[knots-1-k] = max(lower, d.floor)
		d.curve[k] = max(average.at(float32(z)), d.floor)
	}
}

// A mix is recipes at rising distances from the LiDAR. Step 1 has just one.
type mix []recipe

// at interpolates the recipes in the logarithm of the distance. Beyond the ends it takes the nearer one.
func (m mix) at(distance float64) recipe {
	i, _ := slices.BinarySearchFunc(m, distance, func(r recipe, d float64) int { return cmp.Compare(r.Distance, d) })
	if i == 0 || i == len(m) {
		return m[max(i-1, 0)]
	}
	a, b := m[i-1], m[i]
	t := math.Log(distance/a.Distance) / math.Log(b.Distance/a.Distance)
	between := func(from, to float64) float64 { return from + t*(to-from) }
	return recipe{
		distance, between(a.Weight, b.Weight), between(a.Shape, b.Shape),
		between(a.Centre, b.Centre), between(a.Tail, b.Tail), a.Trace,
	}
}

// extended returns the mix with a last recipe for places much farther from the LiDAR than any that was held out.
// Nothing was tested there. A forest carries the nearest edge's values outward with undiminished confidence, whereas
// kriging returns to the trend and to its whole variance, so the weight moves half way to kriging.
func (m mix) extended() mix {
	const farther = 10
	last := m[len(m)-1]
	return append(m, recipe{
		farther * last.Distance, (1 + last.Weight) / 2, (1 + last.Shape) / 2, max(last.Centre, 1), max(last.Tail, 1), last.Trace,
	})
}

// A trial is a value that was held out, with the predictions that the two parts made without it.
type trial struct {
	parts
	kriged      predict.Normal // in step 2, the process on the transformed scale
	observed    float32
	row         int     // among the plots, or the training sites
	distance    float64 // from the LiDAR that was left; zero in step 1
	block, fold int     // the errors of trials in one block are alike, and a fold is held out as a whole
	tie         float64 // a uniform number, for curve.score

	losses losses
}

// losses are the CRPS of the average for weights that rise evenly from 0 to 1, by Weight and then by Shape.
type losses [weightSteps * shapeSteps]float32

const weightSteps, shapeSteps = 7, 4

// weigh sets the trial's losses.
func (t *trial) weigh() {
	t.compare()
	var average curve
	for w := range weightSteps {
		process, trees := t.aligned(float64(w) / (weightSteps - 1))
		for s := range shapeSteps {
			average.setAverage(&process, &trees, float32(s)/(shapeSteps-1))
			t.losses[w*shapeSteps+s] = float32(average.loss(t.observed))
		}
	}
}

// mostRecipes is the number of distances at which step 2 learns a recipe.
const mostRecipes = 5

// learnMix learns recipes from trials that have been weighed. Each recipe learns from all trials, and most from
// those at about its own distance.
func learnMix(trials []*trial) mix {
	distances, bandwidth := recipeDistances(trials)
	m, shares := make(mix, len(distances)), make([][]float64, len(distances))
	counts := make([]float64, len(distances))
	prior, widest := towardAHalf, math.Inf(1)
	if trials[0].distance > 0 {
		// Held-out blocks are harder on the forest than the map is. It is tested with a fifth of its sites gone and
		// with few trees, whereas kriging keeps the parameters of the whole fit. So in step 2 the weights lean toward
		// the forest until the trials say otherwise, and the middle of the distribution is never widened.
		prior, widest = towardTheForest, 1
	}
	for r, distance := range distances {
		shares[r] = slices.Repeat([]float64{1}, len(trials))
		for i := 0; len(distances) > 1 && i < len(trials); i++ {
			z := math.Log(min(max(trials[i].distance, distances[0]), distances[len(m)-1])/distance) / bandwidth
			shares[r][i] = math.Exp(-z * z / 2)
		}
		counts[r] = effectiveCount(trials, shares[r])
		m[r].Distance = distance
		m[r].Weight, m[r].Shape = learnWeights(trials, shares[r], counts[r], prior)
	}
	sizes, order, near := make([]float64, len(trials)), make([]int, len(trials)), tolerance(trials)
	for i, t := range trials {
		average := m.at(t.distance).average(&t.parts)
		sizes[i] = math.Abs(average.score(t.observed, near, t.tie))
	}
	floats.Argsort(sizes, order)
	for r := range m {
		// A stretch is how far out the held-out scores have a quantile, over how far out normal ones have it.
		// Few trials say little of that, least of all in the tail, so it is drawn toward one.
		stretch := func(level, normal float64) float64 {
			const priorCount = 60
			size := weightedQuantile(sizes, order, shares[r], level)
			return math.Pow(max(size/normal, 0.1), counts[r]/(counts[r]+priorCount))
		}
		m[r].Centre = min(stretch(0.5, quartileScore), widest)
		m[r].Tail = max(stretch(0.95, tailScore), m[r].Centre/2)
		m[r].Trace = near
	}
	return m
}

// tolerance returns the difference below which two values of the trials' quantity count as the same.
func tolerance(trials []*trial) float32 {
	const share = 0.02 // of the standard deviation
	observed := make([]float64, len(trials))
	for i, t := range trials {
		observed[i] = float64(t.observed)
	}
	return float32(share * stat.PopStdDev(observed, nil))
}

// recipeDistances spreads the recipes evenly over the logarithms of the trials' distances, and returns the standard
// deviation, on that scale, of the bell by which a recipe weighs the trials.
func recipeDistances(trials []*trial) (distances []float64, bandwidth float64) {
	for _, t := range trials {
		distances = append(distances, t.distance)
	}
	slices.Sort(distances)
	nearest, farthest := distances[len(trials)/50], distances[len(trials)*19/20]
	if nearest <= 0 || farthest < 2*nearest {
		return []float64{distances[len(trials)/2]}, 1
	}
	bandwidth = max(0.6*math.Log(farthest/nearest)/(mostRecipes-1), 0.3)
	return floats.LogSpan(make([]float64, mostRecipes), nearest, farthest), bandwidth
}

// effectiveCount returns the number of independent trials that would tell as much about which part is better.
// It is their weighted number, over the factor by which the likeness of errors within blocks inflates a variance.
func effectiveCount(trials []*trial, shares []float64) float64 {
	advantage := func(t *trial) float64 { return float64(t.losses[0] - t.losses[len(t.losses)-1]) }
	total, mean, blocks := floats.Sum(shares), 0.0, 0
	for i, t := range trials {
		mean, blocks = mean+shares[i]*advantage(t)/total, max(blocks, t.block+1)
	}
	var independent float64
	sums := make([]float64, blocks)
	for i, t := range trials {
		deviation := shares[i] * (advantage(t) - mean)
		sums[t.block] += deviation
		independent += deviation * deviation
	}
	count := total * total / floats.Dot(shares, shares)
	if clustered := floats.Dot(sums, sums); clustered > independent {
		return count * independent / clustered
	}
	return count
}

// learnWeights returns the posterior means of the two weights. The mean CRPS is taken for a scale of the errors,
// so that n trials give a pair of weights the likelihood CRPS⁻ⁿ.
func learnWeights(trials []*trial, shares []float64, count float64, prior func(w, s float64) float64) (weight, shape float64) {
	var sums [len(losses{})]float64
	for i, t := range trials {
		for k, loss := range t.losses {
			sums[k] += shares[i] * float64(loss)
		}
	}
	least, total := floats.Min(sums[:]), 0.0
	for k, sum := range sums {
		density := 1.0
		if sum > least {
			density = math.Pow(least/sum, count)
		}
		w, s := float64(k/shapeSteps)/(weightSteps-1), float64(k%shapeSteps)/(shapeSteps-1)
		density *= prior(w, s)
		weight, shape, total = weight+density*w, shape+density*s, total+density
	}
	return weight / total, shape / total
}

// The priors of Weight and Shape, up to a constant.
func towardAHalf(w, _ float64) float64     { return (w + 0.1) * (1.1 - w) }
func towardTheForest(w, s float64) float64 { return math.Exp(-3 * (w + s)) }

// weightedQuantile returns a quantile of sorted values, where sorted[k] has the weight weights[order[k]].
func weightedQuantile(sorted []float64, order []int, weights []float64, level float64) float64 {
	left := level * floats.Sum(weights)
	for k, i := range order {
		if left -= weights[i]; left < 0 {
			return sorted[k]
		}
	}
	return sorted[len(sorted)-1]
}
