package satellite

import (
	"image"
	"slices"

	"sfmap/raster"
)

// ESA's JPEG 2000 files are slow to decode, and only by whole tiles. GDAL's cache holds the tiles of a few scenes, so
// with more, every small window would decode them all again. The composite therefore keeps its own results by block.
const (
	blockSide = 512 // cells of 20 m, which is one tile of a 10 m band
	maxBlocks = 12  // 39 MiB
)

// readByBlocks fills in a result from the blocks that it touches.
func (c *Composite) readByBlocks(out *medians) error {
	// The blocks are laid out from the anchor's corner, as its tiles are.
	start := out.window.Min.Sub(out.window.Min.Sub(c.anchor).Mod(image.Rect(0, 0, blockSide, blockSide)))
	for y := start.Y; y < out.window.Max.Y; y += blockSide {
		for x := start.X; x < out.window.Max.X; x += blockSide {
			block, err := c.block(image.Rect(x, y, x+blockSide, y+blockSide).Intersect(c.Grid.All()))
			if err != nil {
				return err
			}
			out.copyFrom(block)
		}
	}
	return nil
}

// block returns the medians of one block, and keeps it as the most recently used.
func (c *Composite) block(w raster.Window) (*medians, error) {
	var block *medians
	if i := slices.IndexFunc(c.blocks, func(b *medians) bool { return b.window == w }); i >= 0 {
		block = c.blocks[i]
		c.blocks = slices.Delete(c.blocks, i, i+1)
	} else {
		block = newMedians(w)
		if err := c.readPart(w, block); err != nil {
			return nil, err
		}
	}
	c.blocks = append(c.blocks, block)
	if len(c.blocks) > maxBlocks {
		c.blocks = slices.Delete(c.blocks, 0, 1)
	}
	return block, nil
}

// copyFrom takes over the cells that two results share.
func (m *medians) copyFrom(other *medians) {
	shared := m.window.Intersect(other.window)
	for row := shared.Min.Y; row < shared.Max.Y; row++ {
		to, from := offsetIn(m.window, shared.Min.X, row), offsetIn(other.window, shared.Min.X, row)
		copy(m.sky[to:], other.sky[from:][:shared.Dx()])
		for k := range indexCount {
			copy(m.indices[k*len(m.sky)+to:], other.indices[k*len(other.sky)+from:][:shared.Dx()])
		}
	}
}
