package advice

import "math"

// A Range is the least and greatest of a column's ordinary values.
type Range [2]float32

// MayBeCode reports whether people or programs write v where they have no value.
func MayBeCode(v float32) bool {
	if v > -99 && v < 999 {
		return false
	}
	switch v {
	case -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -9999999,
		-32767, -32768, math.MinInt32,
		999, 999.9, 9999, 9999.9, 99999, 999999, 9999999, 32767, 65535, math.MaxInt32:
		return true
	}
	return v <= -1e30 || v >= 1e30
}

// IsCode reports whether v is one of the usual codes for no value, and lies too far from the ordinary
// values to be a measurement. So 9999 trees per hectare stands, unless the other plots have far fewer.
func (r Range) IsCode(v float32) bool {
	if !MayBeCode(v) {
		return false
	}
	least, most := r[0], r[1]
	switch spread := most - least; {
	case spread < 0: // there are no ordinary values
		return true
	case v < 0:
		return least >= 0 || least-v > spread || (v <= -9999 && least > v/2)
	default:
		return v-most > 3*spread && v > 3*most
	}
}
