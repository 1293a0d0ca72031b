package advice

import (
	"cmp"
	"math"
	"slices"
)

// A Slip is a value that looks mistyped.
type Slip struct {
	Row      int
	Expected float64 // what the other plots suggest, through the LiDAR if the plot has any
	ByLiDAR  bool
}

// FindSlips returns the slips among a variable's values, in the order of the rows. A missing value is NaN.
// Zero is never a slip, and does not count among the others: it is an absence, and no multiple of anything.
//
// A variable is regressed on the LiDAR by a method that outliers cannot pull, so that several slips do not hide one
// another. But real forests have long tails, with saplings under a low canopy and plots that were cut after the flight,
// and a large residual alone would name plots in every survey. So a value must also stand apart from the tail of the
// others, or lie beyond any tail that real plots have shown.
func FindSlips(values []float64, lidar Predictors) []Slip {
	var positive, signed []int
	negatives := 0
	for row, v := range values {
		if v > 0 {
			positive = append(positive, row)
		} else if v < 0 {
			negatives++
		}
		if v != 0 && !math.IsNaN(v) {
			signed = append(signed, row)
		}
	}
	rows, judge := positive, judgeAmounts
	if 10*negatives > len(signed) { // as for a change between two visits
		rows, judge = signed, judgeSigned
	}
	const fewest = 12 // plots from which a spread can be told
	if len(rows) < fewest {
		return amongFew(values, positive)
	}
	flown := slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return lidar[row] == nil })
	var slips []Slip
	if len(flown) >= fewest {
		for i, expected := range judge(pick(values, flown), pick(lidar, flown)) {
			slips = append(slips, Slip{flown[i], expected, true})
		}
	}
	if len(flown) < len(rows) {
		for i, expected := range judge(pick(values, rows), make(Predictors, len(rows))) {
			if len(flown) < fewest || lidar[rows[i]] == nil {
				slips = append(slips, Slip{rows[i], expected, false})
			}
		}
	}
	slices.SortFunc(slips, func(a, b Slip) int { return a.Row - b.Row })
	return slips
}

func pick[S ~[]T, T any](items S, rows []int) S {
	picked := make(S, len(rows))
	for i, row := range rows {
		picked[i] = items[row]
	}
	return picked
}

// amongFew judges a survey of a handful of plots, in which only a value of 20 times all the others is a slip.
// It passes over a variable that is mostly zero, whose few other values may be of any size.
func amongFew(values []float64, positive []int) []Slip {
	n := len(positive)
	if n < 5 || 2*n < len(values) {
		return nil
	}
	slices.SortFunc(positive, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	if last := positive[n-1]; values[last] >= 20*values[positive[n-2]] {
		return []Slip{{Row: last, Expected: values[positive[n/2]]}}
	}
	return nil
}

// A deviation says by how much a value is too high, or by how much it is too low.
type deviation struct {
	root, log float64 // in robust standard deviations, of the square roots and of the logarithms
	factor    float64 // as a multiple of the nearer of the two fits
	size      float64 // the value itself for those too high, and its inverse for those too low
}

// judgeAmounts returns what is expected in place of each slip among positive values, by index. It uses two scales.
// Forest variables scatter about evenly as square roots, and a slip is the same shift in any plot as a logarithm.
func judgeAmounts(values []float64, lidar Predictors) map[int]float64 {
	root, log := regress(values, math.Sqrt, lidar), regress(values, math.Log, lidar)
	// A plot that the LiDAR takes for nearly bare must not make any ordinary value a large multiple.
	small := quantile(values, 0.05)
	high, low := make([]deviation, len(values)), make([]deviation, len(values))
	expected := make([]float64, len(values))
	for i, v := range values {
		byRoot, byLog := math.Pow(max(root.fitted[i], 0), 2), math.Exp(log.fitted[i])
		expected[i] = cmp.Or(byRoot, byLog)
		high[i] = deviation{
			root:   (math.Sqrt(v) - math.Sqrt(max(byRoot, small))) / root.spread,
			log:    math.Log(v/max(byLog, small)) / log.spread,
			factor: v / max(byRoot, byLog), size: v,
		}
		low[i] = deviation{
			root:   (root.fitted[i] - math.Sqrt(v)) / root.spread,
			log:    math.Log(byLog/v) / log.spread,
			factor: min(byRoot, byLog) / v, size: 1 / v,
		}
		if standsForZero(v) {
			low[i] = deviation{}
		}
	}
	// Where the LiDAR predicts within about a tenth, there is no long tail to allow for.
	tight := log.spread < 0.12
	slips := map[int]float64{}
	for _, i := range slices.Concat(withLike(high, tooHigh(high, tight)), withLike(low, tooLow(low, tight))) {
		slips[i] = expected[i]
	}
	return slips
}

// standsForZero reports whether a value is one of 0.1, 0.01 and so on, which people enter for 0 to be able to take
// logs.
func standsForZero(v float64) bool {
	digits := math.Log10(v)
	return v < 1 && math.Abs(digits-math.Round(digits)) < 1e-6
}

func inRoots(d deviation) float64 { return d.root }
func inLogs(d deviation) float64  { return d.log }

func tooHigh(deviations []deviation, tight bool) []int {
	return slices.Concat(
		apart(deviations, inRoots, gap{least: 7, times: 2, group: 1}),
		apart(deviations, inRoots, gap{least: 5, times: 1.8, group: 3}),
		beyondAll(deviations, 5, 1, func(d deviation) bool { return d.root >= 5 }),
		where(deviations, func(d deviation) bool {
			return (d.root >= 12 && d.log >= 6.5 && d.factor >= 3) || (d.root >= 20 && d.factor >= 15) ||
				(tight && d.root >= 7 && d.log >= 6)
		}))
}

// tooLow asks for more than tooHigh, since a plot that was cut or burnt after the flight is far too low, and yet right.
func tooLow(deviations []deviation, tight bool) []int {
	farInLogs := func(d deviation) bool { return d.log >= 6 }
	return slices.Concat(
		apart(deviations, inRoots, gap{least: 7, times: 2.5, group: 1}),
		apart(deviations, inRoots, gap{least: 5, times: 1.8, group: 3}),
		apart(deviations, inLogs, gap{least: 7, times: 2, group: 3}),
		beyondAll(deviations, 20, 1, farInLogs),
		beyondAll(deviations, 8, 3, farInLogs),
		where(deviations, func(d deviation) bool { return tight && d.root >= 5 && d.log >= 7 }))
}

// A gap is what sets a group of deviations apart from the others.
type gap struct {
	least float64 // that each of the group must reach
	times float64 // by which each must exceed all the others
	group int     // the fewest that make a group
}

// apart returns the largest group at the top, of up to a third of all, that a gap sets apart on some scale.
func apart(deviations []deviation, scale func(deviation) float64, g gap) []int {
	const ordinary = 2.5 // a deviation that any sample may reach, and so the least that a gap starts from
	order := descending(deviations, scale)
	for k := len(order) / 3; k >= g.group; k-- {
		last, next := scale(deviations[order[k-1]]), scale(deviations[order[k]])
		if last >= g.least && last >= g.times*max(next, ordinary) {
			return order[:k]
		}
	}
	return nil
}

// beyondAll returns the largest group, of up to a third of all, whose sizes are some times those of all the others,
// and each of which is far from what the LiDAR suggests too.
func beyondAll(deviations []deviation, times float64, group int, far func(deviation) bool) []int {
	order := descending(deviations, func(d deviation) float64 { return d.size })
	for k := len(order) / 3; k >= group; k-- {
		isNear := func(i int) bool { return !far(deviations[i]) }
		if deviations[order[k-1]].size >= times*deviations[order[k]].size && !slices.ContainsFunc(order[:k], isNear) {
			return order[:k]
		}
	}
	return nil
}

// withLike returns those of the suspects that are off by a factor of 2 or more, and with them any value that is
// off by about
// as much. Rows in other units share one factor, which shows less in some plots than in others.
func withLike(deviations []deviation, suspects []int) []int {
	const leastFactor = 2 // pounds and kilograms, or acres and hectares, differ by more
	suspects = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(suspects))), func(i int) bool {
		return deviations[i].factor < leastFactor
	})
	if len(suspects) == 0 {
		return nil
	}
	logs := make([]float64, len(suspects))
	for k, i := range suspects {
		logs[k] = deviations[i].log
	}
	least := max(4, quantile(logs, 0.5)-3)
	return append(suspects, where(deviations, func(d deviation) bool {
		return d.log >= least && d.root >= 3 && d.factor >= leastFactor
	})...)
}

// judgeSigned is judgeAmounts for values of either sign, which are judged as they are.
func judgeSigned(values []float64, lidar Predictors) map[int]float64 {
	plain := regress(values, func(v float64) float64 { return v }, lidar)
	deviations := make([]deviation, len(values))
	for i, v := range values {
		deviations[i].root = math.Abs(v-plain.fitted[i]) / plain.spread
	}
	slips := map[int]float64{}
	for _, i := range apart(deviations, inRoots, gap{least: 15, times: 4, group: 1}) {
		slips[i] = plain.fitted[i]
	}
	return slips
}

func descending(deviations []deviation, scale func(deviation) float64) []int {
	order := where(deviations, func(deviation) bool { return true })
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scale(deviations[b]), scale(deviations[a])) })
	return order
}

func where(deviations []deviation, test func(deviation) bool) []int {
	var found []int
	for i, d := range deviations {
		if test(d) {
			found = append(found, i)
		}
	}
	return found
}
