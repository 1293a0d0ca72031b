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

// partClasses names the values of a map of the dominant part. The first colours are Okabe and Ito's, which readers with
// any kind of colour vision tell apart; further parts get them darker.
func partClasses(parts []string) []Class {
	colours := []uint32{0x009e73, 0xe69f00, 0x0072b2, 0xcc79a7, 0xf0e442, 0xd55e00, 0x56b4e9}
	classes := []Class{{0.5, 0xdddddd, "none"}}
	for k, part := range parts {
		colour, light := uint32(0), math.Pow(0.7, float64(k/len(colours)))
		for shift := 0; shift < 24; shift += 8 {
			colour |= uint32(light*float64(colours[k%len(colours)]>>shift&0xff)) << shift
		}
		classes = append(classes, Class{float64(k) + 1.5, colour, part})
	}
	return classes
}
