package report

import (
	"math"
	"slices"

	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/report/figure"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
	"sfmap/pipeline/internal/validate"
)

// An Accuracy is how well one variable is mapped, or without plots one band.
type Accuracy struct {
	validate.Accuracy
	Units  string
	Survey *Survey // nil unless the variable is mapped and has plots on its map
}

// A Survey is what the plots on a variable's map say of its mean there.
type Survey struct {
	store.DesignBased
	Flown      int // the plots with LiDAR
	NotHeldOut int // the plots that were compared with the map itself
}

// featured returns the names of the quantities that the page speaks of: the variables, or else some of the bands.
func (c *Content) featured() (names []string) {
	for _, v := range first(c.Variables, mostVariables) {
		names = append(names, v.Name)
	}
	if names != nil {
		return names
	}
	for _, m := range c.Maps {
		if m.Kind == store.Band {
			names = append(names, m.Name)
		}
	}
	if names != nil {
		return names
	}
	for _, i := range figure.Spread(len(c.Accuracies), mostBandMaps) {
		names = append(names, c.Accuracies[i].Name)
	}
	return names
}

// An amount is a quantity's line in the table of how much there is.
type amount struct {
	Name         string
	Mean         quantity
	Total        *quantity // nil where the units are not per area
	Stated       store.Total
	IfPerHectare bool // the units are not known
	Areas        []beyond
	PerYear      *quantity // nil unless it is a change
	HoldsZero    bool      // the interval of a change does
}

// beyond is the area on one side of a threshold.
type beyond struct {
	Words string
	Area  quantity
}

// A quantity is an estimate with its interval.
type quantity struct {
	Value, Lower, Upper float64
	Units               string
}

// newQuantity returns an estimate and its interval with only the digits that mean something.
func newQuantity(estimate, lower, upper store.Number, units string) quantity {
	q := quantity{Units: units}
	q.Value, q.Lower, q.Upper = totals.Rounded(float64(estimate), float64(lower), float64(upper))
	return q
}

func (c *Content) amounts() (all []amount) {
	if c.Summary.Totals == nil {
		return nil
	}
	names := c.featured()
	for _, t := range c.Summary.Totals.Quantities {
		if !slices.Contains(names, t.Name) {
			continue
		}
		a := amount{Name: t.Name, Stated: t, Mean: newQuantity(t.Mean, t.MeanLower, t.MeanUpper, t.Units)}
		units, _, perArea := totals.PerArea(t.Units)
		a.IfPerHectare = t.Units == "" && len(c.Variables) > 0
		for _, area := range t.Areas {
			a.Areas = append(a.Areas, beyond{area.Words(), newQuantity(area.Hectares, area.Lower, area.Upper, "ha")})
		}
		if perArea || a.IfPerHectare {
			total := newQuantity(t.Total, t.TotalLower, t.TotalUpper, units)
			a.Total = &total
		}
		if c.Summary.IsChange(t.Name) {
			years := c.Summary.Span()
			rate := newQuantity(t.Mean/years, t.MeanLower/years, t.MeanUpper/years, t.Units)
			a.PerYear, a.HoldsZero = &rate, t.HoldsZero()
		}
		all = append(all, a)
	}
	return all
}

// An errorLine is a quantity's line in the table of how sure the maps are.
type errorLine struct {
	Accuracy
	Map, Flown float64 // root mean squared errors; NaN where not known
	MapMean    float64 // NaN where not known
}

func (c *Content) errorLines() (all []errorLine) {
	names := c.featured()
	for _, a := range c.Accuracies {
		if !slices.Contains(names, a.Name) || a.Classes() == nil {
			continue
		}
		line := errorLine{Accuracy: a, Map: math.NaN(), Flown: a.FlownRMSPE(), MapMean: math.NaN()}
		if stated, ok := c.Summary.Accuracy[a.Name]; ok {
			line.Map = float64(stated.MapRMSPE)
		}
		for i := 0; c.Summary.Totals != nil && i < len(c.Summary.Totals.Quantities); i++ {
			if t := c.Summary.Totals.Quantities[i]; t.Name == a.Name {
				line.MapMean = float64(t.Mean)
			}
		}
		all = append(all, line)
	}
	return all
}

// Relative is the map's error as a share of its mean, which means something only for a variable that is never negative.
func (l errorLine) Relative() string {
	negative := func(h validate.Held) bool { return h.Observed < 0 }
	if !(l.MapMean > 0 && l.Map >= 0) || len(l.HeldOut) == 0 || slices.ContainsFunc(l.HeldOut, negative) {
		return ""
	}
	return validate.Share(l.Map/l.MapMean) + " of the mean"
}

// plusMinus writes an error, or a dash for one that is not known.
func plusMinus(v float64) string {
	if !isFinite(v) {
		return "–"
	}
	return "±" + message.Number(v)
}

// A surveyCheck sets the model's means beside the plots' own.
type surveyCheck struct {
	Lines []surveyLine
	// These are of the first line's plots.
	Plots, NotHeldOut, LonelyStrata int
	FlownShare                      float64
	// Lopsided says that a random sample of the area would hardly have had that share of its plots under the LiDAR.
	Lopsided bool
}

type surveyLine struct {
	Accuracy
	Model quantity
}

func (c *Content) surveyCheck() *surveyCheck {
	check := &surveyCheck{}
	for _, a := range c.amounts() {
		surveyed := func(own Accuracy) bool { return own.Name == a.Name && own.Survey != nil }
		if i := slices.IndexFunc(c.Accuracies, surveyed); i >= 0 {
			check.Lines = append(check.Lines, surveyLine{c.Accuracies[i], a.Mean})
		}
	}
	if check.Lines == nil {
		return nil
	}
	s := check.Lines[0].Survey
	check.Plots, check.NotHeldOut, check.FlownShare = s.Plots, s.NotHeldOut, float64(s.Flown)/float64(s.Plots)
	check.LonelyStrata = s.LonelyStrata
	if area := c.Summary.FlownShare; area != nil && c.Design.Weights == nil {
		const standardErrors = 3
		chance := math.Sqrt(*area*(1-*area)/float64(s.Plots)) + 1/float64(s.Plots)
		check.Lopsided = math.Abs(check.FlownShare-*area) > standardErrors*chance
	}
	return check
}
