package store

// Totals say how much there is in the whole mapped area. totals.csv holds the same numbers.
type Totals struct {
	Hectares   float64 `json:"area_ha"`      // of the pixels that have all their covariates
	Unmapped   float64 `json:"unmapped_ha"`  // not masked, but under cloud or without a covariate
	Drawn      int     `json:"drawn_pixels"` // the most pixels that any interval was drawn at
	Quantities []Total `json:"quantities"`
}

// A Total is the mean of one variable or band over the area, and that mean times the hectares, with their intervals.
type Total struct {
	Name       string `json:"name"`
	Units      string `json:"units,omitempty"`
	Mean       Number `json:"mean"`
	MeanLower  Number `json:"mean_lower"`
	MeanUpper  Number `json:"mean_upper"`
	TotalUnits string `json:"total_units,omitempty"`
	Total      Number `json:"total"`
	TotalLower Number `json:"total_lower"`
	TotalUpper Number `json:"total_upper"`
}
