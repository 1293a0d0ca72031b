package maps

import (
	"context"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/predict"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/raster"
)

// The planes that describe the prediction at a pixel's centre, one after another in a layer's first block of a tile.
const (
	lowerPlane = iota
	medianPlane
	upperPlane
	sdPlane
	planes
)

// A cutTile is a tile's ground, as it was read.
type cutTile struct {
	*survey.Ground
	pieces   []survey.Piece // that are mapped
	hectares []float64      // by place
	cells    int            // of the window
}

func newCutTile(g *survey.Ground, w raster.Window) (c cutTile, unmapped float64) {
	c = cutTile{Ground: g, hectares: make([]float64, len(g.Places.X)), cells: raster.Cells(w)}
	c.pieces = slices.DeleteFunc(g.Pieces(), func(piece survey.Piece) bool {
		if piece.Place == survey.Unmapped {
			unmapped += piece.Hectares
		} else {
			c.hectares[piece.Place] += piece.Hectares
		}
		return piece.Place == survey.Unmapped
	})
	return c, unmapped
}

func blank(n int) []float32 { return slices.Repeat([]float32{float32(math.NaN())}, n) }

// average returns the mean over each pixel of values by place, and their sum over the tile's hectares. A pixel has a
// value if its centre has.
func (c cutTile) average(values []float32) (pixels []float32, total store.Number) {
	sums, hectares := make([]float64, c.cells), make([]float64, c.cells)
	for _, piece := range c.pieces {
		amount := piece.Hectares * float64(values[piece.Place])
		sums[piece.Pixel], hectares[piece.Pixel] = sums[piece.Pixel]+amount, hectares[piece.Pixel]+piece.Hectares
		total += store.Number(amount)
	}
	pixels = blank(c.cells)
	for place, cell := range c.Cells {
		if pixels[cell] = values[place]; hectares[cell] > 0 && !math.IsNaN(float64(values[place])) {
			pixels[cell] = float32(sums[cell] / hectares[cell])
		}
	}
	return pixels, total
}

// predictTile returns the blocks of each layer, in the order of Layer.blocks.
func (m *Mapper) predictTile(ctx context.Context, c cutTile, layers []Layer,
) (head store.TileHead, blocks [][]float32, err error) {
	model, err := m.predictor()
	if err != nil {
		return head, nil, err
	}
	centres, byPlace := make([][]float32, len(layers)), make([][][]float32, len(layers))
	for i, l := range layers {
		centres[i] = blank(planes * c.cells)
		for range 1 + len(l.Thresholds) {
			byPlace[i] = append(byPlace[i], blank(len(c.Places.X)))
		}
	}
	err = inParts(ctx, model, c.Places, layers, func(int) {}, func(place, i int, d predict.Distribution) error {
		var lower, median, upper float64
		mean, sd := d.Moments()
		byPlace[i][0][place] = float32(mean)
		for k, t := range layers[i].Thresholds {
			byPlace[i][1+k][place] = float32(t.Probability(d))
		}
		if place < len(c.Cells) {
			lower, median, upper = m.Level.Interval(d)
			at := centres[i][c.Cells[place]:]
			at[lowerPlane*c.cells], at[medianPlane*c.cells] = float32(lower), float32(median)
			at[upperPlane*c.cells], at[sdPlane*c.cells] = float32(upper), float32(sd)
		}
		if math.IsNaN(lower + median + upper + mean) {
			return fmt.Errorf("the prediction of %s at (%.0f, %.0f) is not a number, which is a bug: please report it",
				layers[i].Name, c.Places.X[place], c.Places.Y[place])
		}
		return nil
	})
	add := func(pixels []float32, sum store.Number) {
		blocks, head.Sums = append(blocks, pixels), append(head.Sums, sum)
	}
	means := map[string][]float32{}
	for i, l := range layers {
		add(centres[i], 0)
		for k, values := range byPlace[i] {
			if add(c.average(values)); k == 0 && l.Kind == store.Variable {
				means[l.Name] = blocks[len(blocks)-1]
			}
		}
		head.Layers = append(head.Layers, l.blocks()[:2+len(l.Thresholds)]...)
	}
	for _, l := range layers {
		if l.isWhole() {
			add(dominantPart(l.Parts, means), 0)
			head.Layers = append(head.Layers, l.block(dominant))
		}
	}
	return head, blocks, err
}

// dominantPart returns the number, from 1, of the part with the greatest mean in each pixel, or 0 where all are 0.
func dominantPart(parts []string, means map[string][]float32) []float32 {
	greatest := make([]float32, len(means[parts[0]]))
	classes := slices.Clone(greatest)
	for k, part := range parts {
		for cell, mean := range means[part] {
			if mean > greatest[cell] {
				classes[cell] = float32(k + 1)
			}
			if greatest[cell] = max(greatest[cell], mean); math.IsNaN(float64(mean)) {
				classes[cell] = mean
			}
		}
	}
	return classes
}
