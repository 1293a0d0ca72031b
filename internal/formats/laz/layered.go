package laz

import (
	"fmt"
	"io"
)

// layered decodes the chunks of point formats 6 to 10. After its first record, such a chunk holds the number of
// its points, the size of each layer, and the layers. A layer of size zero is a field that stays the same.
type layered struct {
	recordSize int
	point      layeredPoint
	wanted     [pointLayers]bool
	layers     []layer // those after the point's own
	first      []byte

	// alwaysChannel says that the later layers are told each point's scanner channel, as in version 4.
	// Version 3 tells it only where it changes, and else says channel 0.
	alwaysChannel bool
	channels      []uint8 // as told, for each point of a run

	sizes []byte
	open  []*stream
}

// A layer decodes a part of the records after the core, with an item and a last value for each scanner channel.
type layer struct {
	part
	wanted, active bool
	stream         stream
	items          [4]item
	last           [4][]byte // empty for a channel that the chunk has not used yet
	current        uint8
}

func newLayered(layout *Layout, wanted []Span) *layered {
	d := &layered{recordSize: layout.recordSize, alwaysChannel: layout.parts[0].version >= 4}
	for i, span := range layerSpans {
		d.wanted[i] = i == layerXY || span.meetsAny(wanted)
	}
	for _, p := range layout.parts[1:] {
		d.layers = append(d.layers, layer{part: p, wanted: p.meetsAny(wanted)})
	}
	d.sizes = make([]byte, 4+4*layout.layerCount())
	return d
}

func (d *layered) start(source io.ReaderAt, c Chunk, first []byte) error {
	at, end := c.Offset+int64(len(first)), c.Offset+c.Size
	if err := readAt(source, d.sizes, at); err != nil {
		return err
	}
	if points := int64(le.Uint32(d.sizes)); points != c.Points {
		return fmt.Errorf("it counts %d points, where it should have %d", points, c.Points)
	}
	at += int64(len(d.sizes))
	total := int64(0)
	for sizes := d.sizes[4:]; len(sizes) > 0; sizes = sizes[4:] {
		total += int64(le.Uint32(sizes))
	}
	if total != end-at {
		return fmt.Errorf("its layers claim %d bytes, and it has %d for them", total, end-at)
	}

	d.first, d.open = first, d.open[:0]
	begin := func(s *stream, index int, wanted bool) (active bool) {
		size := int64(le.Uint32(d.sizes[4+4*index:]))
		active = wanted && (size > 0 || index == layerXY && c.Points > 1)
		if active {
			s.open(source, at, size)
			d.open = append(d.open, s)
		}
		at += size
		return active
	}
	for i := range pointLayers {
		d.point.active[i] = begin(&d.point.streams[i], i, d.wanted[i])
	}
	d.point.reset((*[pointBytes]byte)(first))
	for i := range d.layers {
		l := &d.layers[i]
		l.active = begin(&l.stream, pointLayers+i, l.wanted)
		if l.active {
			for channel := range l.last {
				l.last[channel] = l.last[channel][:0]
			}
			l.enter(uint8(d.point.current), l.of(first))
		}
	}
	return nil
}

func (d *layered) streams() []*stream { return d.open }

func (d *layered) decode(records []byte) {
	d.channels = d.channels[:0]
	for at := 0; at < len(records); at += d.recordSize {
		record := records[at : at+d.recordSize]
		var told uint8
		if switched := d.point.decode((*[pointBytes]byte)(record)); switched || d.alwaysChannel {
			told = uint8(d.point.current)
		}
		d.channels = append(d.channels, told)
		if len(record) > pointBytes {
			copy(record[pointBytes:], d.first[pointBytes:])
		}
	}
	for i := range d.layers {
		if l := &d.layers[i]; l.active {
			l.decode(records, d.recordSize, d.channels)
		}
	}
}

// enter makes a channel the current one. If the chunk has not used it yet, it starts from the given value,
// and enter reports true.
func (l *layer) enter(channel uint8, from []byte) (started bool) {
	l.current = channel
	if len(l.last[channel]) > 0 {
		return false
	}
	if l.items[channel] == nil {
		l.items[channel] = l.newItem()
	}
	l.last[channel] = append(l.last[channel], from...)
	l.items[channel].reset(from)
	return true
}

// decode fills in the layer's part of a run of records.
func (l *layer) decode(records []byte, recordSize int, channels []uint8) {
	for i, channel := range channels {
		value := l.last[l.current]
		// On returning to a channel, version 3 takes that channel's statistics, but for one more point predicts
		// from the value of the channel that it has left, and overwrites it.
		if channel != l.current && (l.enter(channel, value) || l.version >= 4) {
			value = l.last[channel]
		}
		l.items[channel].decode(&l.stream, value)
		if at := i*recordSize + l.Offset; len(value) == 1 {
			records[at] = value[0]
		} else {
			copy(records[at:], value)
		}
	}
}
