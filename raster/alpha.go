package raster

import (
	"image"
	"slices"
	"strings"

	"sfmap/internal/formats/gdal"
)

// alphaBand returns the band of a dataset that holds its transparency, or -1.
//
// The tag alone does not tell. GDAL tags the fourth of four byte bands as alpha unless told otherwise, so near
// infrared often is. Transparency is mostly either 0 or fully opaque, which a measurement is not.
func alphaBand(d *gdal.Dataset) int {
	_, _, bands := d.Size()
	for i := bands - 1; i > 0; i-- {
		b := d.Band(i)
		if b.IsAlpha() && (strings.EqualFold(b.Description(), "alpha") || isOpaqueOrClear(d, i)) {
			return i
		}
	}
	return -1
}

// isOpaqueOrClear judges a band from patches spread over the raster.
func isOpaqueOrClear(d *gdal.Dataset, band int) bool {
	const patchSide, enough = 16, 2048
	width, height, _ := d.Size()
	var visible []float32
	for _, w := range Patches(image.Rect(0, 0, width, height), patchSide, 16) {
		values := make([]float32, Cells(w))
		if d.Read(w, []int{band}, values) != nil {
			continue // it is reported if that part is needed
		}
		visible = append(visible, slices.DeleteFunc(values, func(v float32) bool { return !(v > 0) })...)
		if len(visible) >= enough {
			break
		}
	}
	if len(visible) == 0 {
		return true
	}
	most, opaque := slices.Max(visible), 0
	for _, v := range visible {
		if v == most {
			opaque++
		}
	}
	isFullScale := slices.Contains([]float32{1, 100, 127, 255, 32767, 65535}, most)
	return opaque == len(visible) || (isFullScale && 2*opaque > len(visible))
}

// Patches returns up to n × n small squares that are spread evenly over a window and do not overlap. Any run of
// them is spread out too, so that a caller may stop once it has seen enough.
func Patches(w Window, side, n int) []Window {
	const stride = 7919 // a prime beyond any count of patches, so that stepping by it visits each once
	width, height := max(side, (w.Dx()+n-1)/n), max(side, (w.Dy()+n-1)/n)
	across, down := (w.Dx()+width-1)/width, (w.Dy()+height-1)/height
	patches := make([]Window, across*down)
	for i := range patches {
		k := i * stride % len(patches)
		block := image.Rect(0, 0, width, height).Add(w.Min).Add(image.Pt(k%across*width, k/across*height)).Intersect(w)
		inset := image.Pt(max(0, block.Dx()-side)/2, max(0, block.Dy()-side)/2)
		patches[i] = image.Rect(0, 0, side, side).Add(block.Min.Add(inset)).Intersect(block)
	}
	return patches
}
