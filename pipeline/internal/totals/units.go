package totals

import (
	"regexp"
	"strings"
)

// A density's units end in an area, as in Mg/ha, stems per acre, kg m-2 and m³·ha⁻¹.
var (
	afterDivision = regexp.MustCompile(`(?i)^(.*?)\s*(?:/|\bper\b|_per_)\s*(ha|hectare|ac|acre|k?m\^?[2²])\.?$`)
	withExponent  = regexp.MustCompile(`(?i)^(?:(.*?)[\s·⋅.*_]+)?` +
		`(?:(ha|ac|acre)(?:\^?\{?[-−]1\}?|⁻¹)|(k?m)(?:\^?\{?[-−]2\}?|⁻²))$`)
)

// PerArea takes apart units that are an amount per area. It returns the amount's units, and how many of that area
// make a hectare. Other units, such as those of a height or a percentage, have no total.
func PerArea(units string) (amount string, perHectare float64, ok bool) {
	units = strings.TrimSpace(units)
	parts := afterDivision.FindStringSubmatch(units)
	if parts == nil {
		parts = withExponent.FindStringSubmatch(units)
	}
	if parts == nil {
		return "", 0, false
	}
	if amount = parts[1]; amount == "1" {
		amount = ""
	}
	switch area := strings.ToLower(strings.Join(parts[2:], "")); area[0] {
	case 'h':
		return amount, 1, true
	case 'a':
		const squareMetresPerAcre = 4046.8564224
		return amount, 1e4 / squareMetresPerAcre, true
	case 'k':
		return amount, 0.01, true
	default:
		return amount, 1e4, true
	}
}
