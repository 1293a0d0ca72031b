package sfnngp

import (
	"fmt"
	"slices"
	"sync"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
)

// A predictor keeps all of the stored fields if they take at most wholeBytes. Otherwise it keeps the blocks that it used
// last: cacheBytes of them, or more to hold a few. That is enough for the tiles that are being mapped.
const (
	wholeBytes  = 256 << 20
	cacheBytes  = 96 << 20
	cacheBlocks = 6
)

// A blockCache reads blocks of the stored fields, and turns them to [site][factor][draw].
type blockCache struct {
	sites    *dataset.Sites
	fields   Fields
	q, draws int

	mutex  sync.Mutex
	recent []cachedBlock // the latest first
}

type cachedBlock struct {
	block int
	load  func() ([]float32, error)
}

func (c *blockCache) get(block int) ([]float32, error) {
	c.mutex.Lock()
	at := slices.IndexFunc(c.recent, func(b cachedBlock) bool { return b.block == block })
	if at < 0 {
		room := max(cacheBlocks, cacheBytes/(4*c.size(block)))
		if blocks := len(c.sites.Blocks) - 1; 4*c.size(block)*blocks <= wholeBytes {
			room = blocks
		}
		at = min(len(c.recent), room-1)
		c.recent = append(c.recent[:at], cachedBlock{block, sync.OnceValues(func() ([]float32, error) { return c.read(block) })})
	}
	entry := c.recent[at]
	copy(c.recent[1:], c.recent[:at])
	c.recent[0] = entry
	c.mutex.Unlock()
	return entry.load()
}

func (c *blockCache) size(block int) int {
	return (c.sites.Blocks[block+1] - c.sites.Blocks[block]) * c.q * kernel.Padded(c.draws)
}

func (c *blockCache) read(block int) ([]float32, error) {
	rows, width := make([]float32, c.size(block)), kernel.Padded(c.draws)
	for first := 0; first < c.draws; first += kernel.Batch {
		var batch [][]float32 // as many draws as fill a cache line of each row
		for draw := first; draw < min(first+kernel.Batch, c.draws); draw++ {
			values, err := readBlock(c.fields, draw, block, len(rows)/width)
			if err != nil {
				return nil, err
			}
			batch = append(batch, values)
		}
		for i := range batch[0] {
			row := rows[i*width+first:][:len(batch)]
			for d, values := range batch {
				row[d] = values[i]
			}
		}
	}
	return rows, nil
}

func readBlock(fields Fields, draw, block, size int) ([]float32, error) {
	values, err := fields.Block(draw, block)
	if err == nil && len(values) != size {
		err = fmt.Errorf("block %d of stored draw %d has %d values in place of %d", block, draw, len(values), size)
	}
	return values, err
}
