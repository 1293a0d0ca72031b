package dataset

import "math"

// Bounds are the least and the greatest value that an outcome can take. The zero value has neither.
type Bounds struct {
	Lower    float64 `json:"lower,omitempty"`
	Upper    float64 `json:"upper,omitempty"`
	HasLower bool    `json:"has_lower,omitempty"`
	HasUpper bool    `json:"has_upper,omitempty"`
}

// Between returns the bounds from lower to upper, either of which may be infinite.
func Between(lower, upper float64) (b Bounds) {
	if !math.IsInf(lower, 0) {
		b.Lower, b.HasLower = lower, true
	}
	if !math.IsInf(upper, 0) {
		b.Upper, b.HasUpper = upper, true
	}
	return b
}

// Clamp returns the value within the bounds that is nearest to v.
func (b Bounds) Clamp(v float64) float64 {
	switch {
	case b.HasLower && v < b.Lower:
		return b.Lower
	case b.HasUpper && v > b.Upper:
		return b.Upper
	default:
		return v
	}
}

// BoundsOf returns those that were given for outcome j.
func (t *Table) BoundsOf(j int) Bounds {
	if j >= len(t.ValueBounds) {
		return Bounds{}
	}
	return t.ValueBounds[j]
}

// Limits keep an outcome's predictions to what it can be, and to what its data support. The zero value keeps them to nothing.
type Limits struct {
	Bounds
	// Largest is the greatest measured value of an outcome on the log scale, and else zero. A normal tail on that scale
	// can hold nearly all of the mean, and no measurement speaks for it. So beyond Largest the scale of the square root
	// takes over, with the same slope: the logarithm v stands for Largest·(1 + (v − log Largest)/2)².
	Largest float64 `json:"largest,omitempty"`
}

// LimitsOf returns those of outcome j, whose values run from least to most. Unless it has a transform by name, an outcome
// that is never positive stays so.
func (t *Table) LimitsOf(j int, least, most float64) Limits {
	const farBelow = 1e-3 // of the least value: where the log scale ends, so that rounding cannot reach zero
	l := Limits{Bounds: t.BoundsOf(j)}
	if t.TransformOf(j, false) == Log && least > 0 {
		l.Largest, l.Lower, l.HasLower = most, max(l.Lower, farBelow*least), true
	}
	if t.Automatic(j) && least < 0 && most <= 0 && !l.HasUpper {
		l.HasUpper = true
	}
	return l
}

// Hold takes a value that the inverse of the outcome's transform gave, and returns the one that is predicted.
func (l Limits) Hold(v float64) float64 {
	if l.Largest > 0 && v > l.Largest {
		root := 1 + math.Log(min(v, math.MaxFloat32)/l.Largest)/2
		v = l.Largest * root * root
	}
	return l.Clamp(v)
}
