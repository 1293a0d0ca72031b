package validate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/store"
)

// MapScores are an Assessment as sfmap validate writes it.
type MapScores struct {
	Factors int      `json:"factors"`
	HeldOut string   `json:"held_out,omitempty"` // how the plots were dealt into folds, in words
	Method  []string `json:"method"`             // what was scored against what, in sentences
	// FlownShare is that of the map's pixels, or NaN if no map can be made.
	FlownShare store.Number `json:"flown_share"`
	Quantities []MapScore   `json:"quantities"`
}

// A MapScore is one variable's or band's.
type MapScore struct {
	Accuracy
	MapRMSPE   store.Number `json:"map_rmspe"`
	FlownRMSPE store.Number `json:"flown_rmspe"`
}

// NewMapScores weighs an assessment by a map's pixels, which may be none.
func NewMapScores(a *Assessment, factors int, pixels applicability.Distances) *MapScores {
	m := &MapScores{Factors: factors, FlownShare: store.Number(pixels.Flown) / store.Number(pixels.Total())}
	for _, own := range a.Accuracies {
		if own.UnderLiDAR != nil || own.ByDistance != nil {
			scores := MapScore{own, store.Number(own.MapRMSPE(pixels)), store.Number(own.FlownRMSPE())}
			m.Quantities = append(m.Quantities, scores)
		}
	}
	return m
}

// A Class is the ground under the LiDAR, or that at some distances from it, with its scores.
type Class struct {
	*blend.Comparison
	Flown   bool
	noLiDAR bool
}

// Classes returns those that were scored, from the LiDAR outward.
func (a *Accuracy) Classes() (classes []Class) {
	if a.UnderLiDAR != nil {
		classes = append(classes, Class{a.UnderLiDAR, true, a.NoLiDAR})
	}
	for i := range a.ByDistance {
		classes = append(classes, Class{Comparison: &a.ByDistance[i]})
	}
	return classes
}

// Blended reports whether the class has a forest's scores too.
func (c Class) Blended() bool { return Blended(c.Comparison) }

// String says where the class lies.
func (c Class) String() string {
	metres := func(d float64) string {
		if d >= 10 {
			d = math.Round(d)
		}
		return message.Distance(d)
	}
	switch {
	case c.noLiDAR:
		return "at the plots"
	case c.Flown:
		return "under LiDAR"
	case c.To < 1.5*c.From:
		return "about " + metres(c.Distance)
	default:
		return metres(c.From) + " to " + metres(c.To)
	}
}

// WriteCSV saves a row for each quantity, class and model.
func (m *MapScores) WriteCSV(path string) error {
	header := []string{"variable", "where", "from_m", "to_m", "model", "weight", "n", "crps", "rmspe", "coverage", "width"}
	type model struct {
		name   string
		weight float64
		holdout.Scores
	}
	return table.WriteFile(path, header, func(w *table.Writer) error {
		for _, q := range m.Quantities {
			for _, c := range q.Classes() {
				where, models := "between", []model{{"sf-nngp", c.Weight, c.Process}}
				if c.noLiDAR {
					where = "plots"
				} else if c.Flown {
					where = "flown"
				}
				if c.Blended() {
					models = append(models, model{"forest", 1 - c.Weight, c.Forest}, model{"blend", 1, c.Blend})
				}
				for _, s := range models {
					scores := []float32{float32(s.CRPS), float32(s.RMSPE), float32(s.Coverage), float32(s.Width)}
					err := w.Row(q.Name, where, float32(c.From), float32(c.To), s.name, float32(s.weight), s.N, scores)
					if err != nil {
						return err
					}
				}
			}
		}
		return nil
	})
}

// String lays the scores out for a terminal. Of many quantities it shows a few, evenly spread.
func (m *MapScores) String() string {
	const most = 8
	shown := make([]MapScore, min(len(m.Quantities), most))
	for i := range shown {
		shown[i] = m.Quantities[i*len(m.Quantities)/len(shown)]
	}
	var text strings.Builder
	text.WriteString("HOW GOOD THE MAPS ARE\n")
	if !math.IsNaN(float64(m.FlownShare)) && len(shown) > 0 && !shown[0].NoLiDAR {
		fmt.Fprintf(&text, "Typical error (RMSPE) of a pixel, where %s of the map has LiDAR:\n\n", Share(float64(m.FlownShare)))
		rows := [][]string{{"variable", "whole map", "under LiDAR"}}
		for _, q := range shown {
			rows = append(rows, []string{oneLine(q.Name), known(q.MapRMSPE), known(q.FlownRMSPE)})
		}
		text.WriteString(columns(rows) + "\n")
	}
	if len(shown) > 0 {
		text.WriteString(columns(classRows(shown)) + "\n")
	}
	if more := len(m.Quantities) - len(shown); more > 0 {
		fmt.Fprintf(&text, "The files have %d more.\n", more)
	}
	text.WriteString(paragraph(strings.Join(m.Method, " ")))
	if matters := whatMatters(shown); matters != "" {
		text.WriteString("\nWhat the forests use most:\n" + matters)
	}
	return text.String()
}

func classRows(quantities []MapScore) [][]string {
	blended := slices.ContainsFunc(quantities, func(q MapScore) bool { return slices.ContainsFunc(q.Classes(), Class.Blended) })
	rows := [][]string{{"variable", "from LiDAR", "n", "CRPS", "RMSPE", "coverage"}}
	if blended {
		rows[0] = []string{"variable", "from LiDAR", "n", "CRPS: SF-NNGP", "forest", "blend", "weights", "RMSPE", "coverage"}
	}
	if quantities[0].NoLiDAR {
		rows[0][1] = "where"
	}
	for _, q := range quantities {
		for _, c := range q.Classes() {
			row := []string{oneLine(q.Name), c.String(), fmt.Sprint(c.Blend.N), digits(c.Process.CRPS)}
			if c.Blended() {
				row = append(row, digits(c.Forest.CRPS), digits(c.Blend.CRPS), c.Weights())
			} else if blended {
				row = append(row, "-", "-", c.Weights())
			}
			rows = append(rows, append(row, digits(c.Blend.RMSPE), fmt.Sprintf("%.1f%%", c.Blend.Coverage)))
		}
	}
	return rows
}

// Weights gives the SF-NNGP's and the forest's, in percent, as in "60:40".
func (c Class) Weights() string {
	percent := math.Round(100 * c.Weight)
	return fmt.Sprintf("%.0f:%.0f", percent, 100-percent)
}

// whatMatters names the leading inputs of each forest.
func whatMatters(quantities []MapScore) string {
	const most = 4
	var text strings.Builder
	for _, q := range quantities {
		for i, ranked := range [][]blend.Importance{q.FromLiDAR, q.FromCovariates} {
			var leading []string
			for _, input := range ranked[:min(len(ranked), most)] {
				leading = append(leading, oneLine(input.Name)+" "+Share(input.Share))
			}
			where := []string{", under LiDAR", ", elsewhere"}[i]
			if q.NoLiDAR {
				where = ""
			}
			if leading != nil {
				fmt.Fprintf(&text, "  %s%s: %s\n", oneLine(q.Name), where, strings.Join(leading, ", "))
			}
		}
	}
	return text.String()
}
