package survey

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// A Lender is the finished run whose plot model stands in for plots. The study must have what that model sees.
type Lender struct {
	Dir        string
	Frame      Frame
	Bands      []dataset.Band
	Footprint  dataset.Footprint
	Covariates []string // that the plot model uses
	Units      map[string]string
}

// takeFromLender makes the study see its classes and years as the lender did.
func (l *loader) takeFromLender() error {
	from := l.options.Lender
	if from == nil {
		return nil
	}
	if from.Frame.NoLiDAR {
		return message.Inputf("%s: is a run without LiDAR, so its plot model can make nothing of this LiDAR. "+
			"Name its plots with path under [plots]", from.Dir)
	}
	l.Frame.Categorical, l.Frame.Split = slices.Clone(from.Frame.Categorical), from.Frame.Split
	for _, name := range from.Frame.behind(from.Covariates) {
		l.judged[strings.ToLower(name)] = true
	}
	switch own, lent := l.Frame.Time, from.Frame.Time; {
	case own == nil && lent == nil:
	case lent == nil:
		return message.Inputf("%s: is a run of one date, so its plot model knows nothing of change. For change, name its plots "+
			"with path and year under [plots]; one year's are enough", from.Dir)
	case own == nil || own.Years != lent.Years:
		return message.Inputf("%s: its plot model sees the LiDAR of %d and %d together, and serves those years alone. "+
			"Give them under [time], or take the model of a run of one date", from.Dir, lent.Years[0], lent.Years[1])
	default:
		own.Variables = lent.Variables
	}
	return nil
}

// checkLender refuses bands that differ from the lender's, and covariates that its model would lack.
func (l *loader) checkLender() {
	from := l.options.Lender
	if from == nil || l.sites == nil {
		return
	}
	var lent []string
	for _, band := range from.Bands {
		lent = append(lent, band.Name)
		if j := indexOf(l.sites.Names, band.Name); j >= 0 {
			l.sites.Names[j] = band.Name
		}
		if then, now := from.Units[band.Name], l.Units[band.Name]; then != "" && now != "" && !strings.EqualFold(then, now) {
			l.faults.Add(message.Inputf("%s: has %s in %s, and the LiDAR of %s had it in %s. Make it again in that unit",
				l.sites.Path(), band.Name, now, from.Dir, then))
		}
	}
	if lacking, extra := without(lent, l.sites.Names), without(l.sites.Names, lent); len(lacking)+len(extra) > 0 {
		l.faults.Add(message.Inputf("%s: its bands differ from those that the plot model of %s was learned on. It lacks: %s. "+
			"It has besides: %s. Make the same bands from both surveys, or choose them with bands under [lidar]",
			l.sites.Path(), from.Dir, cmp.Or(table.List(lacking), "none"), cmp.Or(table.List(extra), "none")))
	}
	const alike = 1.25
	then, now := math.Sqrt(cellArea(from.Footprint)), math.Sqrt(cellArea(l.Footprint))
	if min(then, now) > 0 && max(then/now, now/then) > alike {
		l.Warnf("%s: has cells of %s, and the LiDAR of %s had cells of %s. Its bands then vary otherwise than the plot model "+
			"expects; make them again at that size", l.sites.Path(), message.Distance(now), from.Dir, message.Distance(then))
	}
	if lacking := without(from.Covariates, l.sites.CovariateNames); l.canSample && len(lacking) > 0 {
		l.faults.Add(message.Inputf("%s: its plot model uses %s, which the LiDAR's sites lack here. Name a raster of each "+
			"under [covariates], with the same name for its band", from.Dir, table.List(from.Frame.behind(lacking))))
	}
	units := map[string]string{}
	maps.Copy(units, from.Units)
	maps.Copy(units, l.Units)
	l.Units = units
}

// without returns the names that are not among some others.
func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

// lent reports whether a borrowed plot model uses a covariate, which must then be kept whatever the bands make of it.
func (l *loader) lent(name string) bool {
	return l.options.Lender != nil && slices.Contains(l.options.Lender.Covariates, name)
}
