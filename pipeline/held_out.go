package pipeline

import (
	"math"
	"slices"

	"sfmap/internal/formats/table"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/totals"
	"sfmap/pipeline/internal/validate"
)

const heldOutFile = "held_out.csv"

// addUpParts returns the accuracies with the held-out predictions of parts scaled to their whole's, as the maps' are.
func addUpParts(accuracies []validate.Accuracy, parts map[string][]string) []validate.Accuracy {
	accuracies = slices.Clone(accuracies)
	named := func(name string) *validate.Accuracy {
		return &accuracies[slices.IndexFunc(accuracies, func(a validate.Accuracy) bool { return a.Name == name })]
	}
	for whole, own := range parts {
		sums, counts, scalings := map[int]float64{}, map[int]int{}, map[int]totals.Scaling{}
		for _, part := range own {
			for _, h := range named(part).HeldOut {
				sums[h.Row], counts[h.Row] = sums[h.Row]+h.Mean, counts[h.Row]+1
			}
		}
		for _, h := range named(whole).HeldOut {
			if counts[h.Row] == len(own) {
				scalings[h.Row] = totals.NewScaling(h.Mean, sums[h.Row], len(own))
			}
		}
		for _, part := range own {
			a := named(part)
			a.HeldOut = slices.Clone(a.HeldOut)
			for i := range a.HeldOut {
				if s, ok := scalings[a.HeldOut[i].Row]; ok {
					h := &a.HeldOut[i]
					h.Mean, h.Median, h.Lower, h.Upper = s.Of(h.Mean), s.Of(h.Median), s.Of(h.Lower), s.Of(h.Upper)
				}
			}
		}
	}
	return accuracies
}

// writeHeldOut writes a row for each plot, in its file's order: its own columns, and each variable's held-out prediction.
func writeHeldOut(p project, st *survey.Study, accuracies []validate.Accuracy) error {
	statistics := []string{"observed", "mean", "median", "lower", "upper"}
	own, rows, cells := st.PlotColumns()
	var added []string
	values := make([][]float32, st.Plots.Rows())
	for j, a := range accuracies {
		for _, statistic := range statistics {
			added = append(added, a.Name+"_"+statistic)
		}
		for plot := range values {
			none := float32(math.NaN())
			values[plot] = append(values[plot], st.Plots.Row(plot)[j], none, none, none, none)
		}
		for _, h := range a.HeldOut {
			copy(values[h.Row][j*len(statistics)+1:],
				[]float32{float32(h.Mean), float32(h.Median), float32(h.Lower), float32(h.Upper)})
		}
	}
	names := table.Unique(slices.Concat(added, own)) // so that it is the plots' columns that give way
	header := slices.Concat(names[len(added):], names[:len(added)])
	err := table.WriteFile(p.out(heldOutFile), header, func(w *table.Writer) error {
		for i, plot := range rows {
			if err := w.Row(cells[i], values[plot]); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return p.folder.Ledger().Note("", heldOutFile)
}
