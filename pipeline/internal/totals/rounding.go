package totals

import "math"

// Rounded drops the digits of an estimate and its interval that the interval's width makes meaningless, so that
// 26,945,655 (25,549,728 to 28,371,871) reads 26,900,000 (25,500,000 to 28,400,000). It keeps at least three digits
// of the estimate and two of the width. It rounds only to tens or more, and leaves decimals to whoever writes them.
func Rounded(estimate, lower, upper float64) (_, _, _ float64) {
	power := math.Floor(min(math.Log10(math.Abs(estimate))-2, math.Log10(upper-lower)-1))
	if !(power >= 1) || math.IsInf(power, 0) {
		return estimate, lower, upper
	}
	unit := math.Pow(10, power)
	round := func(v float64) float64 { return unit * math.Round(v/unit) }
	return round(estimate), round(lower), round(upper)
}
