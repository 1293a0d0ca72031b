package blend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// HeldOut is an observed value, with the predictions that the two parts made without it.
type HeldOut struct {
	Pair
	Observed    float32
	Row         int     // among the plots, or the training sites
	Distance    float64 // from the LiDAR that was left; zero for a plot
	Block, Fold int     // the errors within a block are alike, and a fold is held out as a whole
	Tie         float64 // a uniform number, for Curve.Score

	losses losses
}

// LearnMix learns the weights. Those at each distance learn from all the values, and most from the values that were
// held out at about that distance.
func LearnMix(held []*HeldOut) Mix {
	for _, h := range held {
		h.weigh()
	}
	return learnMix(held)
}

// losses are the CRPS of the average for weights that rise evenly from 0 to 1, by Weight and then by Shape.
type losses [weightSteps * shapeSteps]float32

const weightSteps, shapeSteps = 7, 4

// weigh sets the losses.
func (t *HeldOut) weigh() {
	t.Measure()
	var average Curve
	for w := range weightSteps {
		process, trees := t.aligned(float64(w) / (weightSteps - 1))
		for s := range shapeSteps {
			average.setAverage(&process, &trees, float32(s)/(shapeSteps-1))
			average.keepZeros(&trees)
			t.losses[w*shapeSteps+s] = float32(average.loss(t.Observed))
		}
	}
}

// mostDistances is the number of distances at which the site model learns weights.
const mostDistances = 5

// learnMix is LearnMix for values that have been weighed.
func learnMix(held []*HeldOut) Mix {
	distances, bandwidth := mixDistances(held)
	m, shares := make(Mix, len(distances)), make([][]float64, len(distances))
	counts := make([]float64, len(distances))
	prior, widest, ofSites := forPlots(len(held)), math.Inf(1), held[0].Distance > 0
	if ofSites {
		// Held-out blocks are harder on the forest than the map is. It is tested with a fifth of its sites gone and
		// with few trees, whereas kriging keeps the parameters of the whole fit. So in the site model the weights lean toward
		// the forest until the held-out values say otherwise, and the middle of the distribution is never widened.
		prior, widest = towardTheForest, 1
	}
	for r, distance := range distances {
		shares[r] = slices.Repeat([]float64{1}, len(held))
		for i := 0; len(distances) > 1 && i < len(held); i++ {
			z := math.Log(min(max(held[i].Distance, distances[0]), distances[len(m)-1])/distance) / bandwidth
			shares[r][i] = math.Exp(-z * z / 2)
		}
		counts[r] = effectiveCount(held, shares[r])
		m[r] = learnWeights(held, shares[r], counts[r], prior)
		if m[r].Distance, m[r].Zeros = distance, true; ofSites {
			m[r].Doubt = 0 // thousands of sites leave too little of it to be worth its time at every pixel
		}
	}
	sizes, order, near := make([]float64, len(held)), make([]int, len(held)), tolerance(held)
	for i, t := range held {
		average := m.At(t.Distance).average(&t.Pair)
		sizes[i] = math.Abs(average.Score(t.Observed, near, t.Tie))
	}
	floats.Argsort(sizes, order)
	for r := range m {
		// A stretch is how far out the held-out scores have a quantile, over how far out normal ones have it.
		// Few values say little of that, least of all in the tail, so it is drawn toward one.
		stretch := func(level, normal float64) float64 {
			const priorCount = 60
			size := weightedQuantile(sizes, order, shares[r], level)
			return math.Pow(max(size/normal, 0.1), counts[r]/(counts[r]+priorCount))
		}
		m[r].Centre = min(stretch(0.5, quartileScore), widest)
		m[r].Tail = max(stretch(0.95, tailScore), m[r].Centre/2)
		if m[r].Trace = near; !ofSites { // a scale that is known from so many values gives Student's t
			m[r].Tail *= distuv.StudentsT{Sigma: 1, Nu: max(counts[r], 5)}.Quantile(0.975) / tailScore
		}
	}
	return m
}

// tolerance returns the difference below which two values of the held-out quantity count as the same.
func tolerance(held []*HeldOut) float32 {
	const share = 0.02 // of the standard deviation
	observed := make([]float64, len(held))
	for i, t := range held {
		observed[i] = float64(t.Observed)
	}
	return float32(share * stat.PopStdDev(observed, nil))
}

// mixDistances spreads a mix's distances evenly over the logarithms of the held-out ones, and returns the standard
// deviation, on that scale, of the bell by which each of them weighs the held-out values.
func mixDistances(held []*HeldOut) (distances []float64, bandwidth float64) {
	for _, t := range held {
		distances = append(distances, t.Distance)
	}
	slices.Sort(distances)
	nearest, farthest := distances[len(held)/50], distances[len(held)*19/20]
	if nearest <= 0 || farthest < 2*nearest {
		return []float64{distances[len(held)/2]}, 1
	}
	bandwidth = max(0.6*math.Log(farthest/nearest)/(mostDistances-1), 0.3)
	return floats.LogSpan(make([]float64, mostDistances), nearest, farthest), bandwidth
}

// effectiveCount returns the number of independent values that would tell as much about which part is better.
// It is their weighted number, over the factor by which the likeness of errors within blocks inflates a variance.
func effectiveCount(held []*HeldOut, shares []float64) float64 {
	advantage := func(t *HeldOut) float64 { return float64(t.losses[0] - t.losses[len(t.losses)-1]) }
	total, mean, blocks := floats.Sum(shares), 0.0, 0
	for i, t := range held {
		mean, blocks = mean+shares[i]*advantage(t)/total, max(blocks, t.Block+1)
	}
	var independent float64
	sums := make([]float64, blocks)
	for i, t := range held {
		deviation := shares[i] * (advantage(t) - mean)
		sums[t.Block] += deviation
		independent += deviation * deviation
	}
	count := total * total / floats.Dot(shares, shares)
	if clustered := floats.Dot(sums, sums); clustered > independent {
		return count * independent / clustered
	}
	return count
}

// learnWeights returns the posterior means of the two weights, and the doubt. The mean CRPS is taken for a scale of the errors,
// so that n held-out values give a pair of weights the likelihood CRPS⁻ⁿ.
func learnWeights(held []*HeldOut, shares []float64, count float64, prior func(w, s float64) float64) Weights {
	var sums [len(losses{})]float64
	for i, t := range held {
		for k, loss := range t.losses {
			sums[k] += shares[i] * float64(loss)
		}
	}
	var weight, square, shape, total float64
	least := floats.Min(sums[:])
	for k, sum := range sums {
		density := 1.0
		if sum > least {
			density = math.Pow(least/sum, count)
		}
		w, s := float64(k/shapeSteps)/(weightSteps-1), float64(k%shapeSteps)/(shapeSteps-1)
		density *= prior(w, s)
		weight, square, shape, total = weight+density*w, square+density*w*w, shape+density*s, total+density
	}
	weight /= total
	return Weights{Weight: weight, Shape: shape / total, Doubt: math.Sqrt(max(square/total-weight*weight, 0))}
}

// FewPlots is the number of plots below which the model's assumptions weigh more than what is held out.
const FewPlots = 30

// forPlots returns the prior of Weight and Shape, up to a constant, for so many plots. With many it favours an even blend.
// A forest of few has a leaf or two, and takes the range of their values for all that there is, whereas the process
// knows how little it knows. So the prior leans toward the process, by a factor that fades as the plots grow in number.
func forPlots(count int) func(w, s float64) float64 {
	lean := 2 * FewPlots * FewPlots / float64(count*count)
	return func(w, s float64) float64 { return (w + 0.1) * (1.1 - w) * math.Exp(min(lean, 30)*(w+s-2)) }
}

// towardTheForest is the prior of the site model.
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
