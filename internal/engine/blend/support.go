package blend

import (
	"math"

	"sfmap/internal/engine/dataset"
)

// A Support says what values a quantity can take, and on which scale it is taken to be Gaussian.
type Support struct {
	Transform   dataset.Transform `json:"transform"`
	NonNegative bool              `json:"non_negative"` // no negative value was observed, so none is predicted
	Limits      dataset.Limits    `json:"limits,omitzero"`
	// Angular takes the place of the Transform between two bounds. The scale is then arcsin √share, which is to both bounds
	// what the square root is to zero.
	Angular bool `json:"angular,omitempty"`
}

// OfBand returns a band's support.
func OfBand(b *dataset.Band) Support {
	return Support{Transform: b.Transform, NonNegative: b.NonNegative, Limits: b.Limits}
}

// Floor returns the least value that is predicted.
func (s Support) Floor() float32 {
	if s.NonNegative {
		return float32(s.Limits.Clamp(0))
	}
	return float32(s.Limits.Clamp(-math.MaxFloat32))
}

// unscaled takes a value from the scale on which it is Gaussian to the data's units.
func (s *Support) unscaled(v float64) float64 {
	if l := &s.Limits; s.Angular {
		sin := math.Sin(min(max(v, 0), math.Pi/2))
		return l.Lower + (l.Upper-l.Lower)*sin*sin
	}
	return s.Limits.Hold(s.Transform.Invert(v))
}

// Scaled takes a value to the scale on which it is Gaussian.
func (s *Support) Scaled(v float64) float64 {
	if l := &s.Limits; s.Angular {
		return math.Asin(math.Sqrt((l.Clamp(v) - l.Lower) / (l.Upper - l.Lower)))
	}
	if largest := s.Limits.Largest; largest > 0 && v > largest {
		return math.Log(largest) + 2*(math.Sqrt(v/largest)-1)
	}
	if s.Transform != dataset.None {
		v = max(v, math.SmallestNonzeroFloat32)
	}
	return s.Transform.Apply(v)
}

// Side returns −1 for a value at the floor, 1 for one at the upper bound, and else 0.
func (s *Support) Side(v float32) float64 {
	switch {
	case v <= s.Floor():
		return -1
	case s.Limits.HasUpper && v >= float32(s.Limits.Upper):
		return 1
	default:
		return 0
	}
}

// Inside returns the chance that a value is at neither side.
func (s *Support) Inside(c *Curve) (chance float64) {
	for k, w := range knotWeights {
		if s.Side(c[k]) == 0 {
			chance += w
		}
	}
	return chance
}
