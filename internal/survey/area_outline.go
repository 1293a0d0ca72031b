package survey

import "sfmap/vector"

// SplitMask returns the area without its mask, and the mask's shape, if the mask is polygons. Otherwise it returns the
// area itself and nil. Totals use it to follow the mask's edge through a pixel, where a map goes by the pixel's centre.
func (a *Area) SplitMask() (*Area, vector.Shape) {
	if a.mask == nil || a.mask.shape == nil {
		return a, nil
	}
	whole := *a
	whole.mask = nil
	return &whole, a.mask.shape
}
