package advice

import "regexp"

// usualUnits holds the units in which inventories most often give a variable, by its name. The first that fits wins.
var usualUnits = []struct {
	name  *regexp.Regexp
	units string
}{
	{word(`dbh|qmd|dia|diam|diameter|bhd|dap|dg|d13|d130`), "cm"},
	{word(`h|ht|height|hdom|hmean|hmax|hgv|lorey|rh\d+`), "m"},
	{word(`ba|basal|basalarea|g`), "m2/ha"},
	{word(`v|vol|volume|gsv`), "m3/ha"},
	{word(`agbd?|bgb|agc|acd|biomass|carbon`), "Mg/ha"},
	{word(`n|td|tph|sph|stems|trees`), "stems/ha"},
	{word(`age`), "years"},
	{word(`cover`), "%"},
}

func word(choices string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)(^|[^\pL])(` + choices + `)([^\pL]|$)`)
}

// UsualUnits returns units that suit a variable's name, as an example for the user, or "".
func UsualUnits(variable string) string {
	for _, usual := range usualUnits {
		if usual.name.MatchString(variable) {
			return usual.units
		}
	}
	return ""
}
