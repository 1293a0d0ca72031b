package figure

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/maps"
)

const mapWidth = 400

// An Extent is a rectangle on the ground, in metres.
type Extent struct{ West, South, East, North float64 }

// A Raster is a north-up map at about the size at which it is shown.
type Raster struct {
	Extent
	Width, Height int
	Values        []float32 // by rows from the north; NaN is not mapped
}

// picture colours each mapped pixel by its shade, an index into colours. The rest are clear.
func (r Raster) picture(colours color.Palette, shade func(v float32) int) image.Image {
	img := image.NewPaletted(image.Rect(0, 0, r.Width, r.Height), append(color.Palette{color.Transparent}, colours...))
	for i, v := range r.Values {
		if !math.IsNaN(float64(v)) {
			img.Pix[i] = uint8(1 + shade(v))
		}
	}
	return img
}

// A sheet lays an extent out on a figure, at one scale in both directions, above a strip for the legend.
type sheet struct {
	Extent
	scale  float64 // points per metre
	origin vg.Point
	height vg.Length
}

func newSheet(e Extent, width, tallest, legend vg.Length) sheet {
	scale := min(float64(width)/(e.East-e.West), float64(tallest)/(e.North-e.South))
	margin := (width - vg.Length(scale*(e.East-e.West))) / 2
	return sheet{e, scale, vg.Point{X: margin, Y: legend}, legend + vg.Length(scale*(e.North-e.South))}
}

func (s sheet) at(x, y float64) vg.Point {
	return s.origin.Add(vg.Point{X: vg.Length((x - s.West) * s.scale), Y: vg.Length((y - s.South) * s.scale)})
}

func (s sheet) rectangle(e Extent) vg.Rectangle {
	return vg.Rectangle{Min: s.at(e.West, e.South), Max: s.at(e.East, e.North)}
}

// frame outlines the map and draws a scale bar of a round length that ends at right.
func (s sheet) frame(c draw.Canvas, right vg.Point) {
	c.SetLineStyle(draw.LineStyle{Color: faded(rule, 0x80), Width: 0.5})
	c.Stroke(s.rectangle(s.Extent).Path())
	metres := roundBelow(100 / s.scale)
	left, up := right.Sub(vg.Point{X: vg.Length(metres * s.scale)}), vg.Point{Y: 5}
	c.StrokeLines(draw.LineStyle{Color: ink, Width: 1.2}, []vg.Point{left.Add(up), left, right, right.Add(up)})
	c.FillText(lettering(text.XCenter, text.YTop), vg.Point{X: (left.X + right.X) / 2, Y: right.Y - 4}, message.Distance(metres))
}

// Map draws a raster with a colour bar, its label and a scale bar.
func Map(r Raster, scale maps.Scale, label string) SVG {
	const shades = 96
	colours := make(color.Palette, shades)
	bar := Raster{Width: shades, Height: 1}
	for i := range colours {
		colours[i] = scale.Ramp.At(float64(i) / (shades - 1))
		bar.Values = append(bar.Values, float32(i))
	}
	s := newSheet(r.Extent, mapWidth, 440, 54)
	return render(mapWidth, s.height, func(c draw.Canvas) {
		c.DrawImage(s.rectangle(r.Extent), r.picture(colours, func(v float32) int {
			return int(math.Round(min(max(scale.Share(float64(v)), 0), 1) * (shades - 1)))
		}))
		s.frame(c, vg.Point{X: mapWidth - 4, Y: 36})
		box := vg.Rectangle{Min: vg.Point{X: 16, Y: 36}, Max: vg.Point{X: 256, Y: 46}}
		c.DrawImage(box, bar.picture(colours, func(v float32) int { return int(v) }))
		centred := lettering(text.XCenter, text.YTop)
		for _, tick := range roundTicks(scale.Low, scale.High) {
			x := box.Min.X + box.Size().X*vg.Length(scale.Share(tick.Value))
			c.StrokeLine2(draw.LineStyle{Color: ink, Width: 0.6}, x, box.Min.Y, x, box.Min.Y-3)
			c.FillText(centred, vg.Point{X: x, Y: box.Min.Y - 4}, tick.Label)
		}
		c.FillText(centred, vg.Point{X: (box.Min.X + box.Max.X) / 2, Y: 16}, clipped(label, 44))
	})
}

// Classes draws a raster in the colours of its values' classes, with their labels and a scale bar.
func Classes(r Raster, classes []maps.Class) SVG {
	const line = 16
	colours := make(color.Palette, len(classes))
	for i, class := range classes {
		colours[i] = maps.Ramp{class.Colour, class.Colour}.At(0)
	}
	s := newSheet(r.Extent, mapWidth, 440, vg.Length(line*len(classes)+8))
	return render(mapWidth, s.height, func(c draw.Canvas) {
		c.DrawImage(s.rectangle(r.Extent), r.picture(colours, func(v float32) int {
			return slices.IndexFunc(classes, func(class maps.Class) bool { return float64(v) <= class.UpTo })
		}))
		s.frame(c, vg.Point{X: mapWidth - 4, Y: s.origin.Y - 18})
		for i, class := range classes {
			at := vg.Point{X: 22, Y: s.origin.Y - vg.Length(line*(i+1))}
			c.DrawGlyph(draw.GlyphStyle{Color: colours[i], Radius: 6, Shape: draw.BoxGlyph{}}, at)
			c.FillText(lettering(text.XLeft, text.YCenter), at.Add(vg.Point{X: 11, Y: 1}), class.Label)
		}
	})
}
