package covariates

import "image"

// tileSide is the side of the ground that is read and cached at a time, in the finest nodes.
const tileSide = 64

// nodeSides gives the side of each level's nodes, in the finest nodes.
var nodeSides = [...]int{1, 4, 8}

// cachedTiles gives how many tiles a generation of each level's cache holds. Coarse tiles are small and are
// needed from further away, so more are kept. In all, the caches take at most 5 MB for each band.
var cachedTiles = [len(nodeSides)]int{48, 256, 1024}

// A pyramid pools a raster's cells into nodes of several sizes, a tile at a time as they are needed.
type pyramid struct {
	planeSource
	cellsPerNode image.Point // at the finest level
	caches       [len(nodeSides)]cache
	counts, sums []float64 // of the tile being built
}

// A nodeTile holds one level's nodes for a square of ground, as bands × rows × columns.
type nodeTile struct {
	window image.Rectangle // in that level's nodes
	nodes  []node
}

// A node is the number of cells with a value in a block, and their mean.
type node struct{ count, mean float32 }

func newPyramid(source planeSource, cellsPerNode image.Point) *pyramid {
	p := &pyramid{planeSource: source, cellsPerNode: cellsPerNode}
	for level := range p.caches {
		p.caches[level].limit = cachedTiles[level]
	}
	return p
}

// nodeSize returns the columns and rows of cells in a node.
func (p *pyramid) nodeSize(level int) image.Point { return p.cellsPerNode.Mul(nodeSides[level]) }

// tilesIn returns the tiles of the raster that meet a window of a level's nodes.
func (p *pyramid) tilesIn(level int, w image.Rectangle) ([]*nodeTile, error) {
	side, size := tileSide/nodeSides[level], p.nodeSize(level)
	w = w.Intersect(image.Rect(0, 0, (p.Width+size.X-1)/size.X, (p.Height+size.Y-1)/size.Y))
	var tiles []*nodeTile
	for row := w.Min.Y / side; row*side < w.Max.Y; row++ {
		for column := w.Min.X / side; column*side < w.Max.X; column++ {
			key := image.Pt(column, row)
			t := p.caches[level].get(key)
			if t == nil {
				if err := p.build(key); err != nil {
					return nil, err
				}
				t = p.caches[level].get(key)
			}
			tiles = append(tiles, t)
		}
	}
	return tiles, nil
}

// build reads the ground of a tile, and caches it at every level.
func (p *pyramid) build(key image.Point) error {
	const piece = 512 // cells along a side of one read, which bounds the memory where a node has very many
	size := p.cellsPerNode.Mul(tileSide)
	corner := image.Pt(key.X*size.X, key.Y*size.Y)
	ground := image.Rectangle{corner, corner.Add(size)}.Intersect(image.Rect(0, 0, p.Width, p.Height))
	p.counts, p.sums = zeroed(p.counts, p.Bands*tileSide*tileSide), zeroed(p.sums, p.Bands*tileSide*tileSide)
	for y := ground.Min.Y; y < ground.Max.Y; y += piece {
		for x := ground.Min.X; x < ground.Max.X; x += piece {
			w := image.Rect(x, y, x+piece, y+piece).Intersect(ground)
			values, err := p.Read(w)
			if err != nil {
				return err
			}
			p.add(values, w.Sub(corner))
		}
	}
	side := tileSide
	for level, nodeSide := range nodeSides {
		if pooled := tileSide / nodeSide; pooled < side {
			p.counts, p.sums, side = pool(p.counts, side, side/pooled), pool(p.sums, side, side/pooled), pooled
		}
		t := &nodeTile{image.Rect(0, 0, side, side).Add(key.Mul(side)), make([]node, len(p.counts))}
		for i, count := range p.counts {
			if count > 0 {
				t.nodes[i] = node{float32(count), float32(p.sums[i] / count)}
			}
		}
		p.caches[level].put(key, t)
	}
	return nil
}

// add adds a window of cells, counted from the tile's corner, to the finest nodes.
func (p *pyramid) add(values []float32, w image.Rectangle) {
	columns := make([]int, w.Dx())
	for i := range columns {
		columns[i] = (w.Min.X + i) / p.cellsPerNode.X
	}
	for band := range p.Bands {
		for y := w.Min.Y; y < w.Max.Y; y++ {
			start := (band*tileSide + y/p.cellsPerNode.Y) * tileSide
			counts, sums := p.counts[start:], p.sums[start:]
			for i, v := range values[:len(columns)] {
				if v == v {
					counts[columns[i]]++
					sums[columns[i]] += float64(v)
				}
			}
			values = values[len(columns):]
		}
	}
}

// pool sums blocks of factor × factor values in rows of the given width. The result takes the start of their memory.
func pool(values []float64, width, factor int) []float64 {
	pooled := values[:0]
	for top := 0; top < len(values); top += factor * width {
		for corner := top; corner < top+width; corner += factor {
			sum := 0.0
			for row := range factor {
				for _, v := range values[corner+row*width:][:factor] {
					sum += v
				}
			}
			pooled = append(pooled, sum)
		}
	}
	return pooled
}

// copyMoments writes count, count × mean and, if there is a third plane, count × mean² of the tile's nodes
// into planes that cover a window.
func (t *nodeTile) copyMoments(band int, w image.Rectangle, planes [][]float64) {
	shared, side := t.window.Intersect(w), t.window.Dx()
	for y := shared.Min.Y; y < shared.Max.Y; y++ {
		nodes := t.nodes[(band*side+y-t.window.Min.Y)*side+shared.Min.X-t.window.Min.X:][:shared.Dx()]
		start := (y-w.Min.Y)*w.Dx() + shared.Min.X - w.Min.X
		counts, sums := planes[0][start:][:len(nodes)], planes[1][start:][:len(nodes)]
		for i, n := range nodes {
			counts[i], sums[i] = float64(n.count), float64(n.count)*float64(n.mean)
		}
		if len(planes) > 2 {
			squares := planes[2][start:][:len(nodes)]
			for i, n := range nodes {
				squares[i] = sums[i] * float64(n.mean)
			}
		}
	}
}

// A cache keeps the tiles that were used lately, in two generations: when the recent one is full it becomes
// the older one, and what was not used meanwhile is dropped.
type cache struct {
	limit         int
	recent, older map[image.Point]*nodeTile
}

func (c *cache) get(key image.Point) *nodeTile {
	t := c.recent[key]
	if t == nil {
		t = c.older[key]
		if t != nil {
			c.put(key, t)
		}
	}
	return t
}

func (c *cache) put(key image.Point, t *nodeTile) {
	if c.recent == nil || len(c.recent) >= c.limit {
		c.recent, c.older = map[image.Point]*nodeTile{}, c.recent
	}
	c.recent[key] = t
}
