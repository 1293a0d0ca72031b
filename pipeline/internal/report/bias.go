package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"sfmap/pipeline/internal/validate"
)

// A biasTable has a variable's mean held-out error in classes of about equally many plots.
type biasTable struct {
	Name, Units             string
	ByMeasured, ByPredicted []biasClass
}

type biasClass struct {
	From, To, Bias, SE float64
	Plots              int
}

func biasTables(lines []errorLine) (tables []biasTable) {
	for _, l := range lines {
		measured := biasClasses(l.HeldOut, func(h validate.Held) float64 { return h.Observed })
		if measured != nil {
			predicted := biasClasses(l.HeldOut, func(h validate.Held) float64 { return h.Mean })
			tables = append(tables, biasTable{l.Name, l.Units, measured, predicted})
		}
	}
	return tables
}

// biasClasses cuts the plots into up to five classes of a value. Plots with the same value stay together.
func biasClasses(held []validate.Held, value func(validate.Held) float64) (classes []biasClass) {
	const most, fewestPlots = 5, 5
	held = slices.SortedStableFunc(slices.Values(held), func(a, b validate.Held) int { return cmp.Compare(value(a), value(b)) })
	for left := min(most, len(held)/fewestPlots); left > 0 && len(held) > 0; left-- {
		n := max(len(held)/left, fewestPlots)
		for n < len(held) && (value(held[n]) == value(held[n-1]) || len(held)-n < fewestPlots) {
			n++
		}
		errors := make([]float64, n)
		for i, h := range held[:n] {
			errors[i] = h.Mean - h.Observed
		}
		bias, sd := stat.MeanStdDev(errors, nil)
		classes = append(classes, biasClass{value(held[0]), value(held[n-1]), bias, sd / math.Sqrt(float64(n)), n})
		held = held[n:]
	}
	return classes
}
