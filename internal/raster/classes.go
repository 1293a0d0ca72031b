package raster

import (
	"slices"
	"strings"

	"sfmap/internal/table"
)

// ClassNames returns the names that a band gives to its values, if any.
func (f *File) ClassNames(band int) map[int]string {
	names := f.stored[band].ClassNames()
	for code, name := range names {
		names[code] = strings.TrimSpace(table.ToUTF8(name))
	}
	return names
}

// HasClassColours reports whether a band has a colour table of the kind that tells classes apart. A ramp, whose
// neighbouring values have nearly the same colour, shows a quantity such as tree cover.
func (f *File) HasClassColours(band int) bool {
	const leastRamp, smallStep = 16, 24 // entries; levels of red, green or blue
	colours := slices.Compact(f.stored[band].Palette())
	small := 0
	for i := 1; i < len(colours); i++ {
		a, b := colours[i-1], colours[i]
		if max(a[0]-b[0], b[0]-a[0], a[1]-b[1], b[1]-a[1], a[2]-b[2], b[2]-a[2]) <= smallStep {
			small++
		}
	}
	isRamp := small >= leastRamp && 4*small >= 3*len(colours)
	return len(colours) > 0 && !isRamp
}
