package survey

import (
	"cmp"
	"slices"
	"strings"

	"sfmap/covariates"
	"sfmap/internal/advice"
	"sfmap/internal/survey/observations"
)

// fillAdvice follows a remark on cells that package covariates has recognised as fill.
const fillAdvice = "The raster holds one number there, such as 0, in every band, and that is unlike its other values. " +
	"If it is a true value, set missing = [] under [covariates]"

// leastDistinct is the fewest different values among which a gap or a heap means something. Fewer are classes or counts.
const leastDistinct = 20

// A fillSurvey gathers values of the raster covariates at sites, plots and pixels. It serves to warn of numbers that
// are likely to be fill, but not plainly enough to be left out, such as the voids of a terrain model.
type fillSurvey map[string]*surveyed

// surveyed is what was seen of one covariate.
type surveyed struct {
	values []float32
	shared []float32 // the usual fills that it held at a place where several other covariates held them too
}

// add takes an even selection of a sample's places, for the covariates that pass a test.
func (f fillSurvey) add(s *covariates.Sample, wanted func(name string) bool) {
	const most = 50_000
	var columns []int
	for j, name := range s.Names {
		if wanted(name) {
			columns, f[name] = append(columns, j), cmp.Or(f[name], &surveyed{})
		}
	}
	several := max(2, min(3, len(columns)))
	for i := 0; i < len(s.Gaps); i += 1 + len(s.Gaps)/most {
		row := observations.Pick(s.Row(i), columns)
		for k, v := range row {
			seen := f[s.Names[columns[k]]]
			seen.values = append(seen.values, v)
			if count(row, v) >= several && !slices.Contains(seen.shared, v) && advice.IsUsualFill(v) {
				seen.shared = append(seen.shared, v)
			}
		}
	}
}

func count(values []float32, v float32) (n int) {
	for _, other := range values {
		if other == v {
			n++
		}
	}
	return n
}

// suspect returns a repeated or usual number that lies apart from all the covariate's other values, if there is one.
// How far is enough depends on how likely the number is to be fill in the first place.
func (s *surveyed) suspect() (fill float32, found bool) {
	if s == nil {
		return 0, false
	}
	values := slices.DeleteFunc(slices.Sorted(slices.Values(s.values)), observations.Missing)
	if len(slices.Compact(slices.Clone(values))) < leastDistinct {
		return 0, false
	}
	for _, v := range []float32{values[0], values[len(values)-1]} {
		others := slices.DeleteFunc(slices.Clone(values), func(other float32) bool { return other == v })
		isRepeated := len(values)-len(others) >= max(10, len(values)/200)
		spread, least := advice.SpreadOf(others), advice.FarGap
		switch {
		case !advice.IsUsualFill(v) || (v == 0 && spread.LikeHeightOrCover()):
			least = 1
		case slices.Contains(s.shared, v):
			least = advice.ClearGap
		}
		if (isRepeated || advice.IsUsualFill(v)) && spread.Gap(float64(v)) > least {
			return v, true
		}
	}
	return 0, false
}

// heapsAtZero reports whether the covariate is 0 far more often than it is any other number, and together with other
// covariates. That shows fill where 0 is no extreme, as in indices of either sign, or reflectances that reach down to
// those of water.
func (s *surveyed) heapsAtZero() bool {
	const least, times = 10, 5
	if s == nil || !slices.Contains(s.shared, 0) {
		return false
	}
	others := slices.DeleteFunc(slices.Clone(s.values), func(v float32) bool { return v == 0 || observations.Missing(v) })
	zeros, counts, commonest := count(s.values, 0), map[float32]int{}, 0
	for _, v := range others {
		counts[v]++
		commonest = max(commonest, counts[v])
	}
	return zeros >= max(least, times*commonest) && len(counts) >= leastDistinct && !advice.SpreadOf(others).LikeHeightOrCover()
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
			if v, found := l.fillSurvey[c.Name].suspect(); found && l.Frame.categorical(c.Name) == nil {
				names[v] = append(names[v], c.Name)
				if len(names[v]) == 1 {
					fills = append(fills, v)
				}
			}
		}
		scattered := func(c covariates.Covariate) bool { return !l.fillSurvey[c.Name].heapsAtZero() }
		if names[0] == nil && len(source.Covariates) >= 3 && !slices.ContainsFunc(source.Covariates, scattered) {
			l.Warnf("%s: holds 0 in every band at many places, and it counts as a value. If it stands for no data, "+
				"set missing = { %q = [0] } under [covariates]; missing = [] ends this warning",
				source.Parts[0].Path, source.Covariates[0].Name)
		}
		for _, v := range fills {
			l.Warnf("%s: holds %g in %s, apart from all its other values, and it counts as a value. If it stands for "+
				"no data, set missing = { %q = [%g] } under [covariates]; missing = [] ends this warning",
				source.Parts[0].Path, v, strings.Join(names[v], ", "), names[v][0], v)
		}
	}
}
