package survey

import (
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// setBounds gives each outcome its bounds, and remarks on those that seem to lack theirs. A plot beyond the bounds is an
// error. LiDAR is noisy, and a site beyond them is only worth a warning.
func (l *loader) setBounds(set *observations.Set, settings config.PerOutcome[dataset.Bounds], section string) {
	l.faults.Add(observations.CheckNames(l.cfg.File, section+".bounds", settings.Names(), set.Names))
	bounds, unbounded := make([]dataset.Bounds, len(set.Names)), map[float32][]string{}
	var exceeded []string
	for j, t := range set.Tallies() {
		name := set.Names[j]
		b, given := settings.For(name)
		if !given {
			most := likelyGreatest(t)
			unbounded[most] = append(unbounded[most], name)
			continue
		}
		bounds[j] = b
		outside := func(v float32) bool { return !observations.Missing(v) && float32(b.Clamp(float64(v))) != v }
		switch {
		case t.N == 0 || !outside(t.Least) && !outside(t.Most):
		case section == "lidar":
			exceeded = append(exceeded, name)
		default:
			rows := set.Which(func(i int) bool { return outside(set.Row(i)[j]) })
			l.faults.Add(message.Inputf("%s: %s is beyond its bounds in %s, where it runs from %g to %g. "+
				"Correct the values, or widen bounds under [%s]", set.Path(), name, set.Labels(rows), t.Least, t.Most, section))
		}
	}
	if slices.ContainsFunc(bounds, func(b dataset.Bounds) bool { return b != dataset.Bounds{} }) {
		set.ValueBounds = bounds
	}
	if exceeded != nil {
		l.Warnf("%s: some values of %s are beyond the bounds under [lidar]. They are fitted as they are, "+
			"and what is predicted keeps to the bounds", set.Path(), table.List(exceeded))
	}
	if section == "lidar" && l.cfg.Plots != nil && len(l.cfg.Map.Bands) == 0 {
		return // no band is mapped
	}
	for _, most := range []float32{1, 100} {
		if names := unbounded[most]; names != nil {
			l.Noticef("%s: the values of %s lie between 0 and %g, and come close to %[3]g. If they cannot pass it, "+
				"set bounds = { %q = [0, %[3]g] } under [%[5]s], or some intervals will",
				set.Path(), table.List(names), most,
				names[0], section)
		}
	}
}

// likelyGreatest returns 1 for values that look like shares, 100 for those that look like percentages, and else 0.
func likelyGreatest(t observations.Tally) float32 {
	const near = 0.95
	for _, most := range []float32{1, 100} {
		if t.Least >= 0 && t.Most <= most && t.Most >= near*most {
			return most
		}
	}
	return 0
}
