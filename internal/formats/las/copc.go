package las

import (
	"io"
	"math"
	"slices"
)

// A COPC file is a LAZ file whose chunks are the nodes of an octree. One record gives the root's cube. The
// hierarchy, in pages that refer to one another, gives each node's level and place, and the offset of its chunk.
const (
	octreeRecordSize = 160
	entrySize        = 32
	deepestLevel     = 31
)

// Nodes returns the square in x and y of each chunk of a COPC file, by the chunk's offset, as xmin, ymin, xmax,
// ymax. It returns nil for other files, and for one whose octree does not describe its chunks, which can still
// be read whole as plain LAZ.
func (f *File) Nodes(source io.ReaderAt, chunks []Chunk) map[int64][4]float64 {
	if len(f.octree) < octreeRecordSize || !f.Compressed() {
		return nil
	}
	half := float64At(f.octree, 24)
	west, south := float64At(f.octree, 0)-half, float64At(f.octree, 8)-half
	// Writers place a point before they round it, so it may lie a step outside its node.
	margin := 2 * max(math.Abs(f.Scale[0]), math.Abs(f.Scale[1]))
	square := func(level, column, row int32) [4]float64 {
		side := math.Ldexp(2*half, -int(level))
		x, y := west+side*float64(column), south+side*float64(row)
		return [4]float64{x - margin, y - margin, x + side + margin, y + side + margin}
	}

	type page struct{ offset, size uint64 }
	nodes, pages := map[int64][4]float64{}, []page{{le.Uint64(f.octree[40:]), le.Uint64(f.octree[48:])}}
	room := uint64(f.size) // for all pages together, which ends a loop among them
	for len(pages) > 0 {
		p := pages[0]
		pages = pages[1:]
		if p.offset > uint64(f.size) || p.size > room || p.size%entrySize != 0 {
			return nil
		}
		room -= p.size
		content := make([]byte, p.size)
		if readAt(source, content, int64(p.offset)) != nil {
			return nil
		}
		for entry := range slices.Chunk(content, entrySize) {
			field := func(at int) int32 { return int32(le.Uint32(entry[at:])) }
			switch level, offset, points := field(0), le.Uint64(entry[16:]), field(28); {
			case level < 0 || level > deepestLevel:
				return nil
			case points == -1:
				pages = append(pages, page{offset, uint64(field(24))})
			case points > 0:
				nodes[int64(offset)] = square(level, field(4), field(8))
			}
		}
	}
	return f.verified(source, chunks, nodes)
}

// verified returns the nodes if each holds the first point of its chunk, which is stored uncompressed. A wrong
// square would silently leave the chunk out of an extent that it belongs to. A point outside the whole file says
// nothing against its node.
func (f *File) verified(source io.ReaderAt, chunks []Chunk, nodes map[int64][4]float64) map[int64][4]float64 {
	holds := func(b [4]float64, p [3]float64) bool {
		return p[0] >= b[0] && p[0] <= b[2] && p[1] >= b[1] && p[1] <= b[3]
	}
	for _, c := range chunks {
		first, err := f.placeAt(source, c.Offset)
		if node, listed := nodes[c.Offset]; !listed || err != nil || holds(f.Bounds, first) && !holds(node, first) {
			return nil
		}
	}
	return nodes
}
