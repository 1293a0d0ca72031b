package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"sfmap/internal/host/message"
)

const chartWidth = 320

// A chart is a plot in the report's style. It passes over points that are not finite.
type chart struct{ *plot.Plot }

func newChart(x, y string) chart {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text, p.Y.Label.Text = clipped(x, 48), clipped(y, 38)
	style := lettering(text.XLeft, text.YTop)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color, axis.Label.Padding = style.Font, ink, 4
		axis.Tick.Label.Font, axis.Tick.Label.Color = style.Font, ink
		axis.Color, axis.Tick.Color, axis.Tick.Length = rule, rule, 4
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	p.Legend.TextStyle.Font, p.Legend.TextStyle.Color, p.Legend.Top = style.Font, ink, true
	return chart{p}
}

func finite(points plotter.XYs) plotter.XYs {
	var kept plotter.XYs
	for _, p := range points {
		if plotter.CheckFloats(p.X, p.Y) == nil {
			kept = append(kept, p)
		}
	}
	return kept
}

func (c chart) line(points plotter.XYs, colour color.Color, width vg.Length) *plotter.Line {
	line := &plotter.Line{XYs: finite(points), LineStyle: draw.LineStyle{Color: colour, Width: width}}
	switch len(line.XYs) {
	case 0:
	case 1:
		c.dots(line.XYs, colour, 2.5)
	default:
		c.Add(line)
	}
	return line
}

// guide draws a dashed line to compare with.
func (c chart) guide(from, to plotter.XY) *plotter.Line {
	line := c.line(plotter.XYs{from, to}, rule, 1)
	line.Dashes = []vg.Length{4, 3}
	return line
}

func (c chart) dots(points plotter.XYs, colour color.Color, radius vg.Length) {
	if points = finite(points); len(points) > 0 {
		dot := draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}
		c.Add(&plotter.Scatter{XYs: points, GlyphStyle: dot})
	}
}

// settle gives an axis with one value some length, and returns a canvas with room for the labels that overhang.
func (c chart) settle(canvas draw.Canvas) draw.Canvas {
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		if axis.Min == axis.Max {
			pad := max(math.Abs(axis.Min)/10, 0.5)
			axis.Min, axis.Max = axis.Min-pad, axis.Max+pad
		}
	}
	return draw.Crop(canvas, 2, -6, 2, -4)
}

func (c chart) svg(height vg.Length) SVG {
	return render(chartWidth, height, func(canvas draw.Canvas) { c.Draw(c.settle(canvas)) })
}

// An Interval is an estimate with its 95% bounds.
type Interval struct{ Lower, Median, Upper float64 }

// Predictions sets predictions, with their intervals, against what was observed. Misses stand out.
func Predictions(observed []float64, predicted []Interval, units string) SVG {
	c := newChart(WithUnits("Observed", units), WithUnits("Predicted", units))
	var hits, misses plotter.XYs
	for i, x := range observed {
		p, colour, points := predicted[i], blue, &hits
		if x < p.Lower || x > p.Upper {
			colour, points = orange, &misses
		}
		c.line(plotter.XYs{{X: x, Y: p.Lower}, {X: x, Y: p.Upper}}, faded(colour, 0x38), 0.8)
		*points = append(*points, plotter.XY{X: x, Y: p.Median})
	}
	// The axes follow the points, so that one very wide interval does not squeeze them into a corner.
	left, right, bottom, top := plotter.XYRange(finite(append(hits, misses...)))
	low, high := min(left, bottom), max(right, top)
	c.guide(plotter.XY{X: low, Y: low}, plotter.XY{X: high, Y: high})
	c.dots(hits, faded(blue, 0xc0), 2)
	c.dots(misses, orange, 2.4)
	c.X.Min, c.X.Max, c.Y.Min, c.Y.Max = low, high, low, high
	return c.svg(310)
}

// WithUnits returns a label with its units, if there are any, in brackets.
func WithUnits(label, units string) string {
	if units == "" {
		return label
	}
	return label + " (" + units + ")"
}

// ByFactors draws a score against the number of factors. That of no factors is a level line to compare with.
func ByFactors(factors []int, scores []float64, label string) SVG {
	c := newChart("Number of factors", label)
	var points plotter.XYs
	var ticks plot.ConstantTicks
	baseline := math.NaN()
	for i, q := range factors {
		if q == 0 {
			baseline = scores[i]
			continue
		}
		points = append(points, plotter.XY{X: float64(q), Y: scores[i]})
	}
	for _, i := range Spread(len(points), 12) {
		ticks = append(ticks, plot.Tick{Value: points[i].X, Label: message.ShortNumber(points[i].X)})
	}
	c.line(points, blue, 1.5)
	c.dots(points, blue, 3)
	c.guide(plotter.XY{X: c.X.Min - 0.4, Y: baseline}, plotter.XY{X: c.X.Max + 0.4, Y: baseline})
	c.X.Tick.Marker, c.Y.Min = ticks, 0
	return c.svg(200)
}

// Trace draws the draws of up to eight chains against the iteration, thinned to what the figure can show.
func Trace(chains [][]float64) SVG {
	c := newChart("Iteration after warm-up", "")
	for k, draws := range chains[:min(len(chains), 8)] {
		var points plotter.XYs
		for _, i := range Spread(len(draws), 300) {
			points = append(points, plotter.XY{X: float64(i + 1), Y: draws[i]})
		}
		c.line(points, faded(series[k%len(series)], 0xb0), 0.7)
	}
	return c.svg(160)
}
