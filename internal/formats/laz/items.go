package laz

// An item decodes one part of the records, such as the colour, from that part of the point before.
type item interface {
	// reset forgets all statistics, and takes the part's value in the first point.
	reset(first []byte)
	// decode turns the previous point's value into the next one's.
	decode(s *stream, value []byte)
}

// color is red, green and blue, of two bytes each. The low and the high bytes are coded apart. Green is
// predicted to change as red did, and blue by the mean of both changes.
type color struct {
	changes model    // a bit for each byte, and one that is set unless the point is grey
	errors  [6]model // by byte
}

func (c *color) reset([]byte) {
	c.changes.reset()
	resetAll(c.errors[:])
}

func (c *color) decode(s *stream, value []byte) {
	const colored = 1 << 6
	rgb := (*[6]byte)(value)
	changed := s.symbol(&c.changes, 128)
	lastRed := [2]byte(rgb[:2])
	for red := range 2 {
		if changed>>red&1 != 0 {
			rgb[red] += s.byte(&c.errors[red])
		}
	}
	if changed&colored == 0 {
		rgb[2], rgb[3], rgb[4], rgb[5] = rgb[0], rgb[1], rgb[0], rgb[1]
		return
	}
	for red := range 2 {
		green, blue := red+2, red+4
		shift, lastGreen := int(rgb[red])-int(lastRed[red]), int(rgb[green])
		if changed>>green&1 != 0 {
			rgb[green] = clampByte(lastGreen+shift) + s.byte(&c.errors[green])
		}
		if changed>>blue&1 != 0 {
			shift = (shift + int(rgb[green]) - lastGreen) / 2
			rgb[blue] = clampByte(int(rgb[blue])+shift) + s.byte(&c.errors[blue])
		}
	}
}

func clampByte(v int) byte { return byte(min(max(v, 0), 255)) }

// infrared is the near-infrared band, whose two bytes are each predicted to stay the same.
type infrared struct {
	changes model
	errors  [2]model
}

func (n *infrared) reset([]byte) {
	n.changes.reset()
	resetAll(n.errors[:])
}

func (n *infrared) decode(s *stream, value []byte) {
	changed := s.symbol(&n.changes, 4)
	for i := range n.errors {
		if changed>>i&1 != 0 {
			value[i] += s.byte(&n.errors[i])
		}
	}
}

// extraBytes is the bytes that a writer has added to the records, each predicted to stay the same.
type extraBytes struct{ errors []model }

func (b *extraBytes) reset(first []byte) {
	if b.errors == nil {
		b.errors = make([]model, len(first))
	}
	resetAll(b.errors)
}

func (b *extraBytes) decode(s *stream, value []byte) {
	for i := range value {
		value[i] += s.byte(&b.errors[i])
	}
}

// wavePacket says where a pulse's full waveform is stored, and how it lies in space.
type wavePacket struct {
	descriptor             model
	moves                  [4]model // for how the packet's offset changes, by how it did last
	lastMove               uint32
	lastGap                int32
	gap, size, place, line residuals
}

func (w *wavePacket) reset([]byte) {
	w.descriptor.reset()
	resetAll(w.moves[:])
	w.lastMove, w.lastGap = 0, 0
	w.gap.reset(1)
	w.size.reset(1)
	w.place.reset(1)
	w.line.reset(3)
}

func (w *wavePacket) decode(s *stream, value []byte) {
	const adjoining, nearby, anywhere = 1, 2, 3
	offset, size, place, line := value[1:], value[9:], value[13:], value[17:]
	value[0] = s.byte(&w.descriptor)
	switch w.lastMove = s.symbol(&w.moves[w.lastMove], 4); w.lastMove {
	case adjoining:
		le.PutUint64(offset, le.Uint64(offset)+uint64(le.Uint32(size)))
	case nearby:
		w.lastGap = s.corrected(&w.gap, 32, 0, w.lastGap)
		le.PutUint64(offset, le.Uint64(offset)+uint64(int64(w.lastGap)))
	case anywhere:
		le.PutUint64(offset, s.uniform64())
	}
	decode32(s, &w.size, 0, size)
	decode32(s, &w.place, 0, place)
	for axis := range uint32(3) {
		decode32(s, &w.line, axis, line[4*axis:])
	}
}

// decode32 updates a field of 32 bits that is predicted to stay the same.
func decode32(s *stream, r *residuals, context uint32, field []byte) {
	le.PutUint32(field, uint32(s.corrected(r, 32, context, int32(le.Uint32(field)))))
}
