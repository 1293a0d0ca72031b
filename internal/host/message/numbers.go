package message

import (
	"fmt"
	"math"
	"strconv"
	"strings"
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

// Thousands writes a non-negative number with commas between its thousands.
func Thousands[T int | int64](n T) string {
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
		s = Thousands(int(math.Round(size)))
	default:
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(size, 'e', 2, 64), 64)
		s = strconv.FormatFloat(rounded, 'f', 2-int(math.Floor(math.Log10(rounded)+1e-9)), 64)
	}
	if v < 0 {
		return "−" + s
	}
	return s
}

// Distance formats metres, as kilometres from one upward.
func Distance(metres float64) string {
	if metres >= 1000 {
		return ShortNumber(metres/1000) + " km"
	}
	return ShortNumber(metres) + " m"
}

// ShortNumber is Number without the zeros that end a fraction.
func ShortNumber(v float64) string {
	s := Number(v)
	if strings.Contains(s, ".") && !strings.Contains(s, "e") {
		s = strings.TrimSuffix(strings.TrimRight(s, "0"), ".")
	}
	return s
}

// Count writes a number with its noun, as in "1 plot" and "2 plots".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// Few writes the first of n things, which name gives, and says how many more there are.
func Few(n int, name func(i int) string) string {
	var shown []string
	for i := range min(n, shownPerKind) {
		shown = append(shown, name(i))
	}
	if n > len(shown) {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), n-len(shown))
	}
	return strings.Join(shown, ", ")
}
