package lastest

import (
	"slices"
	"strconv"
)

// A median is LAZ's approximate median of the latest steps.
type median struct {
	values      [5]int32
	dropsLowest bool
}

// residual returns the error of predicting a step by the median, and takes the step in.
func (m *median) residual(step int32) int32 {
	middle := m.values[2]
	m.values[4*bit(!m.dropsLowest)] = step
	slices.Sort(m.values[:])
	m.dropsLowest = step > middle || step == middle && !m.dropsLowest
	return step - middle
}

// A position encodes x, y and z, from version 2 of the items on.
type position struct {
	x, y [16]median
	z    [8]int32
}

// encode codes x and y with one coder and z with another, for return r of n.
func (p *position) encode(xy, z *coder, last, value []byte, kind, r, n int) {
	single, level := bit(n == 1), min(max(n-r, r-n), 7)
	kx := xy.residual("x", single, 32, p.x[kind].residual(change32(last, value, 0)))
	ky := xy.residual("y", single+min(kx/2*2, 20), 32, p.y[kind].residual(change32(last, value, 4)))
	height := int32(le.Uint32(value[8:]))
	z.residual("z", single+min((kx+ky)/4*2, 18), 32, height-p.z[level])
	p.z[level] = height
}

// kindIn looks up return r of n in a table of hexadecimal digits with so many to a row.
func kindIn(table string, side, r, n int) int {
	kind, _ := strconv.ParseUint(table[n*side+r:][:1], 16, 8)
	return int(kind)
}

// The kinds of return that the format fixes.
const (
	legacyKinds  = "fedcba98e0136aa9d1247bbac3458ccbb6789ddcaabcdeed9abcdefe89abcdef"
	layeredKinds = "0123453445555555101333333333333321244444444333333345444444444444" +
		"4344544444444444534445444444444433444454444444444344444544444444" +
		"4344444454444444534444444544444453444444445444445334444444455444" +
		"5334444444455544533444444444555453344444444445555334444444444455"
)

// mask returns a bit for each condition, the first being the highest.
func mask(conditions ...bool) (bits int) {
	for _, c := range conditions {
		bits = bits<<1 | bit(c)
	}
	return bits
}

// changedByte encodes a byte that has changed, with a model for its last value.
func changedByte(c *coder, last, value []byte, at int) {
	if value[at] != last[at] {
		c.symbol("byte", at<<8|int(last[at]), 256, int(value[at]))
	}
}

// legacyCore encodes the first 20 bytes of point formats 0 to 5, in version 2.
type legacyCore struct {
	position
	intensity [16]uint16
}

func (p *legacyCore) encode(c *coder, last, value []byte) {
	r, n := int(value[14]&7), int(value[14]>>3&7)
	kind, intensity, source := kindIn(legacyKinds, 8, r, n), le.Uint16(value[12:]), change16(last, value, 18)
	differs := func(at int) bool { return value[at] != last[at] }
	changed := mask(differs(14), intensity != p.intensity[kind], differs(15), differs(16), differs(17), source != 0)
	c.symbol("changed", 0, 64, changed)
	changedByte(c, last, value, 14)
	if intensity != p.intensity[kind] {
		c.residual("intensity", min(kind, 3), 16, int32(intensity-p.intensity[kind]))
		p.intensity[kind] = intensity
	}
	changedByte(c, last, value, 15)
	if differs(16) {
		c.symbol("angle", int(value[14]>>6&1), 256, int(value[16]-last[16]))
	}
	changedByte(c, last, value, 17)
	if source != 0 {
		c.residual("source", 0, 16, source)
	}
	p.position.encode(c, c, last, value, kind, r, n)
}

// firstCore encodes the same bytes in version 1.
type firstCore struct {
	steps  [2][3]int32
	points int
}

func (p *firstCore) encode(c *coder, last, value []byte) {
	residual := func(axis int) int32 {
		sorted, step := slices.Sorted(slices.Values(p.steps[axis][:])), change32(last, value, 4*axis)
		p.steps[axis][p.points%3] = step
		return step - sorted[1]
	}
	kx := c.residual("x", 0, 32, residual(0))
	k := (kx + c.residual("y", min(kx, 19), 32, residual(1))) / 2
	c.residual("z", min(k, 19), 32, change32(last, value, 8))
	p.points++

	intensity, source := change16(last, value, 12), change16(last, value, 18)
	differs := func(at int) bool { return value[at] != last[at] }
	c.symbol("changed", 0, 64, mask(intensity != 0, differs(14), differs(15), differs(16), differs(17), source != 0))
	if intensity != 0 {
		c.residual("intensity", 0, 16, intensity)
	}
	changedByte(c, last, value, 14)
	changedByte(c, last, value, 15)
	if differs(16) {
		c.residual("angle", bit(k < 3), 8, int32(value[16]-last[16]))
	}
	changedByte(c, last, value, 17)
	if source != 0 {
		c.residual("source", 0, 16, source)
	}
}

// A beam is what is remembered of a scanner channel in point formats 6 to 10.
type beam struct {
	position
	last        []byte
	timeChanged bool
	intensity   [8]uint16
	clock       clock
}

func newBeam(from []byte) *beam {
	b := &beam{last: from, clock: clock{started: true, times: [4]int64{int64(le.Uint64(from[22:]))}}}
	for i := range 8 {
		b.z[i], b.intensity[i] = int32(le.Uint32(from[8:])), le.Uint16(from[12:])
	}
	return b
}

func returnsOf(record []byte) (r, n int) { return int(record[14] & 15), int(record[14] >> 4) }
func channelOf(record []byte) int        { return int(record[15] >> 4 & 3) }
func flagsOf(record []byte) int          { return int(record[15]>>6<<4 | record[15]&15) }

// encodeCore returns the nine layers of the first 30 bytes of point formats 6 to 10, and for each point the channel
// that is passed on to the later items. A layer whose field never changes is empty.
func encodeCore(points [][]byte, version uint16) (layers [][]byte, channels []int) {
	var coders [9]*coder
	for i := range coders {
		coders[i] = newCoder()
	}
	current := channelOf(points[0])
	beams, varies := map[int]*beam{current: newBeam(points[0])}, changedLayers(points[0], points[0])
	channels = []int{current}
	for _, p := range points[1:] {
		before, next := beams[current], channelOf(p)
		if beams[next] == nil {
			beams[next] = newBeam(before.last)
		}
		r, n := returnsOf(before.last)
		coders[0].scope = current
		changed := bit(next != current)<<6 | beams[next].changes(p)
		coders[0].symbol("changed", mask(before.timeChanged, r >= n, r == 1), 128, changed)
		if next != current {
			coders[0].symbol("channel", 0, 3, (next-current+3)%4)
		}
		channels, current = append(channels, next*bit(next != current || version >= 4)), next
		for _, c := range coders {
			c.scope = current
		}
		beams[current].encode(coders, p)
		varies |= changedLayers(points[0], p)
	}
	for i, c := range coders {
		layers = append(layers, c.finish())
		if varies>>(8-i)&1 == 0 {
			layers[i] = nil
		}
	}
	return layers, channels
}

// changedLayers returns a bit for each layer whose field differs in two points. That of the first is always set.
func changedLayers(a, b []byte) int {
	differs := func(from, to int) bool { return !slices.Equal(a[from:to], b[from:to]) }
	return mask(true, differs(8, 12), differs(16, 17), flagsOf(a) != flagsOf(b), differs(12, 14), differs(18, 20),
		differs(17, 18), differs(20, 22), differs(22, 30))
}

// changes returns the symbol with which a point opens, but for the bit of the channel.
func (b *beam) changes(p []byte) int {
	r, n := returnsOf(p)
	lastR, lastN := returnsOf(b.last)
	move, near := map[int]int{0: 0, 1: 1, 15: 2}[(r-lastR+16)%16]
	if !near {
		move = 3
	}
	newTime := le.Uint64(p[22:]) != le.Uint64(b.last[22:])
	return mask(change16(b.last, p, 20) != 0, newTime, change16(b.last, p, 18) != 0, n != lastN)<<2 | move
}

func (b *beam) encode(coders [9]*coder, p []byte) {
	changed, last := b.changes(p), b.last
	b.last, b.timeChanged = p, changed&16 != 0
	r, n := returnsOf(p)
	lastR, lastN := returnsOf(last)
	if n != lastN {
		coders[0].symbol("returns", lastN, 16, n)
	}
	if changed&3 == 3 && b.timeChanged {
		coders[0].symbol("number", lastR, 16, r)
	} else if changed&3 == 3 {
		coders[0].symbol("jump", 0, 13, (r-lastR+14)%16)
	}
	newTime, rank := bit(b.timeChanged), mask(r == 1, r >= n)
	b.position.encode(coders[0], coders[1], last, p, 2*kindIn(layeredKinds, 16, r, n)+newTime, r, n)
	coders[2].symbol("class", int(last[16]%32)*2+bit(rank == 3), 256, int(p[16]))
	coders[3].symbol("flags", flagsOf(last), 64, flagsOf(p))
	coders[4].residual("intensity", rank, 16, int32(le.Uint16(p[12:])-b.intensity[2*rank+newTime]))
	b.intensity[2*rank+newTime] = le.Uint16(p[12:])
	if changed&8 != 0 {
		coders[5].residual("angle", newTime, 16, change16(last, p, 18))
	}
	coders[6].symbol("user", int(last[17]/4), 256, int(p[17]))
	if changed&32 != 0 {
		coders[7].residual("source", 0, 16, change16(last, p, 20))
	}
	if b.timeChanged {
		b.clock.encode(coders[8], last[22:], p[22:])
	}
}
