package blend

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/predict"
)

// A Curve is a quantile function Q(z) of the normal score z = Φ⁻¹(p), in the data's units. It is given at evenly
// spaced knots, and is linear between them and beyond the ends.
type Curve [Knots]float32

const (
	// Knots is the number of a curve's values.
	Knots    = 29
	knotStep = 0.25
	lastKnot = knotStep * (Knots - 1) / 2
)

func knotScore(k int) float64 { return float64(k)*knotStep - lastKnot }

// knotLevels are the probabilities at the knots, and knotWeights integrate over them by the trapezoid rule.
var knotLevels, knotWeights = quadrature(Knots)

// quadrature returns the levels and weights of so many evenly spaced normal scores between the outer knots.
func quadrature(n int) (levels, weights []float64) {
	for _, z := range floats.Span(make([]float64, n), -lastKnot, lastKnot) {
		levels, weights = append(levels, distuv.UnitNormal.CDF(z)), append(weights, distuv.UnitNormal.Prob(z))
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return levels, weights
}

// SetNormal sets c to a distribution that is normal on the transformed scale.
func (c *Curve) SetNormal(n predict.Normal, s Support) {
	if s.Limits != (dataset.Limits{}) {
		c.SetScaled(&unitNormal, n, s)
		return
	}
	floor := s.Floor()
	for k := range c {
		c[k] = max(float32(min(s.Transform.Invert(n.Mean+n.SD*knotScore(k)), largest)), floor)
	}
}

// SetScaled is SetNormal for any shape, which n moves and scales.
func (c *Curve) SetScaled(shape *Curve, n predict.Normal, s Support) {
	floor := s.Floor()
	for k, z := range shape {
		c[k] = max(float32(s.unscaled(n.Mean+n.SD*float64(z))), floor)
	}
}

// CurveOf returns the curve of a quantile function.
func CurveOf(quantile func(level float64) float64) (c Curve) {
	for k, level := range knotLevels {
		c[k] = float32(quantile(level))
	}
	return c
}

var unitNormal = CurveOf(distuv.UnitNormal.Quantile)

// largest keeps a logarithm's far tail, and sums of its squares, finite.
const largest = 1e30

// setAverage sets c to weight·a + (1 − weight)·b.
func (c *Curve) setAverage(a, b *Curve, weight float32) {
	for k := range c {
		c[k] = weight*a[k] + (1-weight)*b[k]
	}
}

// setShifted sets c to Q(z + shift) of another curve. Beyond its outer knots that is taken to be flat.
func (c *Curve) setShifted(from *Curve, shift float32) {
	position := float64(shift) / knotStep
	whole := int(math.Floor(position))
	fraction := float32(position) - float32(whole)
	for k := range c {
		a, b := from[min(max(k+whole, 0), Knots-1)], from[min(max(k+whole+1, 0), Knots-1)]
		c[k] = a + fraction*(b-a)
	}
}

// at returns Q(z).
func (c *Curve) at(z float32) float32 {
	position := (z + lastKnot) * (1 / knotStep)
	k := min(max(int(position), 0), Knots-2)
	return c[k] + (position-float32(k))*(c[k+1]-c[k])
}

// Score returns the normal score of a value, the z at which Q(z) is that value. Where Q is flat at the value, as it is
// at zero for an absent species, the uniform number u chooses among the scores, so that they are normal again. All
// within the tolerance counts as the value, since a trace of the other part's curve is enough to tilt such a flat.
func (c *Curve) Score(value, tolerance float32, u float64) float64 {
	const farthest = 4
	position := func(k int, value float32) float64 { // between knots k−1 and k
		switch k {
		case 0:
			return -farthest
		case Knots:
			return farthest
		default:
			return knotScore(k) - knotStep*float64((c[k]-value)/(c[k]-c[k-1]))
		}
	}
	below := 0
	for below < Knots && c[below] < value-tolerance {
		below++
	}
	upTo := below
	for upTo < Knots && c[upTo] <= value+tolerance {
		upTo++
	}
	if upTo == below {
		return position(below, value)
	}
	unit := distuv.UnitNormal
	from, to := unit.CDF(position(below, value-tolerance)), unit.CDF(position(upTo, value+tolerance))
	return unit.Quantile(from + u*(to-from))
}

// Mean returns the mean of the distribution.
func (c *Curve) Mean() (mean float64) {
	for k, w := range knotWeights {
		mean += w * float64(c[k])
	}
	return mean
}

// Slope returns the mean of Q′(z), which is that of z·Q(z). It is how far the distribution's mean moves when its
// normal score is shifted by one, and for a normal distribution it is the standard deviation.
func (c *Curve) Slope() (slope float64) {
	for k, w := range knotWeights {
		slope += w * knotScore(k) * float64(c[k]-c[Knots/2])
	}
	return slope
}

// Transformed returns the curve on the transformed scale.
func (c *Curve) Transformed(s Support) (to Curve) {
	for k, v := range c {
		to[k] = float32(s.Scaled(float64(v)))
	}
	return to
}

// pinball returns the loss of the quantile q at a level. Twice its mean over all levels is the CRPS.
func pinball(level, q, observed float64) float64 {
	miss := observed - q
	return (level-0.5)*miss + math.Abs(miss)/2
}

// loss returns the CRPS, as far as the knots alone give it.
func (c *Curve) loss(observed float32) (loss float64) {
	for k, w := range knotWeights {
		loss += 2 * w * pinball(knotLevels[k], float64(c[k]), float64(observed))
	}
	return loss
}

// SetForest sets c to the quantiles of a forest's target, at one of the places that the reader last located.
func (c *Curve) SetForest(r *forest.Reader, place int, t *forest.Target) {
	r.Quantiles(c[:], knotLevels, place, t)
}
