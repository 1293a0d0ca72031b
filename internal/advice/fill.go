package advice

import (
	"math"
	"slices"
)

// UsualFill lists the numbers that are most often written as fill.
var UsualFill = []float64{
	0, -1, 255, -128, 65535, 32767, -32767, -32768, math.MaxInt32, math.MinInt32, math.MaxUint32,
	-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -9999999,
	999, 999.9, 9999, 9999.9, 99999, 999999, 9999999,
}

// A Spread describes where a band's ordinary values lie. It leaves out the outermost thousandth on each side,
// since resampling smears fill into the cells along its edge.
type Spread struct {
	Low, High float64
	Count     int
}

// SpreadOf returns the Spread of values that are not NaN. It reorders them.
func SpreadOf(values []float32) Spread {
	values = slices.DeleteFunc(values, func(v float32) bool { return v != v })
	if len(values) == 0 {
		return Spread{}
	}
	slices.Sort(values)
	trim := len(values) / 1000
	return Spread{float64(values[trim]), float64(values[len(values)-1-trim]), len(values)}
}

// The gaps at which a number is taken to be unlike a band's values.
const (
	ClearGap = 0.02 // enough where several bands hold the number at once
	FarGap   = 0.3  // enough for one band
)

// Gap returns the distance from v to the ordinary values, as a multiple of their range. It is 0 among them,
// and also where they are too few or too alike to tell, as in a band of flags.
func (s Spread) Gap(v float64) float64 {
	const leastCount = 30
	if s.Count < leastCount || s.High == s.Low {
		return 0
	}
	return max(0, s.Low-v, v-s.High) / (s.High - s.Low)
}

// LikeHeightOrCover reports whether the values could be trees' heights in metres, or percentages.
func (s Spread) LikeHeightOrCover() bool { return s.Low >= 0 && s.High > 2 && s.High <= 100 }

// IsUsualFill reports whether a value is one of UsualFill.
func IsUsualFill(v float32) bool {
	return slices.ContainsFunc(UsualFill, func(usual float64) bool { return float32(usual) == v })
}
