package observations

import (
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/formats/features"
)

// These are the reasons for which a GEDI shot is left out, in the order of the tests.
const (
	BadQuality  = "GEDI shots that fail the quality flag"
	Degraded    = "GEDI shots with degraded pointing"
	Insensitive = "GEDI shots of low sensitivity"
)

// ShotFaults lists those reasons.
var ShotFaults = []string{BadQuality, Degraded, Insensitive}

// These match the names of GEDI's variables as Earth Engine, rGEDI and NASA's subsetter put them in a table, after
// gediName. A shapefile cuts them to ten letters.
var (
	gediQuality     = regexp.MustCompile(`^((l2[ab]?_|l4a?_)?quality_flag(_rel3)?|quality_fl|l2[ab]_qualit|l[24]_quality)$`)
	gediDegrade     = regexp.MustCompile(`^(geolocation.)?degrade_fl(ag)?$`)
	gediSensitivity = regexp.MustCompile(`^sensitivity?$`)

	// gediOnly matches the variables that no other table would have.
	gediOnly = regexp.MustCompile(`^(geolocation.)?(shot_numbe|degrade_fl|l2[ab]?_qual|l4a?_qual|` +
		`(lon|lat|elev)_lowes|rh_?(a\d+_)?\d+(_a\d+)?_?$|pavd_z)`)
	gediSetting = regexp.MustCompile(`_a\d+$`)

	// gediMetadata matches the variables that describe the instrument, the ground or other satellites' data, not the canopy.
	gediMetadata = regexp.MustCompile(`^(geolocation.|land_cover_data.)?(.*_flag(_rel3)?|beam.*|channel|` +
		`delta_time|master_.*|solar_.*|local_beam_.*|elev_.*|elevation_b.*|digital_el.*|mean_sea_s.*|` +
		`(lat|lon|latitude|longitude)_.*|energy_tot.*|` +
		`rx_.*|num_detect.*|selected_.*|sensitivit.*|landsat_.*|modis_.*|leaf_o.*|pft_class|region_cla.*|urban_.*|` +
		`orbit.*|track.*|shot_num.*|minor_frame_.*|system.*|year|month|day|doy|date|time|timestamp)$`)
)

var wordGap = regexp.MustCompile(`[ .\[\]-]+|([a-z])([A-Z])`)

// gediName spells a field as GEDI does, so that "Quality Flag", quality.flag and qualityFlag are all quality_flag.
func gediName(field string) string {
	return strings.ToLower(wordGap.ReplaceAllString(field, "${1}_$2"))
}

// A shotFlags holds the fields by which a table of GEDI shots is screened, as granules are.
type shotFlags struct {
	isGEDI                        bool
	quality, degrade, sensitivity []int
}

// findShotFlags recognises a table of GEDI shots by two of its variables: both its quality flag and its sensitivity, or
// one that is GEDI's own and another. A quality_flag alone could mean anything. The fields that are exempt are left to
// the user's own condition.
func findShotFlags(fields []string, exempt []int) shotFlags {
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = gediName(field)
	}
	f := shotFlags{
		quality: flagFields(names, gediQuality), degrade: flagFields(names, gediDegrade),
		sensitivity: flagFields(names, gediSensitivity),
	}
	hasShots := slices.ContainsFunc(names, func(name string) bool {
		return strings.Contains(name, "shot_numbe") || strings.Contains(name, "_lowes")
	})
	hasFlags, hasOwn := len(f.quality)+len(f.degrade)+len(f.sensitivity) > 0, slices.ContainsFunc(names, gediOnly.MatchString)
	if f.isGEDI = (hasOwn && (hasFlags || hasShots)) || (f.quality != nil && f.sensitivity != nil); !f.isGEDI {
		return shotFlags{}
	}
	for _, list := range []*[]int{&f.quality, &f.degrade, &f.sensitivity} {
		*list = slices.DeleteFunc(*list, func(field int) bool { return slices.Contains(exempt, field) })
	}
	return f
}

// flagFields returns the fields that hold a flag. GEDI repeats a flag for each setting of its algorithm, as in
// quality_flag_a2. Such a one serves where it is the table's only.
func flagFields(names []string, flag *regexp.Regexp) (fields []int) {
	var ofSettings []int
	for i, name := range names {
		if flag.MatchString(name) {
			fields = append(fields, i)
		} else if flag.MatchString(gediSetting.ReplaceAllString(name, "")) {
			ofSettings = append(ofSettings, i)
		}
	}
	if fields == nil && len(ofSettings) == 1 {
		return ofSettings
	}
	return fields
}

// describes reports whether a field of a table of shots is about something else than the canopy.
func (f shotFlags) describes(field string) bool {
	name := gediSetting.ReplaceAllString(gediName(field), "")
	return f.isGEDI && (gediMetadata.MatchString(name) || gediQuality.MatchString(name) || gediDegrade.MatchString(name))
}

// fault returns why the current shot is left out, or "". A flag that is missing fails, as it does in a granule.
func (f shotFlags) fault(p *features.Points, leastSensitivity float64) (reason string, err error) {
	for _, test := range []struct {
		fields []int
		passes func(v float64) bool
		reason string
	}{
		{f.quality, func(v float64) bool { return v == 1 }, BadQuality},
		{f.degrade, func(v float64) bool { return v == 0 }, Degraded},
		{f.sensitivity, func(v float64) bool { return float32(v) > float32(leastSensitivity) }, Insensitive},
	} {
		for _, field := range test.fields {
			v, err := p.Number(field)
			if i := slices.Index([]string{"false", "true"}, strings.ToLower(p.Text(field))); i >= 0 {
				v, err = float64(i), nil
			}
			if err != nil {
				return "", p.Fault(field, err)
			}
			if !test.passes(v) {
				return test.reason, nil
			}
		}
	}
	return "", nil
}
