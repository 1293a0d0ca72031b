package blend

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// A curve is a quantile function Q(z) of the normal score z = Φ⁻¹(p), in the data's units. It is given at evenly
// spaced knots, and is linear between them and beyond the ends.
type curve [knots]float32

const (
	knots    = 29
	knotStep = 0.25
	lastKnot = knotStep * (knots - 1) / 2
)

func knotScore(k int) float64 { return float64(k)*knotStep - lastKnot }

// knotLevels are the probabilities at the knots, and knotWeights integrate over them by the trapezoid rule.
var knotLevels, knotWeights = quadrature(knots)

// quadrature returns the levels and weights of so many evenly spaced normal scores between the outer knots.
func quadrature(n int) (levels, weights []float64) {
	for _, z := range floats.Span(make([]float64, n), -lastKnot, lastKnot) {
		levels, weights = append(levels, distuv.UnitNormal.CDF(z)), append(weights, distuv.UnitNormal.Prob(z))
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return levels, weights
}

// A support says what values a quantity can take, and on which scale it is taken to be Gaussian.
type support struct {
	Transform   dataset.Transform `json:"transform"`
	NonNegative bool              `json:"non_negative"` // no negative value was observed, so none is predicted
}

func (s support) floor() float32 {
	if s.NonNegative {
		return 0
	}
	return -math.MaxFloat32
}

// setNormal sets c to a distribution that is normal on the transformed scale.
func (c *curve) setNormal(n predict.Normal, s support) {
	floor := s.floor()
	for k := range c {
		c[k] = max(float32(min(s.Transform.Invert(n.Mean+n.SD*knotScore(k)), largest)), floor)
	}
}

// largest keeps a logarithm's far tail, and sums of its squares, finite.
const largest = 1e30

// setAverage sets c to weight·a + (1 − weight)·b.
func (c *curve) setAverage(a, b *curve, weight float32) {
	for k := range c {
		c[k] = weight*a[k] + (1-weight)*b[k]
	}
}

// setShifted sets c to Q(z + shift) of another curve. Beyond its outer knots that is taken to be flat.
func (c *curve) setShifted(from *curve, shift float32) {
	position := float64(shift) / knotStep
	whole := int(math.Floor(position))
	fraction := float32(position) - float32(whole)
	for k := range c {
		a, b := from[min(max(k+whole, 0), knots-1)], from[min(max(k+whole+1, 0), knots-1)]
		c[k] = a + fraction*(b-a)
	}
}

// at returns Q(z).
func (c *curve) at(z float32) float32 {
	position := (z + lastKnot) * (1 / knotStep)
	k := min(max(int(position), 0), knots-2)
	return c[k] + (position-float32(k))*(c[k+1]-c[k])
}

// score returns the normal score of a value, the z at which Q(z) is that value. Where Q is flat at the value, as it is
// at zero for an absent species, the uniform number u chooses among the scores, so that they are normal again. All
// within the tolerance counts as the value, since a trace of the other part's curve is enough to tilt such a flat.
func (c *curve) score(value, tolerance float32, u float64) float64 {
	const farthest = 4
	position := func(k int, value float32) float64 { // between knots k−1 and k
		switch k {
		case 0:
			return -farthest
		case knots:
			return farthest
		default:
			return knotScore(k) - knotStep*float64((c[k]-value)/(c[k]-c[k-1]))
		}
	}
	below := 0
	for below < knots && c[below] < value-tolerance {
		below++
	}
	upTo := below
	for upTo < knots && c[upTo] <= value+tolerance {
		upTo++
	}
	if upTo == below {
		return position(below, value)
	}
	unit := distuv.UnitNormal
	from, to := unit.CDF(position(below, value-tolerance)), unit.CDF(position(upTo, value+tolerance))
	return unit.Quantile(from + u*(to-from))
}

func (c *curve) mean() (mean float64) {
	for k, w := range knotWeights {
		mean += w * float64(c[k])
	}
	return mean
}

// slope returns the mean of Q′(z), which is that of z·Q(z). It is how far the distribution's mean moves when its
// normal score is shifted by one, and for a normal distribution it is the standard deviation.
func (c *curve) slope() (slope float64) {
	for k, w := range knotWeights {
		slope += w * knotScore(k) * float64(c[k]-c[knots/2])
	}
	return slope
}

// transformed returns the curve on the transformed scale.
func (c *curve) transformed(t dataset.Transform) (to curve) {
	for k, v := range c {
		if t != dataset.None {
			v = max(v, math.SmallestNonzeroFloat32)
		}
		to[k] = float32(t.Apply(float64(v)))
	}
	return to
}

// pinball returns the loss of the quantile q at a level. Twice its mean over all levels is the CRPS.
func pinball(level, q, observed float64) float64 {
	miss := observed - q
	return (level-0.5)*miss + math.Abs(miss)/2
}

// loss returns the CRPS, as far as the knots alone give it.
func (c *curve) loss(observed float32) (loss float64) {
	for k, w := range knotWeights {
		loss += 2 * w * pinball(knotLevels[k], float64(c[k]), float64(observed))
	}
	return loss
}

// A distribution is a curve that is cut off at a floor. It implements predict.Distribution.
type distribution struct {
	curve
	floor float32
}

func (d *distribution) value(z float32) float32 { return max(d.at(z), d.floor) }

// Quantiles implements predict.Distribution.
func (d *distribution) Quantiles(dst, levels []float64) {
	for i, level := range levels {
		dst[i] = float64(d.value(float32(distuv.UnitNormal.Quantile(level))))
	}
}

// Moments implements predict.Distribution.
func (d *distribution) Moments() (mean, sd float64) {
	mean = d.mean()
	var variance float64
	for k, w := range knotWeights {
		variance += w * (float64(d.curve[k]) - mean) * (float64(d.curve[k]) - mean)
	}
	return mean, math.Sqrt(variance)
}

// The pinball loss has a kink, which needs a finer quadrature than the moments do.
const fineSteps = 4

var fineLevels, fineWeights = quadrature(fineSteps*(knots-1) + 1)

// CRPS implements predict.Distribution.
func (d *distribution) CRPS(observed float64) (crps float64) {
	for i, w := range fineWeights {
		crps += 2 * w * pinball(fineLevels[i], float64(d.at(float32(i)*knotStep/fineSteps-lastKnot)), observed)
	}
	return crps
}
