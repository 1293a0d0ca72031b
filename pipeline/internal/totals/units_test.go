package totals

import (
	"math"
	"testing"
)

func TestAnAmountPerAreaHasATotal(t *testing.T) {
	type parts struct {
		amount     string
		perHectare float64
	}
	for units, want := range map[string]parts{
		"Mg/ha": {"Mg", 1}, "Mg C / ha": {"Mg C", 1}, "m²/ha": {"m²", 1}, "m3 ha-1": {"m3", 1}, "Mg·ha⁻¹": {"Mg", 1},
		"t ha^-1": {"t", 1}, "stems per hectare": {"stems", 1}, "1/ha": {"", 1}, "ha-1": {"", 1},
		"ft2/acre": {"ft2", 2.471}, "kg m-2": {"kg", 1e4}, "kg/m²": {"kg", 1e4}, "trees/km2": {"trees", 0.01},
		"m": {}, "%": {}, "": {}, "m2": {}, "Mg/ha/yr": {}, "alpha": {}, "g/cm2": {},
	} {
		amount, perHectare, ok := PerArea(units)
		if amount != want.amount || math.Abs(perHectare-want.perHectare) > 1e-3 || ok != (want != parts{}) {
			t.Errorf("%q is %q with %v to the hectare", units, amount, perHectare)
		}
	}
}

func TestRoundingKeepsTheDigitsThatTheIntervalBears(t *testing.T) {
	for given, want := range map[[3]float64][3]float64{
		{26_945_655, 25_549_728, 28_371_871}: {26_900_000, 25_500_000, 28_400_000},
		{1_608_568, 1_608_101, 1_609_049}:    {1_608_570, 1_608_100, 1_609_050},
		{-14_152, -14_830, -13_463}:          {-14_200, -14_800, -13_500},
		{862.4, 788.1, 935.2}:                {862.4, 788.1, 935.2},
		{12_345, 12_345, 12_345}:             {12_345, 12_345, 12_345},
		{0, -5_432, 5_432}:                   {0, -5_432, 5_432},
	} {
		if estimate, lower, upper := Rounded(given[0], given[1], given[2]); [3]float64{estimate, lower, upper} != want {
			t.Errorf("%v became %v (%v to %v)", given, estimate, lower, upper)
		}
	}
}
