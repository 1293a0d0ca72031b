package maps

import (
	"image/color"
	"math"
	"testing"
)

func TestAtInterpolatesAndClamps(t *testing.T) {
	r := Ramp{0x000000, 0x6400c8, 0xffffff}
	for share, want := range map[float64]color.NRGBA{
		-1: {0, 0, 0, 255}, 0.25: {50, 0, 100, 255}, 0.5: {100, 0, 200, 255}, 1: {255, 255, 255, 255}, 7: {255, 255, 255, 255},
	} {
		if got := r.At(share); got != want {
			t.Errorf("At(%v) = %v, want %v", share, got, want)
		}
	}
}

// A ramp whose lightness only rises can be read without seeing hue at all.
func TestSequentialRampsGetLighter(t *testing.T) {
	for _, r := range []Ramp{AmountRamp, UncertaintyRamp} {
		previous := uint8(0)
		for i := range 21 {
			grey, _ := color.GrayModel.Convert(r.At(float64(i) / 20)).(color.Gray)
			if grey.Y <= previous {
				t.Fatalf("ramp from %s darkens at step %d", r.Hex(0), i)
			}
			previous = grey.Y
		}
	}
}

func TestStretch(t *testing.T) {
	nan := float32(math.NaN())
	outliers := []float32{-1e6, 1e9, nan}
	for i := range 200 {
		outliers = append(outliers, 100+float32(i))
	}
	rare := append(make([]float32, 500), 40)
	for name, c := range map[string]struct {
		ramp      Ramp
		sample    []float32
		low, high float64
	}{
		"outliers":        {AmountRamp, outliers, 100, 300},
		"nothing mapped":  {AmountRamp, []float32{nan}, 0, 1},
		"constant":        {AmountRamp, []float32{5, 5}, 5, 10},
		"nearly all zero": {AmountRamp, rare, 0, 40},
		"signed":          {SignedRamp, []float32{-1, 3}, -3, 3},
	} {
		if s := Stretch(c.ramp, c.sample); s.Low != c.low || s.High != c.high {
			t.Errorf("%s: stretched from %v to %v, want %v to %v", name, s.Low, s.High, c.low, c.high)
		}
	}
}
