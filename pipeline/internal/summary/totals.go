package summary

import (
	"regexp"
	"strings"
)

// Totals say how much there is in the whole mapped area. totals.csv holds the same numbers.
type Totals struct {
	Hectares   float64 `json:"area_ha"`      // of the pixels that have all their covariates
	Unmapped   float64 `json:"unmapped_ha"`  // not masked, but under cloud or without a covariate
	Drawn      int     `json:"drawn_pixels"` // the most pixels that any interval was drawn at
	Quantities []Total `json:"quantities"`
}

// A Total is the mean of one variable or band over the area, and that mean times the hectares, with their intervals.
type Total struct {
	Name       string `json:"name"`
	Units      string `json:"units,omitempty"`
	Mean       Number `json:"mean"`
	MeanLower  Number `json:"mean_lower"`
	MeanUpper  Number `json:"mean_upper"`
	TotalUnits string `json:"total_units,omitempty"`
	Total      Number `json:"total"`
	TotalLower Number `json:"total_lower"`
	TotalUpper Number `json:"total_upper"`
}

// NewTotal returns the Total of a quantity with the given mean and interval over so many hectares.
func NewTotal(name, units string, hectares, mean, lower, upper float64) Total {
	t := Total{
		Name: name, Units: units, Mean: Number(mean), MeanLower: Number(lower), MeanUpper: Number(upper),
		Total: Number(hectares * mean), TotalLower: Number(hectares * lower), TotalUpper: Number(hectares * upper),
	}
	if amount, perHectare, ok := PerArea(units); ok && perHectare == 1 {
		t.TotalUnits = amount
	} else if units != "" {
		t.TotalUnits = units + " × ha"
	}
	return t
}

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
