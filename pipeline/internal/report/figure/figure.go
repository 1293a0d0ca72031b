// Package figure draws the report's maps and charts as SVG, from plain values.
package figure

import (
	"image/color"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"sfmap/internal/host/message"
)

// An SVG is an <svg> element, with all its text escaped.
type SVG string

// Series are told apart by Okabe and Ito's colours, which suit colour-blind readers.
var (
	blue   = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	orange = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	series = []color.NRGBA{
		blue, orange, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
	}
	ink  = color.NRGBA{0x2b, 0x33, 0x38, 0xff}
	rule = color.NRGBA{0x8a, 0x93, 0x99, 0xff}
)

func faded(c color.NRGBA, alpha uint8) color.NRGBA {
	c.A = alpha
	return c
}

func lettering(x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color: ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11},
		XAlign: x, YAlign: y, Handler: plot.DefaultTextHandler,
	}
}

// render returns what paint draws on a canvas of the given size.
func render(width, height vg.Length, paint func(draw.Canvas)) SVG {
	canvas := vgsvg.New(width, height)
	paint(draw.New(canvas))
	var b strings.Builder
	_, _ = canvas.WriteTo(&b) // a Builder does not fail
	// vgsvg writes a file's prologue, calls its PNG images JPEG, and does not stretch them to their rectangles.
	svg := b.String()
	svg = svg[strings.Index(svg, "<svg"):]
	return SVG(strings.ReplaceAll(svg, `xlink:href="data:image/jpg;`, `preserveAspectRatio="none" xlink:href="data:image/png;`))
}

// roundBelow returns the largest of 1, 2, 5, 10, 20, ... and their tenths that is at most v.
func roundBelow(v float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(v)))
	for _, m := range []float64{5, 2} {
		if m*decade <= v {
			return m * decade
		}
	}
	return decade
}

// roundTicks marks a few round values between low and high.
func roundTicks(low, high float64) []plot.Tick {
	step := roundBelow((high - low) / 2.6)
	first := math.Ceil(low/step - 1e-9)
	var ticks []plot.Tick
	for i := 0.0; i < 8 && (first+i)*step <= high+step*1e-9; i++ {
		v := (first + i) * step
		label := message.ShortNumber(v)
		if math.Abs(v) >= 100*step && step < 1 { // three digits would not tell the ticks apart
			label = strconv.FormatFloat(v, 'g', 8, 64)
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: label})
	}
	return ticks
}

// Spread returns up to most evenly spaced indexes below n, with the first and the last.
func Spread(n, most int) []int {
	picked := make([]int, min(n, most))
	for i := range picked {
		picked[i] = i * (n - 1) / max(len(picked)-1, 1)
	}
	return picked
}

// clipped shortens a name that would crowd a figure. Names often differ only at their ends, so it cuts the middle.
func clipped(name string, most int) string {
	if runes := []rune(name); len(runes) > most {
		return string(runes[:most/3]) + "…" + string(runes[len(runes)-(most-most/3-1):])
	}
	return name
}
