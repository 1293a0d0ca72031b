package input

import (
	"slices"
	"strings"

	"sfmap/covariates"
	"sfmap/internal/nodata"
)

// fillAdvice follows a remark on cells that package covariates has recognised as fill.
const fillAdvice = "The raster holds one number there, such as 0, in every band, and that is unlike its other values. " +
	"If it is a true value, set missing = [] under [covariates]"

// A fillSurvey gathers values of the raster covariates at sites, plots and pixels. It serves to warn of numbers that
// are likely to be fill, but not plainly enough to be left out, such as the voids of a terrain model.
type fillSurvey map[string][]float32

// add takes an even selection of a sample's places, for the covariates that pass a test.
func (f fillSurvey) add(s *covariates.Sample, wanted func(name string) bool) {
	const most = 50_000
	step := 1 + len(s.Gaps)/most
	for j, name := range s.Names {
		for i := 0; i < len(s.Gaps) && wanted(name); i += step {
			f[name] = append(f[name], s.Row(i)[j])
		}
	}
}

// suspect returns a number that many of the values share and that lies far from all the others, if there is one.
func suspect(values []float32) (fill float32, found bool) {
	const (
		leastDistinct = 20   // fewer are classes or counts, among which a gap means nothing
		farGap        = 0.33 // of the range of the others
	)
	values = slices.DeleteFunc(values, func(v float32) bool { return v != v })
	slices.Sort(values)
	if len(slices.Compact(slices.Clone(values))) < leastDistinct {
		return 0, false
	}
	for _, v := range []float32{values[0], values[len(values)-1]} {
		others := slices.DeleteFunc(slices.Clone(values), func(other float32) bool { return other == v })
		isRepeated := len(values)-len(others) >= max(10, len(values)/200)
		spread, least := nodata.SpreadOf(others), farGap
		if !nodata.IsUsual(v) || (v == 0 && spread.LikeHeightOrCover()) {
			least = 1
		}
		if (isRepeated || nodata.IsUsual(v)) && spread.Gap(float64(v)) > least {
			return v, true
		}
	}
	return 0, false
}

// warnOfLikelyFill reports what the survey found, once for each raster and number.
func (l *loader) warnOfLikelyFill() {
	if l.covariates == nil || keepsFill(l.cfg.Covariates) {
		return
	}
	for _, source := range l.covariates.stack.Sources {
		var fills []float32
		names := map[float32][]string{}
		for _, c := range source.Covariates {
			if v, found := suspect(l.fillSurvey[c.Name]); found && l.Frame.categorical(c.Name) == nil {
				if names[v] = append(names[v], c.Name); len(names[v]) == 1 {
					fills = append(fills, v)
				}
			}
		}
		for _, v := range fills {
			l.Warnf("%s: holds %g in %s, far from all the other values there, and it counts as a value. If it stands for "+
				"no data, set missing = { %q = [%g] } under [covariates]; missing = [] ends this warning",
				source.Parts[0].Path, v, strings.Join(names[v], ", "), names[v][0], v)
		}
	}
}
