package pointcloud

import (
	"fmt"

	"sfmap/internal/message"
)

// enoughToJudge is how many returns a file needs to be judged apart from the others.
const enoughToJudge = 1000

// chooseHeights settles Auto, and refuses altitudes that nothing can turn into heights.
func (j *job) chooseHeights() error {
	whole := &source{path: j.name()}
	judged := []*source{whole}
	for _, s := range j.sources {
		whole.tally.merge(s.tally)
		whole.ground, whole.groundDistance = whole.ground+s.ground, whole.groundDistance+s.groundDistance
		if s.tally.all >= enoughToJudge {
			judged = append(judged, s)
		}
	}
	if j.Heights == Ground && whole.ground == 0 {
		return message.Inputf("%s: no return is of the ground class (2). Give a terrain raster with --dem, "+
			"or classify the ground first", j.name())
	}
	if j.Heights != Auto || j.DEM != "" {
		return nil
	}
	for _, s := range judged {
		if s.tally.offGround() && s.groundIsRaised() && s.ground < s.tally.all {
			j.Heights = Ground
			j.rep.Warnf("%s: z is an altitude, not a height: the ground class lies %.0f m from zero on average. "+
				"Heights are taken above that class; --heights ground says so beforehand, and --dem uses a terrain raster instead",
				s.path, s.groundDistance/float64(s.ground))
			return nil
		}
	}
	for _, s := range judged {
		if s.tally.outOfRange() {
			return message.Inputf("%s: z looks like an altitude, not a height above the ground: %s, "+
				"and there is no ground class to measure from. "+
				"Give a terrain raster with --dem, or --heights given if these are heights", s.path, j.describe(s.tally))
		}
	}
	j.Heights = Given
	if whole.groundIsRaised() {
		j.rep.Warnf("%s: z is taken as the height, but the ground class lies %.1f m from zero on average. "+
			"If z is an altitude, use --heights ground or --dem",
			j.name(), whole.groundDistance/float64(whole.ground))
	}
	return nil
}

func (j *job) describe(l heightTally) string {
	return fmt.Sprintf("of %s returns, %s are within %d m of zero, %s below that and %s above the top bin",
		message.Thousands(l.all), message.Thousands(l.near), nearGround, message.Thousands(l.below), message.Thousands(l.above))
}

// checkHeights looks at the heights that were counted, before the raster takes its name.
func (j *job) checkHeights(l heightTally) error {
	switch {
	case l.all == 0 && j.DEM != "":
		return message.Inputf("%s: has no value under the cloud (%v in %s). Give a DEM that covers it, "+
			"and check the CRS of both",
			j.DEM, j.raster.Bounds(), j.raster.CRS.Name())
	case l.outOfRange() && j.DEM != "":
		return message.Inputf("%s: does not meet the cloud's ground: above it, %s. "+
			"Give a DEM in the cloud's vertical datum and unit, or none if z is a height already",
			j.DEM, j.describe(l))
	case j.result.Cells == 0:
		return message.Inputf("%s: no cell of %g m has %d returns. Use a larger --cell or a smaller --min-returns",
			j.name(), j.Cell, j.MinReturns)
	case l.offGround() || l.below*20 > l.all:
		j.rep.Warnf("%s: the heights may be altitudes, or measured from the wrong ground: %s. See --heights and --dem",
			j.name(), j.describe(l))
	case l.above*20 > l.all:
		j.rep.Warnf("%s: %.0f%% of the returns are above the top bin at %g m, and count in the totals only. "+
			"Raise --top to keep them",
			j.name(), 100*float64(l.above)/float64(l.all), j.bins.top())
	}
	return nil
}
