package observations

import (
	"regexp"
	"slices"
	"strings"
)

// This file recognises GEDI's variables under the names that Earth Engine, rGEDI, NASA's subsetters and joins of
// several products give them. A shapefile cuts those to ten letters.

var (
	wordGap = regexp.MustCompile(`[ ./:()\[\]-]+|([a-z])([A-Z])`)
	// Tools lead a name with its product or group, and end it with its product, its side of a join, or a statistic.
	usualPrefix = regexp.MustCompile(`^((gedi(0?[24]_?[abc])?|l[24][abc]?|beam\d{4}|geolocation|properties)_)+`)
	usualSuffix = regexp.MustCompile(`(_(gedi|l[24][abc]?|v?0*[123]|rel3|x|y|first|mean|median|mode))+$`)
	productTag  = regexp.MustCompile(`l[24][abc]?`)
	// setting matches the number of a setting of GEDI's algorithm, for each of which a variable is repeated.
	setting = regexp.MustCompile(`_a\d+(_|$)`)

	// ownVariable matches the variables that no other table would have, and shotVariable those that tell of shots.
	ownVariable = regexp.MustCompile(`(^|_)(shot_numbe|degrade_(fl|in)|l[24][abc]?_qual|(lon|lat|elev)_lowes|` +
		`rh_?(a\d+_)?\d+(_|$)|pavd_z|agbd_(pi|t_se))`)
	shotVariable = regexp.MustCompile(`shot_numbe|_lowes|delta_time|(^|_)beam$`)

	// measurement matches what GEDI measures of the canopy, and plainMeasurement the words that other data use too.
	measurement      = regexp.MustCompile(`(^|_)(rh_?(a\d+_)?\d+|(pavd|pai|cover|pgap_theta)_z.*|pavd\d*|pai|fhd|agbd|wsci)(_|$)`)
	plainMeasurement = regexp.MustCompile(`^((canopy_?|total_?)?(cover|height)|pgap_theta|agb|biomass)(_a\d+|_m|_mg_ha)?$`)
	// aboutMeasurement matches its errors, intervals and flags, and its transformed twin.
	aboutMeasurement = regexp.MustCompile(`_(se|sd|t|pi|err|error|flag|quality|lower|upper)(_|$)`)
)

// gediName spells a field as GEDI does, so that "Quality Flag", quality.flag and qualityFlag are all quality_flag.
func gediName(field string) string {
	return strings.Trim(strings.ToLower(wordGap.ReplaceAllString(field, "${1}_$2")), "_")
}

func withoutAffixes(name string) string {
	return usualSuffix.ReplaceAllString(usualPrefix.ReplaceAllString(name, ""), "")
}

// findFlag returns the fields that hold a flag: those named so but for the usual affixes. Failing those, one with any
// other affix, such as quality_flag_a2, serves if it is its product's only one. Several such are returned as rivals.
func findFlag(names []string, flag *regexp.Regexp) (fields, rivals []int) {
	for i, name := range names {
		if bare := withoutAffixes(name); flag.FindString(bare) == bare && bare != "" {
			fields = append(fields, i)
		} else if flag.MatchString(name) {
			rivals = append(rivals, i)
		}
	}
	products := map[string]bool{}
	for _, i := range rivals {
		products[productTag.FindString(names[i])] = true
	}
	switch {
	case fields != nil:
		return fields, nil
	case len(products) == len(rivals):
		return rivals, nil
	}
	return nil, rivals
}

// isMeasurement reports whether one of the names is that of a measurement of the canopy. The repeats of one for each
// setting of the algorithm do not count beside the one that GEDI chose.
func isMeasurement(names []string, i int) bool {
	name := names[i]
	if chosen := strings.Trim(setting.ReplaceAllString(name, "_"), "_"); chosen != name && slices.Contains(names, chosen) {
		return false
	}
	return (measurement.MatchString(name) || plainMeasurement.MatchString(withoutAffixes(name))) &&
		!aboutMeasurement.MatchString(name)
}

var (
	dayVariable  = regexp.MustCompile(`leaf_o\w*_do|phenology_\w*(doy|year)`)
	byteVariable = regexp.MustCompile(`flag|leaf_o|phenology|_class|urban_proportion`)
)

// GEDIFills returns the numbers that stand for no value in one of GEDI's variables. Exports keep them undeclared.
func GEDIFills(field string) []float64 {
	switch name := gediName(field); {
	case dayVariable.MatchString(name):
		return []float64{-9999, 32767}
	case byteVariable.MatchString(name):
		return []float64{-9999, 255}
	}
	return []float64{-9999, -999999}
}
