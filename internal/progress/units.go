package progress

import (
	"fmt"
	"math"
	"strconv"
)

// Duration writes a number of seconds as people say it.
func Duration(seconds float64) string {
	switch {
	case seconds < 10:
		return fmt.Sprintf("%.1f s", seconds)
	case seconds < 120:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds < 2*3600:
		return fmt.Sprintf("%.0f min", seconds/60)
	case seconds < 72*3600:
		return fmt.Sprintf("%.1f h", seconds/3600)
	default:
		return fmt.Sprintf("%.0f days", seconds/86400)
	}
}

// Bytes writes a size in binary units.
func Bytes(size float64) string {
	units := []string{"KiB", "MiB", "GiB", "TiB", "PiB"}
	size /= 1024
	for size >= 1024 && len(units) > 1 {
		size, units = size/1024, units[1:]
	}
	if size < 10 {
		return fmt.Sprintf("%.1f %s", size, units[0])
	}
	return fmt.Sprintf("%.0f %s", size, units[0])
}

// Count writes a non-negative number with commas between its thousands.
func Count[T int | int64](n T) string {
	s := strconv.FormatInt(int64(n), 10)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Number formats v to three significant digits, or as a whole number where it has more than three.
func Number(v float64) string {
	size := math.Abs(v)
	var s string
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return "–"
	case v == 0:
		return "0"
	case size < 1e-4 || size >= 1e12:
		s = strconv.FormatFloat(size, 'e', 2, 64)
	case size >= 99.95:
		s = Count(int(math.Round(size)))
	default:
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(size, 'e', 2, 64), 64)
		s = strconv.FormatFloat(rounded, 'f', 2-int(math.Floor(math.Log10(rounded)+1e-9)), 64)
	}
	if v < 0 {
		return "−" + s
	}
	return s
}
