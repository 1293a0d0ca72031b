package maps

import "math"

// A Class is the values above those of the class before it, up to and with a bound.
type Class struct {
	UpTo   float64
	Colour uint32
	Label  string
}

// ExtrapolationClasses leaves the area of applicability pale, and shows the rest in ever darker warm colours.
var ExtrapolationClasses = []Class{
	{1, 0xdde6e3, "Up to 1: like the data"},
	{2, 0xf0962e, "1 to 2: unlike the data"},
	{math.Inf(1), 0x9c1c1c, "Over 2: very unlike"},
}
