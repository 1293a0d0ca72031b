package validate

import (
	"fmt"
	"math"
	"strings"
	"text/tabwriter"

	"sfmap/pipeline/internal/store"
)

// Share writes a fraction as a percentage. It rounds neither a small one to nothing nor a large one to all.
func Share(fraction float64) string {
	switch percent := 100 * fraction; {
	case percent > 0 && percent < 0.1:
		return "under 0.1%"
	case percent > 99.9 && percent < 100:
		return "over 99.9%"
	case percent > 0 && percent < 9.95, percent > 99 && percent < 100:
		return fmt.Sprintf("%.1f%%", percent)
	default:
		return fmt.Sprintf("%.0f%%", percent)
	}
}

// digits writes four significant digits, with no exponent for a number in the thousands.
func digits(v float64) string {
	if v >= 999.5 && v < 1e9 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%#.4g", v)
}

func known(n store.Number) string {
	if math.IsNaN(float64(n)) {
		return "unknown"
	}
	return digits(float64(n))
}

// oneLine keeps a name from breaking a table.
func oneLine(name string) string { return strings.Join(strings.Fields(name), " ") }

// columns aligns rows of cells to the right.
func columns(rows [][]string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, row := range rows {
		_, _ = fmt.Fprintln(w, strings.Join(row, "\t")+"\t") // a strings.Builder cannot fail
	}
	_ = w.Flush()
	return text.String()
}

// paragraph breaks text into lines that fit a terminal.
func paragraph(text string) string {
	const width = 100
	var lines []string
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n") + "\n"
}
