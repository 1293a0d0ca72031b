package dataset

import (
	"math"
	"slices"
)

// A Survey is the LiDAR of one date, as predictions read it. It is safe for concurrent use.
type Survey struct {
	Bands     []Band    `json:"bands"`
	Footprint Footprint `json:"footprint"`
	Sites     *Sites    `json:"-"`
	// Profiles returns the bands that vary at some sites, as sites × Width, each on its Band's standard scale. A value
	// that was not measured is imputed. Sites that ascend are read fastest.
	Profiles SiteReader `json:"-"`
	// Incomplete lists in order the sites that have an imputed value.
	Incomplete []int32 `json:"-"`
}

// Width returns the length of a profile.
func (s *Survey) Width() (width int) {
	for _, b := range s.Bands {
		width = max(width, b.Column+1)
	}
	return width
}

// SiteAt returns the site whose footprint holds a place, or −1.
func (s *Survey) SiteAt(x, y float64) int { return s.Sites.At(x, y, s.Footprint) }

// A Band is one of a survey's measurements. On its standard scale it is (transform(value) − Mean) / Scale.
type Band struct {
	Name        string    `json:"name"`
	Transform   Transform `json:"transform"`
	Mean        float64   `json:"mean"`
	Scale       float64   `json:"scale"`
	Column      int       `json:"column"`       // in a profile; −1 for a band that hardly varies
	Constant    float64   `json:"constant"`     // the value of such a band
	NonNegative bool      `json:"non_negative"` // no negative value was measured
	// Noise is the standard deviation of a measurement, on the transformed scale. Where it is not known it is zero, and
	// the SF-NNGP predicts the band at the sites too.
	Noise  float64 `json:"noise,omitempty"`
	Limits Limits  `json:"limits,omitzero"`
}

// Standard takes a value from the data's units to the standard scale.
func (b *Band) Standard(value float64) float32 {
	return float32((b.Transform.Apply(value) - b.Mean) / b.Scale)
}

// Value returns the band's value in a profile, in the data's units.
func (b *Band) Value(profile []float32) float64 {
	if b.Column < 0 {
		return b.Constant
	}
	return b.Transform.Invert(b.Mean + b.Scale*float64(profile[b.Column]))
}

// SitesAt is SiteAt for many places. It spares the search for one that lies near the last, if that was far from any site.
func (s *Survey) SitesAt(x, y []float64) []int {
	sites := slices.Repeat([]int{-1}, len(x))
	reach, last, free := s.Footprint.Reach(), 0, 0.0 // no site reaches within free of the last place searched for
	for i := range x {
		if math.Abs(x[i]-x[last])+math.Abs(y[i]-y[last]) < free {
			continue
		}
		near, own := s.Sites.Locate(x[i], y[i], 1, s.Footprint, 0)
		if last, free = i, math.Hypot(x[i]-s.Sites.X[near[0]], y[i]-s.Sites.Y[near[0]])-reach; own {
			sites[i] = near[0]
		}
	}
	return sites
}
