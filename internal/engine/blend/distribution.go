package blend

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/predict"
)

// A Distribution is a curve that is cut off at a floor. It implements predict.Distribution.
type Distribution struct {
	Curve
	Floor float32
}

// Value returns the quantile at the normal score z.
func (d *Distribution) Value(z float32) float32 { return max(d.at(z), d.Floor) }

// Quantiles implements predict.Distribution.
func (d *Distribution) Quantiles(dst, levels []float64) {
	for i, level := range levels {
		dst[i] = float64(d.Value(float32(distuv.UnitNormal.Quantile(level))))
	}
}

// Moments implements predict.Distribution.
func (d *Distribution) Moments() (mean, sd float64) {
	mean = d.Mean()
	var variance float64
	for k, w := range knotWeights {
		variance += w * (float64(d.Curve[k]) - mean) * (float64(d.Curve[k]) - mean)
	}
	return mean, math.Sqrt(variance)
}

// The pinball loss has a kink, which needs a finer quadrature than the moments do.
const fineSteps = 4

var fineLevels, fineWeights = quadrature(fineSteps*(Knots-1) + 1)

// CRPS implements predict.Distribution.
func (d *Distribution) CRPS(observed float64) (crps float64) {
	for i, w := range fineWeights {
		crps += 2 * w * pinball(fineLevels[i], float64(d.at(float32(i)*knotStep/fineSteps-lastKnot)), observed)
	}
	return crps
}

// Set sets d to a copy of another distribution, as far as the knots hold it.
func (d *Distribution) Set(from predict.Distribution) {
	if same, ok := from.(*Distribution); ok {
		*d = *same
		return
	}
	var quantiles [Knots]float64
	from.Quantiles(quantiles[:], knotLevels)
	for k, q := range quantiles {
		d.Curve[k] = float32(q)
	}
	d.Floor = Support{NonNegative: quantiles[0] >= 0}.Floor()
}

// CutAtZero returns a distribution with all that lies below zero moved to zero.
func CutAtZero(d predict.Distribution) predict.Distribution {
	var quantiles [Knots]float64
	d.Quantiles(quantiles[:], knotLevels)
	cut := new(Distribution)
	for k, q := range quantiles {
		cut.Curve[k] = float32(max(q, 0))
	}
	return cut
}

// SetMeasured sets d to a distribution whose mean is a measurement, and which is about normal on the transformed scale
// with the measurement's standard deviation.
func (d *Distribution) SetMeasured(value, sd float64, s Support) {
	d.Floor = s.Floor()
	d.SetNormal(predict.Normal{Mean: s.Transform.Apply(value), SD: sd}, s)
	if mean := d.Mean(); s.NonNegative && mean > 0 {
		for k := range d.Curve {
			d.Curve[k] *= float32(max(value, 0) / mean)
		}
	}
}
