package dataset

import "math"

// A Transform takes an outcome to the scale on which it is modelled as Gaussian.
type Transform string

// The transforms. Auto stands for Sqrt where an outcome is never negative, and else for None.
const (
	Auto Transform = "auto"
	None Transform = "none"
	Sqrt Transform = "sqrt"
	Log  Transform = "log"
)

// Allows reports whether v lies in the transform's domain.
func (t Transform) Allows(v float64) bool {
	return !math.IsInf(v, 0) && (t != Sqrt || v >= 0) && (t != Log || v > 0)
}

// Apply transforms v.
func (t Transform) Apply(v float64) float64 {
	switch t {
	case Sqrt:
		return math.Sqrt(v)
	case Log:
		return math.Log(v)
	default:
		return v
	}
}

// Invert takes v back to the data's units. A negative square root comes back as zero.
func (t Transform) Invert(v float64) float64 {
	switch t {
	case Sqrt:
		v = max(v, 0)
		return v * v
	case Log:
		return math.Exp(v)
	default:
		return v
	}
}

// TransformOf returns outcome j's transform: the one asked for, or else the square root unless a value is negative.
func (t *Table) TransformOf(j int, negative bool) Transform {
	switch {
	case !t.Automatic(j):
		return t.Transforms[j]
	case negative:
		return None
	default:
		return Sqrt
	}
}

// Automatic reports whether outcome j's transform is left to its values.
func (t *Table) Automatic(j int) bool {
	return t.Transforms == nil || t.Transforms[j] == Auto || t.Transforms[j] == ""
}

// Nearest returns the value in the transform's domain that is nearest to v.
func (t Transform) Nearest(v float64) float64 {
	switch t {
	case Sqrt:
		return max(v, 0)
	case Log:
		return max(v, math.SmallestNonzeroFloat32)
	default:
		return v
	}
}
