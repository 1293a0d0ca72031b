package figure

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Survey is where the data were taken.
type Survey struct {
	X, Y  []float64 // of the LiDAR sites
	Cell  float64   // the side of a site in metres; zero for points
	Plots []Plot
}

// A Plot is the place of a field plot.
type Plot struct {
	X, Y  float64
	Flown bool // it has LiDAR on it
}

var (
	mappedColour = color.NRGBA{0xe1, 0xe7, 0xe0, 0xff}
	lidarColour  = color.NRGBA{0x5b, 0xa3, 0xd0, 0xff}
	flownPlot    = draw.GlyphStyle{Color: ink, Radius: 1.8, Shape: draw.CircleGlyph{}}
	unflownPlot  = draw.GlyphStyle{Color: orange, Radius: 3.6, Shape: draw.PyramidGlyph{}}
)

// extent takes in the sites, the plots and the map, with a margin.
func (s Survey) extent(mapped *Raster) Extent {
	e := Extent{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}
	include := func(x, y float64) { e = Extent{min(e.West, x), min(e.South, y), max(e.East, x), max(e.North, y)} }
	for i, x := range s.X {
		include(x, s.Y[i])
	}
	for _, p := range s.Plots {
		include(p.X, p.Y)
	}
	if mapped != nil {
		include(mapped.West, mapped.South)
		include(mapped.East, mapped.North)
	}
	if e.West > e.East { // there is nothing to show
		return Extent{0, 0, 1, 1}
	}
	pad := max((e.East-e.West)/50, (e.North-e.South)/50, s.Cell, 1e-3)
	return Extent{e.West - pad, e.South - pad, e.East + pad, e.North + pad}
}

// coverage marks the pixels that hold a site. Any number of sites takes the same room on the page.
func (s Survey) coverage(e Extent) Raster {
	const pixels = 1000
	size := max(e.East-e.West, e.North-e.South) / pixels
	r := Raster{Width: int(math.Ceil((e.East - e.West) / size)), Height: int(math.Ceil((e.North - e.South) / size))}
	r.Extent = Extent{e.West, e.North - float64(r.Height)*size, e.West + float64(r.Width)*size, e.North}
	r.Values = slices.Repeat([]float32{float32(math.NaN())}, r.Width*r.Height)
	half := s.Cell / size / 2
	if s.Cell == 0 { // points are drawn larger the fewer they are
		half = min(150/math.Sqrt(float64(len(s.X))), 7)
	}
	for i, x := range s.X {
		column, row := (x-e.West)/size, (e.North-s.Y[i])/size
		for v := max(int(row-half), 0); v <= min(int(row+half), r.Height-1); v++ {
			for u := max(int(column-half), 0); u <= min(int(column+half), r.Width-1); u++ {
				r.Values[v*r.Width+u] = 0
			}
		}
	}
	return r
}

// Overview draws the LiDAR and the plots over the mapped area, which may be nil.
func Overview(s Survey, mapped *Raster) SVG {
	const width = 480
	page := newSheet(s.extent(mapped), width, 420, 46)
	type entry struct {
		glyph draw.GlyphStyle
		label string
	}
	var legend []entry
	return render(width, page.height, func(c draw.Canvas) {
		layer := func(r Raster, colour color.Color, label string) {
			c.DrawImage(page.rectangle(r.Extent), r.picture(color.Palette{colour}, func(float32) int { return 0 }))
			legend = append(legend, entry{draw.GlyphStyle{Color: colour, Radius: 6, Shape: draw.BoxGlyph{}}, label})
		}
		if mapped != nil {
			layer(*mapped, mappedColour, "Mapped area")
		}
		kinds := []entry{{flownPlot, "Plot"}}
		if len(s.X) > 0 {
			layer(s.coverage(page.Extent), lidarColour, "LiDAR")
			kinds = []entry{{flownPlot, "Plot with LiDAR"}, {unflownPlot, "Plot without LiDAR"}}
		}
		for _, kind := range kinds {
			plots := slices.DeleteFunc(slices.Clone(s.Plots), func(p Plot) bool { return p.Flown != (kind.glyph == flownPlot) })
			for _, i := range Spread(len(plots), 1500) {
				c.DrawGlyph(kind.glyph, page.at(plots[i].X, plots[i].Y))
			}
			if len(plots) > 0 {
				legend = append(legend, kind)
			}
		}
		page.frame(c, vg.Point{X: width - 4, Y: 28})
		for i, e := range legend {
			at := vg.Point{X: 12 + 120*vg.Length(i/2), Y: 30 - 18*vg.Length(i%2)}
			c.DrawGlyph(e.glyph, at)
			c.FillText(lettering(text.XLeft, text.YCenter), at.Add(vg.Point{X: 11, Y: 1}), e.label)
		}
	})
}
