package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"sfmap/internal/host/message"
)

// mostBands is how many points of a profile are drawn.
const mostBands = 80

// Bands is the vertical axis of a factor's figure.
type Bands struct {
	Names   []string
	Heights []float64 // in metres; nil sets the bands out in their order, by name
}

// A Factor is what one factor looks like in the LiDAR.
type Factor struct {
	High, Low [][]float64 // the profiles of the sites where it is highest and lowest
	Label     string      // of the profiles' values
	Loadings  []Interval
}

// profile returns the points of one value per band.
func (b Bands) profile(value func(band int) float64) plotter.XYs {
	var points plotter.XYs
	for _, j := range Spread(len(b.Names), mostBands) {
		y := float64(j)
		if b.Heights != nil {
			y = b.Heights[j]
		}
		points = append(points, plotter.XY{X: value(j), Y: y})
	}
	return points
}

func (b Bands) chart(x string) chart {
	if b.Heights != nil {
		return newChart(x, "Height (m)")
	}
	c := newChart(x, "")
	var ticks plot.ConstantTicks
	for _, j := range Spread(len(b.Names), 14) {
		ticks = append(ticks, plot.Tick{Value: float64(j), Label: clipped(b.Names[j], 16)})
	}
	c.Y.Tick.Marker = ticks
	return c
}

// Profiles draws a factor's extreme profiles, with its loadings beside them.
func Profiles(bands Bands, f Factor) SVG {
	left := bands.chart(f.Label)
	for _, set := range []struct {
		profiles [][]float64
		colour   color.NRGBA
	}{{f.Low, orange}, {f.High, blue}} {
		for _, values := range set.profiles {
			left.line(bands.profile(func(j int) float64 { return values[j] }), faded(set.colour, 0x70), 0.7)
		}
	}

	right := bands.chart("Loading")
	right.Y.Label.Text, right.Y.Tick.Marker, right.Y.Width = "", plot.ConstantTicks{}, 0
	right.X.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0"}}
	lower := bands.profile(func(j int) float64 { return f.Loadings[j].Lower })
	upper := bands.profile(func(j int) float64 { return f.Loadings[j].Upper })
	for i := range lower {
		right.line(plotter.XYs{lower[i], upper[i]}, faded(ink, 0x60), 1.5)
	}
	medians := bands.profile(func(j int) float64 { return f.Loadings[j].Median })
	right.guide(plotter.XY{Y: medians[0].Y}, plotter.XY{Y: medians[len(medians)-1].Y})
	right.dots(medians, ink, 1.4)
	if reach := max(-right.X.Min, right.X.Max); reach > 0 && !math.IsInf(reach, 0) {
		mark := roundBelow(reach * 1.05)
		right.X.Min, right.X.Max = -max(reach, mark), max(reach, mark)
		right.X.Tick.Marker = plot.ConstantTicks{
			{Value: -mark, Label: message.ShortNumber(-mark)},
			{Value: 0, Label: "0"},
			{Value: mark, Label: message.ShortNumber(mark)},
		}
	}
	left.Y.Min, left.Y.Max = right.Y.Min, right.Y.Max

	const width = chartWidth + 30
	return render(width, 260, func(canvas draw.Canvas) {
		a, b := left.settle(draw.Crop(canvas, 0, -width*0.31, 0, 0)), right.settle(draw.Crop(canvas, width*0.69, 0, 0, 0))
		left.Draw(a)
		// A band lies at the same height in both.
		want, have := left.DataCanvas(a), right.DataCanvas(b)
		right.Draw(draw.Crop(b, 0, 0, want.Min.Y-have.Min.Y, want.Max.Y-have.Max.Y))
	})
}
