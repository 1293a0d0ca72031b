package satellite

// A Sky says whether a pixel shows the ground, and if not, why.
type Sky uint8

// The kinds of pixel. Where several reasons apply to one pixel, the last in this list is given.
const (
	Clear     Sky = iota
	Shaded        // dark ground or a hill's shadow, which is used where no scene shows it better
	Fill          // outside the image, or in one of its gaps
	Saturated     // brighter than the sensor measures, or from a defective detector
	Snow          // snow or ice
	Cloud         // cloud, its shadow, cirrus or thick haze
)

// Shows reports whether the pixel shows the ground.
func (s Sky) Shows() bool { return s < Fill }

// Hidden reports whether the pixel was imaged, but does not show the ground.
func (s Sky) Hidden() bool { return s > Fill }

// A Census counts pixels by their Sky.
type Census [Cloud + 1]int

// Shown returns the number of pixels that show the ground.
func (c Census) Shown() int { return c[Clear] + c[Shaded] }

// Hidden returns the number of pixels that were imaged, but do not show the ground.
func (c Census) Hidden() int { return c[Saturated] + c[Snow] + c[Cloud] }

// UnseenShare returns the share of all pixels whose ground no scene shows.
func (c Census) UnseenShare() float64 {
	unseen := c.Hidden() + c[Fill]
	return float64(unseen) / float64(unseen+c.Shown())
}

// skyOf turns what a quality band says of a pixel into its Sky.
func skyOf(fill, cloud, snow, saturated bool) Sky {
	switch {
	case fill: // the other bits mean nothing outside the image
		return Fill
	case cloud:
		return Cloud
	case snow:
		return Snow
	case saturated:
		return Saturated
	default:
		return Clear
	}
}
