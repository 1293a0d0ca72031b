package pointcloud

import (
	"fmt"
	"slices"

	"sfmap/internal/host/message"
)

// enoughToJudge is how many returns a file needs to be judged apart from the others.
const enoughToJudge = 1000

// A suspect is a file, or the whole cloud, whose z is to be judged.
type suspect struct {
	name string
	heightTally
}

// suspects returns the whole of the files whose z is used, and then each that is large enough to be judged alone.
func (j *job) suspects() []suspect {
	suspects := []suspect{{name: j.name()}}
	for _, s := range j.sources {
		if s.useHeight {
			continue
		}
		suspects[0].merge(s.tally)
		if s.tally.all >= enoughToJudge {
			suspects = append(suspects, suspect{s.path, s.tally})
		}
	}
	return suspects
}

// chooseHeights settles Auto, and refuses altitudes that nothing can turn into heights.
func (j *job) chooseHeights() error {
	whole := j.suspects()[0]
	switch {
	case j.HeightAttribute != "":
		for _, s := range j.sources {
			s.useHeight = true
		}
		return nil
	case j.Heights == Ground && whole.ground == 0:
		return message.Inputf("%s: no return is of the ground class (2). "+
			"Give a terrain raster with --dem, or classify the ground first", j.name())
	case j.Heights == Ground && whole.allGround():
		j.rep.Warnf("%s: %s", j.name(), everyReturnIsGround)
	}
	if j.Heights != Auto || j.DEM != "" {
		return nil
	}
	j.chooseAttributes()
	suspects := j.suspects()
	for _, s := range suspects {
		if s.groundIsRaised() && !s.allGround() {
			j.Heights = Ground
			j.rep.Warnf("%s: z is an altitude, not a height: the ground class lies %.1f m from zero on average. "+
				"Heights are taken above that class; --heights ground says so beforehand, "+
				"and --dem uses a terrain raster instead%s", s.name, s.groundOffset(), j.offerAttribute())
			return nil
		}
	}
	for _, s := range suspects {
		if s.outOfRange() && s.allGround() {
			return message.Inputf("%s: %s", s.name, everyReturnIsGround)
		} else if s.outOfRange() {
			return message.Inputf("%s: z looks like an altitude, not a height above the ground: %v, "+
				"and there is no ground class to measure from. "+
				"Give a terrain raster with --dem, or --heights given if these are heights%s",
				s.name, s.heightTally, j.offerAttribute())
		}
	}
	j.Heights, j.assumedHeights = Given, true
	whole = suspects[0]
	if whole.allGround() && whole.groundIsRaised() {
		j.rep.Warnf("%s: %s", j.name(), everyReturnIsGround)
	}
	return nil
}

const everyReturnIsGround = "every return is of the ground class (2), so there is no vegetation to measure. " +
	"Give the whole cloud; or, if the class is wrong, a terrain raster with --dem, or --heights given for heights"

// chooseAttributes takes heights from an attribute in the files whose z is an altitude. Where z is plainly one and
// there is a ground class, that class is used all the same.
func (j *job) chooseAttributes() {
	var chosen []*source
	for _, s := range j.sources {
		byClass := s.tally.offGround() && s.tally.groundIsRaised() && !s.tally.allGround()
		s.useHeight = !byClass && s.hasBetterHeights()
		if s.useHeight {
			chosen = append(chosen, s)
		}
	}
	if len(chosen) > 0 {
		j.rep.Warnf("%s: z is an altitude, not a height, so heights are taken from the attribute %q. "+
			"--height-attribute says so beforehand", nameAll(chosen), chosen[0].heightName)
	}
}

// offerAttribute returns the end of a message, which points to an attribute that may hold the heights.
func (j *job) offerAttribute() string {
	for _, s := range j.sources {
		if s.heightName != "" && !s.useHeight {
			return fmt.Sprintf(". --height-attribute %s takes them from that attribute", shellWord(s.heightName))
		}
	}
	i := slices.IndexFunc(j.sources, func(s *source) bool { return s.file != nil && len(s.file.Attributes) > 0 })
	if i < 0 || j.Heights == Ground {
		return ""
	}
	attributes := j.sources[i].file.Attributes
	return ". If one of its attributes holds heights, name it with --height-attribute: it has " +
		message.Few(len(attributes), func(k int) string { return fmt.Sprintf("%q", attributes[k].Name) })
}

// checkHeights looks at the heights that were counted, before the raster takes its name.
func (j *job) checkHeights() error {
	t := j.tally
	if j.dem != nil {
		if err := j.checkDEM(); err != nil {
			return err
		}
	}
	switch {
	case t.all == 0 && j.HeightAttribute != "":
		return message.Inputf("%s: no return has a value for %q. Name another attribute with --height-attribute",
			j.name(), j.HeightAttribute)
	case j.result.Cells == 0:
		return message.Inputf("%s: no cell of %g m has %d returns. Use a larger --cell or a smaller --min-returns",
			j.name(), j.Cell, j.MinReturns)
	case j.dem != nil && (t.offGround() || t.below*20 > t.all):
		j.rep.Warnf("%s: the heights may be measured from the wrong ground: %v. %s", j.DEM, t, j.demAdvice())
	case t.offGround() || t.below*20 > t.all:
		j.rep.Warnf("%s: the heights may be altitudes, or measured from the wrong ground: %v. See --heights and --dem",
			j.name(), t)
	case j.dem != nil && t.groundOffset() > nearGround && !t.allGround():
		j.rep.Warnf("%s: lies %.1f m from the cloud's ground class on average. %s", j.DEM, t.groundOffset(), j.demAdvice())
	case j.assumedHeights && t.ground == 0 && (j.floors.suggestsAltitudes() || 10*t.sunken > t.all):
		j.rep.Warnf("%s: z is taken as the height, but may be an altitude near sea level: in much of the area the lowest "+
			"returns do not lie at zero, and there is no ground class to measure from. "+
			"Give a terrain raster with --dem, or --heights given if these are heights%s", j.name(), j.offerAttribute())
	case t.above*20 > t.all:
		j.rep.Warnf("%s: %.0f%% of the returns are above the top bin at %g m, and count in the totals only. "+
			"Raise --top to keep them", j.name(), 100*float64(t.above)/float64(t.all), j.bins.top())
	}
	j.warnOfUnmeasured()
	return nil
}

// warnOfUnmeasured tells of the returns that got no height.
func (j *job) warnOfUnmeasured() {
	left := message.Thousands(j.result.NoGround)
	switch {
	case j.result.NoGround == 0:
	case j.HeightAttribute != "":
		j.rep.Warnf("%s returns have no value for %q, and are left out", left, j.HeightAttribute)
	case j.Heights == Ground && !slices.ContainsFunc(j.sources, func(s *source) bool { return s.lacksGround }):
		j.rep.Warnf("%s: %s returns are left out for want of a ground elevation under them. If part of the cloud is not "+
			"classified, heights up to %g m into that part may be wrong too. A --dem that covers it would mend both",
			j.name(), left, groundStep*groundReach)
	default:
		j.rep.Warnf("%s returns are left out for want of a ground elevation under them. "+
			"A --dem that covers them would keep them", left)
	}
}
