package laz

import "io"

// pointwise decodes the chunks of point formats 0 to 5, in which all items share one stream.
type pointwise struct {
	parts  []part
	items  []item // for each part
	stream stream
	last   []byte
}

func newPointwise(layout *Layout) *pointwise {
	d := &pointwise{parts: layout.parts}
	for _, p := range d.parts {
		d.items = append(d.items, p.newItem())
	}
	return d
}

func (d *pointwise) start(source io.ReaderAt, c Chunk, first []byte) error {
	d.last = append(d.last[:0], first...)
	for i, p := range d.parts {
		d.items[i].reset(p.of(first))
	}
	d.stream.open(source, c.Offset+int64(len(first)), c.Size-int64(len(first)))
	return nil
}

func (d *pointwise) streams() []*stream { return []*stream{&d.stream} }

func (d *pointwise) decode(records []byte) {
	for at := 0; at < len(records); at += len(d.last) {
		for i, item := range d.items {
			item.decode(&d.stream, d.parts[i].of(d.last))
		}
		copy(records[at:], d.last)
	}
}
