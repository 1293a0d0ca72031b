package maps

import (
	"fmt"
	"image/color"
	"math"
	"slices"
)

// A Ramp is a run of evenly spaced colours, as 0xRRGGBB. The report and the QGIS styles share them, and so show the
// same picture.
type Ramp []uint32

// The ramps stay legible in the common forms of colour blindness.
var (
	// AmountRamp is viridis (van der Walt and Smith; CC0), for medians and bounds.
	AmountRamp = Ramp{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725}
	// UncertaintyRamp is magma (the same authors) less its black end, for widths of intervals.
	UncertaintyRamp = Ramp{0x1c1044, 0x4f127b, 0x812581, 0xb5367a, 0xe55064, 0xfb8761, 0xfec287, 0xfcfdbf}
	// SignedRamp runs from blue through grey to orange, for values that centre on zero.
	SignedRamp = Ramp{0x08407a, 0x4a90c4, 0xf2f2f2, 0xe8963c, 0x8a4204}
	// ChangeRamp runs from brown for a loss through grey to blue-green for a gain.
	ChangeRamp = Ramp{0x7f3b08, 0xe0a050, 0xf2f2f2, 0x5ab4ac, 0x01564e}
)

// At returns the colour a share t of the way along the ramp. Beyond its ends it returns theirs.
func (r Ramp) At(t float64) color.NRGBA {
	if !(t > 0) {
		t = 0
	}
	at := min(t, 1) * float64(len(r)-1)
	i := min(int(at), len(r)-2)
	channel := func(shift uint) uint8 {
		from, to := float64(r[i]>>shift&0xff), float64(r[i+1]>>shift&0xff)
		return uint8(math.Round(from + (to-from)*(at-float64(i))))
	}
	return color.NRGBA{R: channel(16), G: channel(8), B: channel(0), A: 0xff}
}

// Hex returns colour i as #rrggbb.
func (r Ramp) Hex(i int) string { return fmt.Sprintf("#%06x", r[i]) }

// A Scale ties a ramp to a range of values. Low is always less than High.
type Scale struct {
	Ramp      Ramp
	Low, High float64
}

// Share returns how far along the scale v lies: 0 at Low and 1 at High.
func (s Scale) Share(v float64) float64 { return (v - s.Low) / (s.High - s.Low) }

// Stretch spreads a ramp over the middle 96% of a sample of a map's values, so that a few extreme pixels do not
// wash out the rest, and rounds the ends outward. It passes over NaN. SignedRamp and ChangeRamp are stretched evenly about zero.
func Stretch(r Ramp, sample []float32) Scale {
	sorted := slices.DeleteFunc(slices.Clone(sample), func(v float32) bool {
		return math.IsNaN(float64(v)) || math.IsInf(float64(v), 0)
	})
	if len(sorted) == 0 {
		return Scale{r, 0, 1}
	}
	slices.Sort(sorted)
	tail, last := len(sorted)/50, len(sorted)-1
	if sorted[tail] == sorted[last-tail] {
		tail = 0
	}
	low, high := float64(sorted[tail]), float64(sorted[last-tail])
	if slices.Equal(r, SignedRamp) || slices.Equal(r, ChangeRamp) {
		high = max(math.Abs(low), math.Abs(high))
		low = -high
	}
	if low == high {
		high += max(math.Abs(high), 1)
	}
	step := math.Pow(10, math.Floor(math.Log10((high-low)/5)))
	return Scale{r, math.Floor(low/step) * step, math.Ceil(high/step) * step}
}
