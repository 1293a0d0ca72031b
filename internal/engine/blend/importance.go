package blend

import (
	"cmp"
	"slices"
)

// An Importance is the share of a forest's fall in squared error that came from splits on a band, on a covariate
// with its surroundings, or on the coordinates. Inputs that are alike share their importance between them.
type Importance struct {
	Name  string  `json:"name"`
	Kind  Input   `json:"kind"`
	Share float64 `json:"share"`
}

// An Input is a kind of thing that a forest sees.
type Input string

// The kinds of Input.
const (
	BandInput      Input = "band"
	CovariateInput Input = "covariate"
	LocationInput  Input = "location"
)

// Ranked adds the covariates and then the location, whose features have the given widths, and sorts the whole.
func Ranked(all []Importance, covariates []string, widths []int, gains []float64) []Importance {
	for i, width := range widths {
		next := Importance{Name: "location", Kind: LocationInput}
		if i < len(covariates) {
			next = Importance{Name: covariates[i], Kind: CovariateInput}
		}
		for _, gain := range gains[:width] {
			next.Share += gain
		}
		all, gains = append(all, next), gains[width:]
	}
	slices.SortStableFunc(all, func(a, b Importance) int { return cmp.Compare(b.Share, a.Share) })
	return all
}
