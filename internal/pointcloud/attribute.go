package pointcloud

import (
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// The names under which programs add a height above the ground to each point, in lower case and without spaces or
// signs: PDAL's HeightAboveGround, LAStools' "height above ground", and others. A bare "height" may also be that of
// a whole tree, or an altitude, so it is used only where z cannot be.
var (
	heightNames = regexp.MustCompile(`^(?:(?:height|h|z|elevation)(?:above(?:ground(?:level)?|terrain|dtm|dem)|agl)|` +
		`hag|agl|norm(?:ali[sz]ed)?(?:z|height)|(?:z|height)norm(?:ali[sz]ed)?)m?$`)
	vagueHeightNames = regexp.MustCompile(`^(?:height|h|relativeheight)m?$`)
	notAlphanumeric  = regexp.MustCompile(`[^a-z0-9]`)
)

func plainName(name string) string {
	return notAlphanumeric.ReplaceAllString(strings.ToLower(name), "")
}

// findHeights notes which of a file's attributes or columns holds heights above the ground: the wanted one, or else
// one that is named so. It returns its place among the names, or -1.
func (s *source) findHeights(names []string, wanted string) (int, error) {
	matching := func(pattern *regexp.Regexp) int {
		return slices.IndexFunc(names, func(name string) bool { return pattern.MatchString(plainName(name)) })
	}
	i := matching(heightNames)
	if wanted != "" {
		i = findAny(names, wanted)
		if i < 0 {
			held := "It has no extra attributes"
			if len(names) > 0 {
				held = "It has " + table.List(names)
			}
			return -1, message.Inputf("%s: has no attribute %q for --height-attribute. %s; name another, "+
				"or take heights by --heights or --dem", s.path, wanted, held)
		}
	} else if i < 0 {
		i = matching(vagueHeightNames)
	}
	if i >= 0 {
		s.heightName = names[i]
	}
	return i, nil
}

// hasBetterHeights reports whether the file's attribute looks like heights above the ground, and its z does not.
func (s *source) hasBetterHeights() bool {
	h := s.heights
	const filledBeyond = 1000 // an attribute that was declared and never filled has all its values near zero
	plausible := 2*h.all > s.tally.all && !h.offGround() && !h.groundIsRaised() && (h.all-h.near)*filledBeyond > h.all
	if !plausible || float64(s.heightDistance)/1000 <= groundError*float64(h.all) {
		return false
	}
	if s.tally.ground > 0 {
		return s.tally.groundIsRaised()
	}
	return heightNames.MatchString(plainName(s.heightName)) || s.tally.offGround()
}
