package survey

import (
	"cmp"
	"fmt"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// vicinity is the ground in which places are still believed to belong to the study.
func (f Frame) vicinity() crs.Box {
	reach := max(50e3, f.Extent.Diagonal())
	return f.Extent.Grow(reach, reach)
}

// within reports which places, read in some CRS, lie in a box of the model's.
func (f Frame) within(box crs.Box, system crs.CRS, x, y []float64) []bool {
	x, y = slices.Clone(x), slices.Clone(y)
	inside := make([]bool, len(x))
	if crs.Convert(system, f.CRS, x, y) == nil {
		for i := range x {
			inside[i] = box.Holds(x[i], y[i])
		}
	}
	return inside
}

// applyZones moves the records whose row gives another UTM zone than the set's, where that brings them to the study.
func (f Frame) applyZones(set *observations.Set, log *message.Log) {
	const reach = 50e3 // metres, which is far less than a zone is wide
	if near, err := f.Extent.Grow(reach, reach).Convert(f.CRS, set.CRS); err == nil {
		set.ApplyZones(near, log)
	}
}

// choosePair makes a table with several pairs of coordinates use another than the usual one, if only that one puts any
// record within a box of the model's. It returns the CRS of the pair if it did so, and otherwise "".
func (f Frame) choosePair(source *observations.Source, box crs.Box, log *message.Log) crs.CRS {
	configured, _ := crs.Parse(source.Settings.CRS) // a fault is reported when the file's CRS is chosen
	choice := features.ComparePairs(source.Path, source.Options(), box, f.CRS, cmp.Or(configured, f.LiDARCRS))
	better, usual := choice.Other, choice.Usual
	if choice.Shift > gpsError && source.Section != "" {
		log.Warnf("%s: %s, which are used, lie about %.0f m from %s, all in one direction. One pair may be in another datum "+
			"than it is taken to be. Name the right one, as with x = %q and y = %q under [%s], and its crs",
			source.Path, usual, choice.Shift, better, better.X, better.Y, source.Section)
	}
	if !choice.Better {
		return ""
	}
	log.Noticef(f.Reword("%s: took the coordinates from %s, in %s, since %s put no %s near the LiDAR"),
		source.Path, better, better.CRS.Name(), usual, source.Noun)
	source.Settings.X, source.Settings.Y, source.Settings.CRS = better.X, better.Y, ""
	return better.CRS
}

// explain looks for the usual slips that put all of a file's places outside a box, and returns the
// cause and the way out of the one that fits, or "".
func (f Frame) explain(box crs.Box, set *observations.Set, clues observations.Clues) string {
	fits := func(system crs.CRS, x, y []float64) bool { return slices.Contains(f.within(box, system, x, y), true) }
	b := set.Bounds()
	if fits(set.CRS, set.Y, set.X) {
		return fmt.Sprintf("They would if x and y were swapped (x runs from %.9g to %.9g): "+
			"give the easting or longitude as x", b[0], b[2])
	}
	if !set.CRS.Geographic() && !f.CRS.IsLocal() {
		if fits(crs.LonLat, set.Y, set.X) {
			return fmt.Sprintf("Their y runs from %.6g to %.6g, which looks like longitude in degrees, "+
				"so x and y are swapped too: exchange them and %s",
				b[1], b[3], clues.HowToState(string(crs.LonLat)))
		}
		if fits(crs.LonLat, set.X, set.Y) || (observations.InDegrees(b) && !box.Holds(0, 0)) {
			return fmt.Sprintf("Their x runs from %.6g to %.6g, which looks like longitude in degrees: %s",
				b[0], b[2], clues.HowToState(string(crs.LonLat)))
		}
	}
	west := make([]float64, set.Rows())
	for i, x := range set.X {
		west[i] = -x
	}
	switch {
	case set.CRS.Geographic() && fits(set.CRS, west, set.Y):
		return "They would if their longitudes had the other sign: write those west of Greenwich as negative"
	case fits(f.LiDARCRS, set.X, set.Y):
		return fmt.Sprintf(f.Reword("They would in the LiDAR's own CRS, %s: correct the CRS that they are given, which is %s"),
			f.LiDARCRS.Name(), set.CRS.Name())
	}
	return ""
}

// admitPlots moves the plots into the model's CRS, and refuses them where their coordinates cannot be right.
func (f Frame) admitPlots(set *observations.Set, clues observations.Clues, margin float64, log *message.Log) error {
	f.applyZones(set, log)
	extent := f.Extent.Grow(margin+1e-3, margin+1e-3)
	if _, err := set.Bounds().Convert(set.CRS, f.CRS); err != nil {
		return set.Convert(f.CRS) // which says why not
	}
	inside := f.within(extent, set.CRS, set.X, set.Y)
	if !slices.Contains(inside, true) {
		advice := f.explain(extent, set, clues)
		if advice == "" {
			lidarBox, _ := f.Extent.Convert(f.CRS, set.CRS)
			advice = fmt.Sprintf(f.Reword("In %s they span %v, and the LiDAR %v. Check that they are from this area, or %s"),
				set.CRS.Name(), set.Bounds(), lidarBox, clues.HowToState("EPSG:..."))
		}
		return message.Inputf(f.Reword("%s: none of the %d plots lies within the LiDAR's extent. %s"), set.Path(), set.Rows(),
			advice)
	}
	near := f.within(f.vicinity(), set.CRS, set.X, set.Y)
	if err := f.refuseSlips(set, near); err != nil {
		return err
	}
	if far := set.Which(func(i int) bool { return !near[i] }); len(far) > 0 {
		log.Warnf(f.Reword("%s: has %s more than 50 km outside the LiDAR's extent (%s). Check the coordinates"),
			set.Path(), message.Count(len(far), plotNoun), set.Labels(far))
	}
	if outside := set.Which(func(i int) bool { return !inside[i] }); len(outside) > 0 {
		log.Noticef(f.Reword("%s: has %s outside the LiDAR's extent (%s); plots without LiDAR still inform the fit"),
			set.Path(), message.Count(len(outside), plotNoun), set.Labels(outside))
	}
	return set.Convert(f.CRS)
}

// refuseSlips refuses each distant record whose coordinates are plainly mistyped.
func (f Frame) refuseSlips(set *observations.Set, near []bool) error {
	if !slices.Contains(near, false) {
		return nil
	}
	const remote = 1000e3 // metres
	swapped := f.within(f.vicinity(), set.CRS, set.Y, set.X)
	inDegrees := f.within(f.vicinity(), crs.LonLat, set.X, set.Y)
	inRegion := f.within(f.Extent.Grow(remote, remote), set.CRS, set.X, set.Y)
	var faults message.Faults
	for _, i := range set.Which(func(i int) bool { return !near[i] }) {
		var cause string
		switch {
		case swapped[i]:
			cause = "x and y look swapped. Exchange them"
		case inDegrees[i]:
			cause = "they look like degrees among metres. Give all rows in one CRS"
		case set.X[i] == 0 || set.Y[i] == 0:
			cause = "0 looks like a stand-in for an unknown coordinate. Fill it in, or leave the cell empty"
		case !inRegion[i]:
			cause = "that is by more than 1,000 km. Correct the coordinates, or remove the row"
		default:
			continue
		}
		faults.AddLike(set.Path()+": coordinates", func() error {
			return message.Inputf(f.Reword("%s: (%.9g, %.9g) lies far outside the LiDAR's extent, and %s"),
				set.Where(i), set.X[i], set.Y[i], cause)
		})
	}
	return faults.Err()
}
