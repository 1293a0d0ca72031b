package observations

import (
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/features"
)

// These are the reasons for which a GEDI shot is left out, in the order of the tests.
const (
	BadQuality  = "GEDI shots that fail the quality flag"
	Degraded    = "GEDI shots with degraded pointing"
	Insensitive = "GEDI shots of low sensitivity"
)

// ShotFaults lists those reasons.
var ShotFaults = []string{BadQuality, Degraded, Insensitive}

// These match the names of GEDI's variables as Earth Engine, rGEDI and NASA's subsetter put them in a table, in
// lower case.
// A shapefile cuts them to ten letters.
var (
	gediQuality     = regexp.MustCompile(`^((l2[ab]?_|l4a?_)?quality_flag(_rel3)?|quality_fl|l2[ab]_qualit|l[24]_quality)$`)
	gediDegrade     = regexp.MustCompile(`^(geolocation.)?degrade_fl(ag)?$`)
	gediSensitivity = regexp.MustCompile(`^sensitivity?$`)

	// gediOnly matches the variables that no other table would have.
	gediOnly = regexp.MustCompile(`^(geolocation.)?(shot_numbe|degrade_fl|l2[ab]?_qual|l4a?_qual|` +
		`(lon|lat|elev)_lowes|rh_?\d+$|pavd_z)`)

	// gediMetadata matches the variables that describe the instrument, the ground or other satellites' data, not the
	// canopy.
	gediMetadata = regexp.MustCompile(`^(geolocation.|land_cover_data.)?(.*_flag(_rel3)?|beam.*|channel|` +
		`delta_time|master_.*|solar_.*|local_beam_.*|elev_.*|elevation_b.*|digital_el.*|mean_sea_s.*|` +
		`(lat|lon|latitude|longitude)_.*|energy_tot.*|` +
		`rx_.*|num_detect.*|selected_.*|sensitivit.*|landsat_.*|modis_.*|leaf_o.*|pft_class|region_cla.*|urban_.*|` +
		`orbit.*|track.*|shot_num.*|minor_frame_.*|system.*|year|month|day|doy|date|time|timestamp)$`)
)

// A shotFlags holds the fields by which a table of GEDI shots is screened, as granules are.
type shotFlags struct {
	isGEDI                        bool
	quality, degrade, sensitivity []int
}

// findShotFlags recognises a table of GEDI shots by two of its variables, of which one is GEDI's own. A quality_flag
// alone could mean anything. The fields that are exempt are left to the user's own condition.
func findShotFlags(fields []string, exempt []int) shotFlags {
	var f shotFlags
	own, flags := 0, 0
	for i, field := range fields {
		name := strings.ToLower(field)
		if gediOnly.MatchString(name) {
			own++
		}
		for pattern, list := range map[*regexp.Regexp]*[]int{
			gediQuality: &f.quality, gediDegrade: &f.degrade, gediSensitivity: &f.sensitivity,
		} {
			if !pattern.MatchString(name) {
				continue
			}
			if flags++; !slices.Contains(exempt, i) {
				*list = append(*list, i)
			}
		}
	}
	hasShots := slices.ContainsFunc(fields, func(field string) bool {
		return strings.Contains(strings.ToLower(field), "shot_numbe") || strings.Contains(strings.ToLower(field), "_lowes")
	})
	if f.isGEDI = own > 0 && (flags > 0 || hasShots); !f.isGEDI {
		return shotFlags{}
	}
	return f
}

// describes reports whether a field of a table of shots is about something else than the canopy.
func (f shotFlags) describes(field string) bool {
	name := strings.ToLower(field)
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
