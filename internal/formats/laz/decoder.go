package laz

import (
	"errors"
	"fmt"
	"io"
)

// A scheme decodes the points of a chunk after the first: pointwise, or layered.
type scheme interface {
	// start begins a chunk whose first record has been read.
	start(source io.ReaderAt, c Chunk, first []byte) error
	// decode fills records with the next points.
	decode(records []byte)
	// streams returns those that the chunk is being decoded from.
	streams() []*stream
}

// runBytes is how many bytes of records are decoded at a time: few enough to stay in the processor's cache.
const runBytes = 1 << 17

// A Decoder decodes chunks, one after another. It belongs to one goroutine at a time.
type Decoder struct {
	layout         *Layout
	scheme         scheme
	first, records []byte
}

// NewDecoder returns a decoder for the given spans of the records. It skips what else the format lets it skip,
// and the bytes outside the spans may then hold anything.
func NewDecoder(layout *Layout, wanted ...Span) *Decoder {
	d := &Decoder{layout: layout, first: make([]byte, layout.recordSize)}
	d.records = make([]byte, runBytes/layout.recordSize*layout.recordSize)
	if layout.compressor == compressorLayered {
		d.scheme = newLayered(layout, wanted)
	} else {
		d.scheme = newPointwise(layout)
	}
	return d
}

// Decode hands visit the records of a chunk, a few thousand at a time. They are overwritten afterwards.
// Damage may show only at the chunk's end, so what visit has seen holds only if Decode returns no error.
func (d *Decoder) Decode(source io.ReaderAt, c Chunk, visit func(records []byte) error) error {
	size := len(d.first)
	if c.Size < d.layout.leastChunk() {
		return d.damaged(source, c, errEndsEarly)
	}
	if err := readAt(source, d.first, c.Offset); err != nil {
		return err
	}
	if err := d.scheme.start(source, c, d.first); err != nil {
		return d.damaged(source, c, err)
	}
	filled := copy(d.records, d.first)
	for left := c.Points; left > 0; filled = 0 {
		n := min(left, int64(len(d.records)/size))
		records := d.records[:int(n)*size]
		d.scheme.decode(records[filled:])
		left -= n
		for _, s := range d.scheme.streams() {
			if left == 0 {
				s.finish()
			}
			if err := s.check(); err != nil {
				return d.damaged(source, c, err)
			}
		}
		if err := visit(records); err != nil {
			return err
		}
	}
	return nil
}

// damaged describes a chunk that cannot be decoded. A wrong count in the header may look the same as damage.
func (d *Decoder) damaged(source io.ReaderAt, c Chunk, cause error) error {
	if c.fileCount > 0 && (errors.Is(cause, errEndsEarly) || errors.Is(cause, errLeftOver)) {
		return fmt.Errorf("it is damaged, cut off or miscounted: its header counts %d points, and its data hold %s",
			c.fileCount, d.layout.estimate(source, c, c.fileCount-c.Points))
	}
	return fmt.Errorf("the chunk of points at byte %d is damaged: %w", c.Offset, cause)
}
