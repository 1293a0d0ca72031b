package store

import "math"

// An Accuracy is the root mean squared error of a quantity's mean map at one pixel, from held-out data.
type Accuracy struct {
	MapRMSPE   Number `json:"map_rmspe"`   // over all mapped pixels, each by its distance from the LiDAR
	FlownRMSPE Number `json:"flown_rmspe"` // over those with LiDAR
	// Untested is the share of the mapped pixels that lie farther from the LiDAR than anything that was held out.
	Untested Number `json:"untested_share"`
	// MeanDistance is that of the mapped pixels from the LiDAR, in metres.
	MeanDistance Number `json:"mean_distance_m,omitzero"`
}

// FewStrips reports whether the LiDAR lies in too few places to show how much the area varies. Across k evenly spaced
// strips, the mean distance is about the area's width over 4k.
func (s *Summary) FewStrips() bool {
	const few = 5
	for _, a := range s.Accuracy {
		if s.Totals != nil && 4*few*float64(a.MeanDistance) > 100*math.Sqrt(s.Totals.Hectares) {
			return true
		}
	}
	return false
}

// MuchUntested returns the greatest share of the map that any quantity's error was not tested on, or zero if that is
// too small to move the stated errors.
func (s *Summary) MuchUntested() (share float64) {
	const least = 0.2
	for _, a := range s.Accuracy {
		if a.Untested >= least {
			share = max(share, float64(a.Untested))
		}
	}
	return share
}

// Extrapolation says how much of the mapped area is unlike all that the model learned from.
type Extrapolation struct {
	File     string  `json:"file"` // the map, relative to the output folder
	Share    float64 `json:"share"`
	Hectares float64 `json:"area_ha"`
}
