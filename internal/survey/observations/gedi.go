package observations

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// These are the reasons for which a GEDI shot is left out, in the order of the tests.
const (
	BadQuality  = "GEDI shots that fail the quality flag"
	Degraded    = "GEDI shots with degraded pointing"
	Insensitive = "GEDI shots of low sensitivity"
	Outlier     = "GEDI shots flagged as outliers in height"
)

// ShotFaults lists those reasons.
var ShotFaults = []string{BadQuality, Degraded, Insensitive, Outlier}

// gediFlags are the variables by which shots are screened. The last two came with version 3 of L4A.
var gediFlags = []struct {
	name   *regexp.Regexp
	reason string
	good   float64 // unused for the sensitivity, which has a threshold
}{
	{regexp.MustCompile(`quality_flag|^quality_fl$`), BadQuality, 1},
	{regexp.MustCompile(`degrade_flag|^degrade_fl$`), Degraded, 0},
	{regexp.MustCompile(`sensitivity|^sensitivit$`), Insensitive, 0},
	{regexp.MustCompile(`degrade_include_flag|^degrade_in$`), Degraded, 1},
	{regexp.MustCompile(`elev_highestreturn_outlier_flag`), Outlier, 0},
}

// A ShotTest is a flag that a shot must pass.
type ShotTest struct {
	Field  int
	Reason string // for which a shot that fails is left out
	Good   float64
}

// Passes reports whether a value of the flag passes. One that is missing fails.
func (t ShotTest) Passes(v, leastSensitivity float64) bool {
	if t.Reason == Insensitive {
		return float32(v) > float32(leastSensitivity)
	}
	return v == t.Good
}

// Shots says what the fields of a table, the bands of a raster or the variables of a granule hold of GEDI's.
// It is the zero value for other data.
type Shots struct {
	IsGEDI bool
	Tests  []ShotTest

	names  []string // as GEDI would spell them
	rivals []string // fields of which any could be a flag, so that none is used
}

// FindShots recognises GEDI's shots by two of its variables: both its quality flag and its sensitivity, or one that is
// GEDI's own and another. A quality_flag alone could mean anything.
func FindShots(fields []string) Shots {
	var s Shots
	for _, field := range fields {
		name := gediName(field)
		// To a shapefile, l2b_quality_flag is l2b_qualit, and l4_quality_flag is l4_quality.
		if cutQualityFlag.MatchString(name) {
			name = name[:strings.IndexByte(name, '_')] + "_quality_flag"
		}
		s.names = append(s.names, name)
	}
	for _, flag := range gediFlags {
		found, rivals := findFlag(s.names, flag.name)
		for _, field := range found {
			s.Tests = append(s.Tests, ShotTest{field, flag.reason, flag.good})
		}
		s.rivals = append(s.rivals, Pick(fields, rivals)...)
	}
	hasShots := len(s.Tests)+len(s.rivals) > 0 || slices.ContainsFunc(s.names, shotVariable.MatchString)
	s.IsGEDI = (hasShots && slices.ContainsFunc(s.names, ownVariable.MatchString)) || (s.Has(BadQuality) && s.Has(Insensitive))
	if !s.IsGEDI {
		return Shots{}
	}
	return s
}

var cutQualityFlag = regexp.MustCompile(`^(l[24][abc]_qualit|l[24]_quality)$`)

// Has reports whether shots are tested for a fault.
func (s Shots) Has(reason string) bool {
	return slices.ContainsFunc(s.Tests, func(t ShotTest) bool { return t.Reason == reason })
}

// Exempt leaves some fields to the user's own condition.
func (s *Shots) Exempt(fields []int) {
	s.Tests = slices.DeleteFunc(slices.Clone(s.Tests), func(t ShotTest) bool { return slices.Contains(fields, t.Field) })
}

// IsMetadata reports whether a field of GEDI's shots is anything but a measurement of the canopy.
func (s Shots) IsMetadata(field int) bool { return s.IsGEDI && !isMeasurement(s.names, field) }

// WarnOfUnused warns of the flags, and of a threshold under [lidar], that screen no shot.
func (s Shots) WarnOfUnused(path string, leastSensitivity float64, log *message.Log) {
	if len(s.rivals) > 0 {
		log.Warnf("%s: the shots are not screened by %s, since it is not clear which applies. "+
			"Keep one of each flag in the file, or choose the shots with where", path, table.List(s.rivals))
	}
	if leastSensitivity != config.DefaultSensitivity && leastSensitivity != 0 && !s.Has(Insensitive) {
		log.Warnf("%s: lidar.sensitivity has no effect, since these are no GEDI shots with a sensitivity, "+
			"or lidar.where decides on that. Remove the key, or export the sensitivity too", path)
	}
}

// ListFaults says how many shots were left out for each of some reasons.
func ListFaults(leftOut map[string]int, reasons []string) string {
	var list []string
	for _, reason := range reasons {
		if n := leftOut[reason]; n > 0 {
			list = append(list, fmt.Sprint(n, " ", reason))
		}
	}
	return strings.Join(list, ", ")
}
