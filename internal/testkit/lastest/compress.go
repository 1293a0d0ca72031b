package lastest

import (
	"bytes"
	"math"
	"slices"
)

// Compression says how a LAZ file is written.
type Compression struct {
	Version   uint16 // of the items: 1 or 2 for point formats 0 to 5, and 3 or 4 for the others
	ChunkSize int    // in points; zero gives a file of formats 0 to 5 no chunks
	Variable  bool   // the chunks have from one to ChunkSize points, and the table says how many
	Streamed  bool   // the place of the table is at the end of the file
	Octree    bool   // the file is COPC, with a root node and sixteen below it
}

func (c *Compression) variable() bool { return c.Variable || c.Octree }

// split cuts the points into chunks.
func (c *Compression) split(points [][]byte) (chunks [][][]byte) {
	for len(points) > 0 {
		n := len(points)
		if c.Variable {
			n = min(n, 1+len(chunks)*(c.ChunkSize/2+1)%c.ChunkSize)
		} else if c.ChunkSize > 0 {
			n = min(n, c.ChunkSize)
		}
		chunks, points = append(chunks, points[:n]), points[n:]
	}
	return chunks
}

// An item is a stretch of the records, as the record that describes the compression lists it.
type item struct{ Kind, Size, Version uint16 }

func (f File) items() (items []item) {
	add := func(kind, size uint16, formats ...byte) {
		if slices.Contains(formats, f.Format) && size > 0 {
			items = append(items, item{kind, size, f.Compression.Version})
		}
	}
	add(6, 20, 0, 1, 2, 3, 4, 5)
	add(7, 8, 1, 3, 4, 5)
	add(8, 6, 2, 3, 5)
	if add(9, 29, 4, 5); f.Format == 4 || f.Format == 5 {
		items[len(items)-1].Version = 1 // the only one
	}
	add(0, uint16(f.ExtraBytes), 0, 1, 2, 3, 4, 5)
	add(10, 30, 6, 7, 8, 9, 10)
	add(11, 6, 7)
	add(12, 8, 8, 10)
	add(13, 29, 9, 10)
	add(14, uint16(f.ExtraBytes), 6, 7, 8, 9, 10)
	return items
}

func (f File) chunked() bool { return f.Compression.ChunkSize > 0 || f.Compression.Octree }

func (f File) compressionRecord() Record {
	compressor, chunkSize := uint16(1+bit(f.chunked())+bit(f.Format >= 6)), uint32(f.Compression.ChunkSize)
	if f.Compression.variable() {
		chunkSize = math.MaxUint32
	}
	items := f.items()
	content := Encode(compressor, [10]byte{}, chunkSize, int64(-1), int64(-1), uint16(len(items)), items)
	return Record{"laszip encoded", 22204, content}
}

// compress returns the point data of a file in which they start at an offset, and where each chunk starts and
// the last ends.
func (f File) compress(chunks [][][]byte, offset int) (data []byte, starts []int) {
	encode := f.pointwiseChunk
	if f.Format >= 6 {
		encode = f.layeredChunk
	}
	if !f.chunked() {
		return encode(chunks[0]), nil
	}
	data, table := make([]byte, 8), newCoder()
	lastPoints, lastBytes := 0, 0
	for _, points := range chunks {
		chunk := encode(points)
		starts, data = append(starts, offset+len(data)), append(data, chunk...)
		if f.Compression.variable() {
			table.residual("table", 0, 32, int32(len(points)-lastPoints))
		}
		table.residual("table", 1, 32, int32(len(chunk)-lastBytes))
		lastPoints, lastBytes = len(points), len(chunk)
	}
	starts = append(starts, offset+len(data))
	le.PutUint64(data, uint64(offset+len(data)))
	return slices.Concat(data, Encode(uint32(0), uint32(len(chunks))), table.finish()), starts
}

func (f File) pointwiseChunk(points [][]byte) []byte {
	c, items := newCoder(), f.items()
	encoders := make([]itemEncoder, len(items))
	for i, it := range items {
		encoders[i] = newItemEncoder(it)
	}
	for p := 1; p < len(points); p++ {
		at := 0
		for i, it := range items {
			c.scope = i
			encoders[i](c, points[p-1][at:][:it.Size], points[p][at:][:it.Size])
			at += int(it.Size)
		}
	}
	return slices.Concat(points[0], c.finish())
}

func (f File) layeredChunk(points [][]byte) []byte {
	layers, channels := encodeCore(points, f.Compression.Version)
	at := 30
	add := func(size int, kind uint16) {
		layers = append(layers, encodeLayer(points, channels, at, item{kind, uint16(size), f.Compression.Version}))
		at += size
	}
	for _, it := range f.items()[1:] {
		switch it.Kind {
		case 12:
			add(6, 11)
			add(2, 12)
		case 14:
			for range it.Size {
				add(1, 14)
			}
		default:
			add(int(it.Size), it.Kind)
		}
	}
	out := Encode(points[0], uint32(len(points)))
	for _, layer := range layers {
		out = le.AppendUint32(out, uint32(len(layer)))
	}
	return append(out, bytes.Join(layers, nil)...)
}

// encodeLayer encodes a stretch of the records from an offset on, given the channel that is passed to it for
// each point. It returns nothing for a stretch that never changes.
func encodeLayer(points [][]byte, channels []int, at int, it item) []byte {
	c, varies := newCoder(), false
	c.scope = channels[0]
	first := points[0][at:][:it.Size]
	last, encoders := map[int][]byte{c.scope: first}, map[int]itemEncoder{c.scope: newItemEncoder(it)}
	for p := 1; p < len(points); p++ {
		value, reference := points[p][at:][:it.Size], c.scope
		if c.scope = channels[p]; encoders[c.scope] == nil {
			last[c.scope], encoders[c.scope], reference = last[reference], newItemEncoder(it), c.scope
		} else if it.Version >= 4 {
			reference = c.scope
		}
		encoders[c.scope](c, last[reference], value)
		last[reference], varies = value, varies || !bytes.Equal(value, first)
	}
	if !varies {
		return nil
	}
	return c.finish()
}

// octree returns the point data of a COPC file, the content of its first record, and its hierarchy. The root has
// every sixteenth point. The others lie two levels below it, and are listed on a page of their own.
func (f File) octree(points [][]byte, h header) (data, info []byte, hierarchy Record) {
	west, south := h.Bounds[0][1], h.Bounds[1][1]
	side := max(h.Bounds[0][0]-west, h.Bounds[1][0]-south) + step
	nodes := make([][][]byte, 17)
	for i, r := range points {
		column, row := int(4*(f.coordinate(r, 0)-west)/side), int(4*(f.coordinate(r, 1)-south)/side)
		node := (1 + 4*row + column) * bit(i%16 != 0)
		nodes[node] = append(nodes[node], r)
	}
	chunks := slices.DeleteFunc(slices.Clone(nodes), func(n [][]byte) bool { return n == nil })
	data, starts := f.compress(chunks, int(h.PointsAt))
	var entries []byte
	for i, node := range nodes {
		if node != nil {
			key := [4]int32{2, int32(i-1) % 4, int32(i-1) / 4}
			if i == 0 {
				key = [4]int32{}
			}
			entries = append(entries, Encode(key, int64(starts[0]), int32(starts[1]-starts[0]), int32(len(node)))...)
			starts = starts[1:]
		}
	}
	rootPage := int64(h.PointsAt) + int64(len(data)) + 60
	link := Encode([4]int32{1}, rootPage+64, int32(len(entries)-32), int32(-1))
	info = Encode([]float64{west + side/2, south + side/2, 0, side / 2, 1}, rootPage, int64(64), [104]byte{})
	return data, info, Record{"copc", 1000, slices.Concat(entries[:32], link, entries[32:])}
}
