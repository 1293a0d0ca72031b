package blend

import (
	"cmp"
	"math"
	"slices"
)

// Weights say how a Gaussian process's curve and a forest's become one.
//
// Both are first moved to a common mean, which is the average of theirs by Weight. The two quantile functions are then
// averaged by Shape. The weights are apart because the process often knows something of where a value lies, while the
// forest knows better whether its errors are skewed, two-peaked or mostly zero. Last the average is calibrated, by
// reading it at another normal score: z is stretched by Centre at the quartiles, and by Tail from the ends of the
// 95% interval outward.
type Weights struct {
	Distance float64 `json:"distance"` // from the LiDAR, in metres, at which they hold
	Weight   float64 `json:"weight"`   // of the Gaussian process in the mean
	Shape    float64 `json:"shape"`    // and in the shape
	Centre   float64 `json:"centre"`
	Tail     float64 `json:"tail"`
	// Trace is the amount that counts as none. Quantiles below the median that are within it of zero become zero,
	// or else an interval would miss an absent species by a hair.
	Trace float32 `json:"trace"`
	// Zeros says that the blend is zero where the forest is. The process spreads a little of a species everywhere, and with
	// any of its shape no stand could be without.
	Zeros bool `json:"zeros,omitempty"`
	// Doubt is the posterior standard deviation of Weight. It widens a prediction on which the two parts disagree.
	Doubt float64 `json:"doubt,omitempty"`
}

// A Pair is the two predictions of one value.
type Pair struct {
	Process, Forest     Curve
	ofProcess, ofForest lever
}

// A lever holds what it takes to move a curve to another mean. Moving it along its normal scores, rather than adding
// to its values, keeps it within the values that it could take.
type lever struct {
	mean, slope float64
	nonNegative bool
}

// Measure finds the means and slopes of both curves. It must follow any change to them.
func (p *Pair) Measure() {
	nonNegative := p.Process[0] >= 0 && p.Forest[0] >= 0
	p.ofProcess = lever{p.Process.Mean(), p.Process.Slope(), nonNegative}
	p.ofForest = lever{p.Forest.Mean(), p.Forest.Slope(), nonNegative}
}

// shiftTo returns the shift of the normal score that takes the curve to about the given mean. The mean of a curve that
// is mostly zero grows by a factor with each step, and a straight line would carry it far beyond.
func (h lever) shiftTo(mean float64) float32 {
	const farthest = 3
	gap := mean - h.mean
	if h.nonNegative && h.mean > 0 {
		gap = h.mean * math.Log(mean/h.mean)
	}
	return float32(min(max(gap/max(h.slope, 1e-30), -farthest), farthest))
}

// aligned returns both curves moved to the mean that gives the process this weight.
func (p *Pair) aligned(weight float64) (process, trees Curve) {
	mean := weight*p.ofProcess.mean + (1-weight)*p.ofForest.mean
	process.setShifted(&p.Process, p.ofProcess.shiftTo(mean))
	trees.setShifted(&p.Forest, p.ofForest.shiftTo(mean))
	return process, trees
}

// average returns the curve before calibration.
func (r Weights) average(p *Pair) (average Curve) {
	process, trees := p.aligned(r.Weight)
	average.setAverage(&process, &trees, float32(r.Shape))
	if r.Zeros {
		average.keepZeros(&trees)
	}
	return average
}

// keepZeros makes a curve zero where another is, and scales the rest so that its mean stays. What a forest has never seen
// keeps a small chance.
func (c *Curve) keepZeros(of *Curve) {
	const lastZero, mostScale = Knots/2 + 2/knotStep, 4 // at a normal score of 2
	if of[0] != 0 || c[0] < 0 {
		return
	}
	mean, lost := c.Mean(), 0.0
	for k := 0; k <= lastZero && of[k] == 0; k++ {
		lost, c[k] = lost+knotWeights[k]*float64(c[k]), 0
	}
	if lost > 0 {
		scale := float32(mean / max(mean-lost, mean/mostScale))
		for k := range c {
			c[k] *= scale
		}
	}
}

// Disagreement returns how far the blend's normal score would move if the process had all the weight in place of none.
func (r Weights) Disagreement(p *Pair) float64 {
	const farthest = 4
	slope := r.Shape*p.ofProcess.slope + (1-r.Shape)*p.ofForest.slope
	return min(max((p.ofProcess.mean-p.ofForest.mean)/max(slope, 1e-30), -farthest), farthest)
}

// The normal scores of the upper quartile, and of the upper end of the 95% interval.
const (
	quartileScore = 0.6745
	tailScore     = 1.96
)

// Apply sets d to the blend of two curves.
func (r Weights) Apply(d *Distribution, p *Pair) {
	average := r.average(p)
	if r.Doubt > 0 {
		doubt := r.Doubt * r.Disagreement(p)
		wider := math.Sqrt(1 + doubt*doubt)
		r.Centre, r.Tail = wider*r.Centre, wider*r.Tail
	}
	inner, outer := r.Centre*quartileScore, r.Tail*tailScore
	for k := Knots / 2; k < Knots; k++ {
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
		if d.Floor == 0 {
			lower = min(lower, 2*(lower-r.Trace))
		}
		d.Curve[Knots-1-k] = max(lower, d.Floor)
		d.Curve[k] = max(average.at(float32(z)), d.Floor)
	}
}

// A Mix is Weights at rising distances from the LiDAR. The plot model's has one.
type Mix []Weights

// At interpolates the weights in the logarithm of the distance. Beyond the ends it takes the nearer one.
func (m Mix) At(distance float64) Weights {
	i, _ := slices.BinarySearchFunc(m, distance, func(r Weights, d float64) int { return cmp.Compare(r.Distance, d) })
	if i == 0 || i == len(m) {
		return m[max(i-1, 0)]
	}
	a, b := m[i-1], m[i]
	t := math.Log(distance/a.Distance) / math.Log(b.Distance/a.Distance)
	between := func(from, to float64) float64 { return from + t*(to-from) }
	return Weights{
		distance, between(a.Weight, b.Weight), between(a.Shape, b.Shape),
		between(a.Centre, b.Centre), between(a.Tail, b.Tail), a.Trace, a.Zeros, between(a.Doubt, b.Doubt),
	}
}

// Extended returns the mix with last weights for places much farther from the LiDAR than any that was held out.
// Nothing was tested there. A forest carries the nearest edge's values outward with undiminished confidence, whereas
// kriging returns to the trend and to its whole variance, so the weight moves half way to kriging.
func (m Mix) Extended() Mix {
	const farther = 10
	last := m[len(m)-1]
	last.Distance, last.Weight, last.Shape = farther*last.Distance, (1+last.Weight)/2, (1+last.Shape)/2
	last.Centre, last.Tail = max(last.Centre, 1), max(last.Tail, 1)
	return append(m, last)
}
